#pragma once

#include <array>
#include <bit>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <limits>
#include <string>
#include <system_error>
#include <vector>

#include "cutspline/geometry/triangle_surface.hpp"
#include "cutspline/io/output_file.hpp"
#include "cutspline/io/stl_parser.hpp"

namespace cutspline {

/// The two forms of an STL file.
enum class StlFormat : std::uint8_t {
  binary,  ///< Compact, with coordinates rounded to single precision.
  text     ///< About five times as large, with every digit.
};

namespace detail::stl {

/// The size of a binary file with the most triangles that a surface may have.
inline constexpr std::uintmax_t max_bytes = header_bytes + record_bytes * polyhedron::max_triangles;

/// The content of a file or a pipe.
[[nodiscard]] inline std::string content_of(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  std::error_code unknown;
  if (fs::is_directory(path, unknown)) fail<FileError>("it is a directory");
  if (fs::is_character_file(path, unknown)) fail<FileError>("it is a device");
  std::ifstream file(path, std::ios::binary);
  if (!file) fail<FileError>(std::generic_category().message(errno));
  auto check_size = [](std::uintmax_t size) {
    if (size <= max_bytes) return;
    fail<TooLarge>("it has more than ", max_bytes, " bytes, the limit for STL: export the part in ",
                   "binary, with at most ", polyhedron::max_triangles, " triangles");
  };
  std::string bytes;
  if (const std::uintmax_t size = fs::file_size(path, unknown); !unknown) {
    check_size(size);
    polyhedron::require_memory_for(static_cast<Index>(size / 250));  // a text facet's length
    bytes.reserve(size);
  }
  std::vector<char> block(1 << 16);
  while (file.read(block.data(), std::ssize(block)) || file.gcount() > 0) {
    bytes.append(block.data(), file.gcount());
    check_size(bytes.size());
  }
  if (file.bad()) fail<FileError>(std::generic_category().message(errno));
  return bytes;
}

inline void append_little_endian(std::string& bytes, std::uint32_t value) {
  for (int k = 0; k < 4; ++k) bytes += static_cast<char>(value >> 8 * k & 0xFF);
}

inline void append_binary(std::string& bytes, const Point<3>& normal, const Corners& corners) {
  for (const Point<3>& point : {normal, corners[0], corners[1], corners[2]}) {
    if (point.cwiseAbs().maxCoeff() > std::numeric_limits<float>::max()) {
      fail("the corner ", tuple_text(point), " does not fit single precision: write text STL");
    }
    for (const double x : point) {
      append_little_endian(bytes, std::bit_cast<std::uint32_t>(static_cast<float>(x)));
    }
  }
  bytes.append(2, '\0');
}

inline void append_text(std::string& bytes, const Point<3>& normal, const Corners& corners) {
  auto line = [&](const char* keyword, const Point<3>& point) {
    bytes += keyword;
    for (const double x : point) {
      std::array<char, 32> digits{' '};
      bytes.append(digits.data(), std::to_chars(&digits[1], &digits.back(), x).ptr);
    }
    bytes += '\n';
  };
  line("facet normal", normal);
  bytes += " outer loop\n";
  for (const Point<3>& corner : corners) line("  vertex", corner);
  bytes += " endloop\nendfacet\n";
}

}  // namespace detail::stl

/// The solid in a binary or text STL file of at most 5 GB and 100 million triangles. Stored normals
/// are ignored, and all solids of a text file make one surface. Look at the result's `warnings`.
/// Throws `FileError`, with the line or offset, if the file cannot be read as STL, and
/// `InvalidArgument` if its triangles do not bound a solid.
[[nodiscard]] inline TriangleSurface read_stl(const std::filesystem::path& path) {
  try {
    const auto triangles = detail::stl::parse(detail::stl::content_of(path));
    return TriangleSurface(triangles);
  } catch (const FileError& error) {
    detail::fail<FileError>("cannot read '", path.string(), "': ", error.what());
  } catch (const TooLarge& error) {
    detail::fail<TooLarge>("cannot read '", path.string(), "': ", error.what());
  } catch (const InvalidArgument& error) {
    detail::fail("cannot use '", path.string(), "': ", error.what());
  }
}

/// Writes a surface's triangles, as repaired. The file appears whole or not at all.
inline void write_stl(const std::filesystem::path& path, const TriangleSurface& surface,
                      StlFormat format = StlFormat::binary) {
  namespace stl = detail::stl;
  detail::OutputFile file(path);
  const bool binary = format == StlFormat::binary;
  std::string bytes = binary ? "binary STL from cutspline" : "solid part\n";
  if (binary) {
    bytes.resize(stl::title_bytes, ' ');
    stl::append_little_endian(bytes, static_cast<std::uint32_t>(surface.triangle_count()));
  }
  for (Index t = 0; t < surface.triangle_count(); ++t) {
    const stl::Corners corners = surface.triangle(t);
    const Point<3> normal = detail::polyhedron::area_normal(corners).normalized();
    (binary ? stl::append_binary : stl::append_text)(bytes, normal, corners);
    file.stream() << bytes;
    bytes.clear();
  }
  if (!binary) file.stream() << "endsolid part\n";
  file.commit();
}

}  // namespace cutspline
