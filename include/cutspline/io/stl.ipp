#pragma once

#include <array>
#include <bit>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <fstream>
#include <limits>
#include <string>
#include <system_error>
#include <vector>

#include "cutspline/io/output_file.hpp"
#include "cutspline/io/stl.hpp"
#include "cutspline/io/stl_solids.hpp"

namespace cutspline {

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
    // Reading a large file takes long, so its header must say first whether it can fit.
    bytes.resize(std::min<std::uintmax_t>(size, header_bytes));
    file.read(bytes.data(), std::ssize(bytes));
    const bool is_binary = size >= header_bytes && announced_bytes(bytes) <= size;
    constexpr std::size_t text_facet_bytes = 250;
    polyhedron::require_memory_for(
        static_cast<Index>(size / (is_binary ? record_bytes : text_facet_bytes)));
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

inline void append_binary(std::string& bytes, const Triple& normal,
                          const polyhedron::Corners& corners) {
  for (const Triple& point : {normal, corners[0], corners[1], corners[2]}) {
    if (max_entry(abs_entries(point)) > std::numeric_limits<float>::max()) {
      fail("the corner ", tuple_text(point), " does not fit single precision: write text STL");
    }
    for (const double x : point) {
      append_little_endian(bytes, std::bit_cast<std::uint32_t>(static_cast<float>(x)));
    }
  }
  bytes.append(2, '\0');
}

inline void append_text(std::string& bytes, const Triple& normal,
                        const polyhedron::Corners& corners) {
  auto line = [&](const char* keyword, const Triple& point) {
    bytes += keyword;
    for (const double x : point) {
      std::array<char, 32> digits{' '};
      bytes.append(digits.data(), std::to_chars(&digits[1], &digits.back(), x).ptr);
    }
    bytes += '\n';
  };
  line("facet normal", normal);
  bytes += " outer loop\n";
  for (const Triple& corner : corners) line("  vertex", corner);
  bytes += " endloop\nendfacet\n";
}

/// Makes something of a file's content, and names the file in any error.
template <class Make>
[[nodiscard]] auto made_from(const std::filesystem::path& path, const Make& make) {
  try {
    const Content content = parse(content_of(path));
    return make(content);
  } catch (const FileError& error) {
    fail<FileError>("cannot read '", path.string(), "': ", error.what());
  } catch (const TooLarge& error) {
    fail<TooLarge>("cannot read '", path.string(), "': ", error.what());
  } catch (const InvalidArgument& error) {
    fail("cannot use '", path.string(), "': ", error.what());
  }
}

}  // namespace detail::stl

CUTSPLINE_INLINE TriangleSurface read_stl(const std::filesystem::path& path,
                                          SurfaceOptions options) {
  return detail::stl::made_from(path, [&](const detail::stl::Content& content) {
    const std::vector<detail::stl::Facet> bodies = detail::stl::without_markers(content);
    return TriangleSurface(bodies.empty() ? content.triangles : bodies, options, &content.rounding);
  });
}

CUTSPLINE_INLINE SurfacePatch read_stl_patch(const std::filesystem::path& path,
                                             const std::string& solid) {
  return detail::stl::made_from(path, [&](const detail::stl::Content& content) {
    return SurfacePatch(solid.empty() ? content.triangles
                                      : detail::stl::triangles_named(content, solid));
  });
}

CUTSPLINE_INLINE void write_stl(const std::filesystem::path& path, const TriangleSurface& surface,
                                StlFormat format) {
  namespace stl = detail::stl;
  detail::OutputFile file(path);
  const bool binary = format == StlFormat::binary;
  std::string bytes = binary ? "binary STL from cutspline" : "solid part\n";
  if (binary) {
    bytes.resize(stl::title_bytes, ' ');
    stl::append_little_endian(bytes, static_cast<std::uint32_t>(surface.triangle_count()));
  }
  for (Index t = 0; t < surface.triangle_count(); ++t) {
    const auto [a, b, c] = surface.triangle(t);
    const detail::polyhedron::Corners corners{detail::to_triple(a), detail::to_triple(b),
                                              detail::to_triple(c)};
    const detail::Triple normal = detail::normalised(detail::polyhedron::area_normal(corners));
    (binary ? stl::append_binary : stl::append_text)(bytes, normal, corners);
    file.stream() << bytes;
    bytes.clear();
  }
  if (!binary) file.stream() << "endsolid part\n";
  file.commit();
}

}  // namespace cutspline
