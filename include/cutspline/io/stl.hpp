#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

#include "cutspline/geometry/surface_patch.hpp"
#include "cutspline/geometry/triangle_surface.hpp"

namespace cutspline {

/// The two forms of an STL file.
enum class StlFormat : std::uint8_t {
  binary,  ///< Compact, with coordinates rounded to single precision.
  text     ///< About five times as large, with every digit.
};

/// The solid in a binary or text STL file of at most 5 GB and 100 million triangles. Stored normals
/// are ignored, and all solids of a text file make one surface, except for open ones that only mark
/// a part of a closed one. Look at the result's `warnings`. Throws `FileError`, with the line or
/// offset, if the file cannot be read as STL, and `InvalidArgument` if its triangles do not bound a
/// solid.
[[nodiscard]] CUTSPLINE_INLINE TriangleSurface read_stl(const std::filesystem::path& path,
                                                        SurfaceOptions options = {});

/// The triangles of an STL file as a patch: all of them, or those of a text file's solids with this
/// name. Throws as `read_stl` does, and lists the names if none is that one.
[[nodiscard]] CUTSPLINE_INLINE SurfacePatch read_stl_patch(const std::filesystem::path& path,
                                                           const std::string& solid = "");

/// Writes a surface's triangles, as repaired. The file appears whole or not at all.
CUTSPLINE_INLINE void write_stl(const std::filesystem::path& path, const TriangleSurface& surface,
                                StlFormat format = StlFormat::binary);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/io/stl.ipp"
#endif
