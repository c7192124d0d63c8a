#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <ostream>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "cutspline/core/types.hpp"
#include "cutspline/io/output_file.hpp"

namespace cutspline::detail::vtu {

/// VTK's numbers for the kinds of cell.
enum class CellType : std::uint8_t { triangle = 5, quad = 9, tetrahedron = 10, hexahedron = 12 };

struct Cells {
  std::vector<std::int32_t> corners;
  std::vector<std::int32_t> ends;  // by cell: one past its last corner
  std::vector<CellType> types;
  std::vector<std::uint8_t> cut;  // by cell: 1 if it lies in a cut cell of the grid
};

/// What an index file must know of an array of values at points.
struct ArrayLayout {
  std::string name;
  int components;
};

struct PointArray {
  ArrayLayout layout;
  std::vector<double> values;
};

[[nodiscard]] inline std::string escaped(std::string_view raw) {
  std::string result;
  for (const char c : raw) {
    const bool special = c == '&' || c == '<' || c == '>' || c == '"';
    result += special ? text("&#", static_cast<int>(c), ";") : std::string(1, c);
  }
  return result;
}

inline void write_base64(std::ostream& out, std::span<const std::byte> bytes) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::array<char, 4096> block;
  for (std::size_t i = 0; i < bytes.size();) {
    std::size_t used = 0;
    for (; used < block.size() && i < bytes.size(); i += 3) {
      unsigned group = 0;
      for (std::size_t k = i; k < i + 3; ++k) {
        group = group << 8 | (k < bytes.size() ? std::to_integer<unsigned>(bytes[k]) : 0);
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
template <class Value>
void write_array(std::ostream& out, const char* type, const ArrayLayout& layout,
                 const std::vector<Value>& values) {
  out << "<DataArray " << attributes(type, layout) << " format=\"binary\">\n";
  const std::span<const std::byte> bytes = std::as_bytes(std::span(values));
  // The size and the data are one stream, so the size's 8 bytes borrow a ninth to end on a group.
  const auto size = std::bit_cast<std::array<std::byte, 8>>(std::uint64_t{bytes.size()});
  std::vector<std::byte> head(size.begin(), size.end());
  if (!bytes.empty()) head.push_back(bytes[0]);
  write_base64(out, head);
  write_base64(out, bytes.subspan(head.size() - size.size()));
  out << "\n</DataArray>\n";
}

inline void write_opening(std::ostream& out, const char* type) {
  out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"" << type << "\" version=\"1.0\" byte_order=\""
      << (std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian")
      << "\" header_type=\"UInt64\">\n";
}

/// `coordinates` holds three numbers a point.
inline void write_grid(std::ostream& out, const std::vector<double>& coordinates,
                       const Cells& cells, const std::vector<PointArray>& arrays) {
  write_opening(out, "UnstructuredGrid");
  out << "<UnstructuredGrid>\n<Piece NumberOfPoints=\"" << coordinates.size() / 3
      << "\" NumberOfCells=\"" << cells.types.size() << "\">\n<PointData>\n";
  for (const PointArray& array : arrays) write_array(out, "Float64", array.layout, array.values);
  out << "</PointData>\n<CellData>\n";
  write_array(out, "UInt8", {"cut", 1}, cells.cut);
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
                        const std::vector<ArrayLayout>& arrays) {
  OutputFile file(path);
  std::ostream& out = file.stream();
  auto declare = [&](const char* type, const ArrayLayout& layout) {
    out << "<PDataArray " << attributes(type, layout) << "/>\n";
  };
  write_opening(out, "PUnstructuredGrid");
  out << "<PUnstructuredGrid GhostLevel=\"0\">\n<PPointData>\n";
  for (const ArrayLayout& layout : arrays) declare("Float64", layout);
  out << "</PPointData>\n<PCellData>\n";
  declare("UInt8", {"cut", 1});
  out << "</PCellData>\n<PPoints>\n";
  declare("Float64", {"Points", 3});
  out << "</PPoints>\n";
  for (const std::string& piece : pieces) out << "<Piece Source=\"" << escaped(piece) << "\"/>\n";
  out << "</PUnstructuredGrid>\n</VTKFile>\n";
  file.commit();
}

}  // namespace cutspline::detail::vtu
