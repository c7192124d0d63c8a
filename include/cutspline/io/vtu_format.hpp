#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "cutspline/core/list.hpp"
#include "cutspline/core/types.hpp"
#include "cutspline/geometry/drawing.hpp"
#include "cutspline/io/output_file.hpp"
#include "cutspline/io/xml_text.hpp"

namespace cutspline::detail::vtu {

/// What an index file must know of an array of values.
struct ArrayLayout {
  std::string name;
  int components;
  bool is_by_cell = false;
};

struct DataArray {
  ArrayLayout layout;
  List<double> values;
};

inline void write_base64(std::ostream& out, std::string_view bytes) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::array<char, 4096> block;
  for (std::size_t i = 0; i < bytes.size();) {
    std::size_t used = 0;
    for (; used < block.size() && i < bytes.size(); i += 3) {
      unsigned group = 0;
      for (std::size_t k = i; k < i + 3; ++k) {
        group = group << 8 | (k < bytes.size() ? static_cast<std::uint8_t>(bytes[k]) : 0);
      }
      for (std::size_t k = 0; k < 4; ++k) {
        block[used++] = i + k <= bytes.size() ? digits[group >> (18 - 6 * k) & 63] : '=';
      }
    }
    out.write(block.data(), static_cast<std::streamsize>(used));
  }
}

[[nodiscard]] inline std::string attributes(const char* type, const ArrayLayout& layout) {
  return text("type=\"", type, "\" Name=\"", escaped(layout.name), "\" NumberOfComponents=\"",
              layout.components, "\"");
}

/// Base64 keeps the file valid XML, which raw appended data would not.
inline void write_array(std::ostream& out, const char* type, const ArrayLayout& layout,
                        std::string_view bytes) {
  out << "<DataArray " << attributes(type, layout) << " format=\"binary\">\n";
  // The size and the data are one stream, so the size's 8 bytes borrow a ninth to end on a group.
  const auto size = std::bit_cast<std::array<char, 8>>(std::uint64_t{bytes.size()});
  List<char> head(size.data(), size.data() + size.size());
  if (!bytes.empty()) head.push_back(bytes[0]);
  write_base64(out, {head.data(), head.size()});
  write_base64(out, bytes.substr(head.size() - size.size()));
  out << "\n</DataArray>\n";
}

template <class Value>
void write_array(std::ostream& out, const char* type, const ArrayLayout& layout,
                 const List<Value>& values) {
  write_array(out, type, layout,
              {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Value)});
}

inline void write_opening(std::ostream& out, const char* type) {
  out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"" << type << "\" version=\"1.0\" byte_order=\""
      << (std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian")
      << "\" header_type=\"UInt64\">\n";
}

/// Three numbers for each point's image under `position`.
template <int Dim, class Position>
[[nodiscard]] List<double> coordinates_of(const Drawing<Dim>& drawing, const Position& position) {
  List<double> result(3 * drawing.point_count());
  for (Index i = 0; i < drawing.point_count(); ++i) {
    const Point<Dim> x = position(drawing.point(i));
    for (int d = 0; d < Dim; ++d)
      result[3 * i + d] = x[d] + (i < std::ssize(drawing.lifts) ? drawing.lifts[i][d] : 0);
  }
  return result;
}

/// Appends cells whose points come after `points` others.
inline void append_cells(DrawnCells& all, const DrawnCells& more, std::size_t points) {
  if (all.corners.size() + more.corners.size() >= std::numeric_limits<std::int32_t>::max())
    fail<TooLarge>("the picture has more than 2^31 corners: use fewer subdivisions");
  const auto corners = static_cast<std::int32_t>(all.corners.size());
  for (const std::int32_t end : more.ends) all.ends.push_inline(corners + end);
  for (const std::int32_t corner : more.corners)
    all.corners.push_inline(static_cast<std::int32_t>(points) + corner);
  all.types.append(more.types.begin(), more.types.end());
  all.cut.append(more.cut.begin(), more.cut.end());
  all.selection.append(more.selection.begin(), more.selection.end());
}

/// `coordinates` holds three numbers a point.
inline void write_grid(std::ostream& out, const List<double>& coordinates, const DrawnCells& cells,
                       const List<DataArray>& arrays) {
  write_opening(out, "UnstructuredGrid");
  out << "<UnstructuredGrid>\n<Piece NumberOfPoints=\"" << coordinates.size() / 3
      << "\" NumberOfCells=\"" << cells.types.size() << "\">\n<PointData>\n";
  for (const bool by_cell : {false, true}) {
    if (by_cell) out << "</PointData>\n<CellData>\n";
    for (const DataArray& array : arrays) {
      if (array.layout.is_by_cell == by_cell)
        write_array(out, "Float64", array.layout, array.values);
    }
  }
  write_array(out, "UInt8", {"cut", 1}, cells.cut);
  if (!cells.selection.empty()) write_array(out, "Int32", {"selection", 1}, cells.selection);
  out << "</CellData>\n<Points>\n";
  write_array(out, "Float64", {"Points", 3}, coordinates);
  out << "</Points>\n<Cells>\n";
  write_array(out, "Int32", {"connectivity", 1}, cells.corners);
  write_array(out, "Int32", {"offsets", 1}, cells.ends);
  write_array(out, "UInt8", {"types", 1}, cells.types);
  out << "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
}

/// Writes the .pvtu file that joins `pieces`, which are named relative to its folder.
inline void write_index(const std::filesystem::path& path, const std::vector<std::string>& pieces,
                        const List<ArrayLayout>& arrays) {
  for (const std::string& piece : pieces) check_name("a piece", piece);
  OutputFile file(path);
  std::ostream& out = file.stream();
  auto declare = [&](const char* type, const ArrayLayout& layout) {
    out << "<PDataArray " << attributes(type, layout) << "/>\n";
  };
  write_opening(out, "PUnstructuredGrid");
  out << "<PUnstructuredGrid GhostLevel=\"0\">\n<PPointData>\n";
  for (const bool by_cell : {false, true}) {
    if (by_cell) out << "</PPointData>\n<PCellData>\n";
    for (const ArrayLayout& layout : arrays) {
      if (layout.is_by_cell == by_cell) declare("Float64", layout);
    }
  }
  declare("UInt8", {"cut", 1});
  out << "</PCellData>\n<PPoints>\n";
  declare("Float64", {"Points", 3});
  out << "</PPoints>\n";
  for (const std::string& piece : pieces) out << "<Piece Source=\"" << escaped(piece) << "\"/>\n";
  out << "</PUnstructuredGrid>\n</VTKFile>\n";
  file.commit();
}

}  // namespace cutspline::detail::vtu
