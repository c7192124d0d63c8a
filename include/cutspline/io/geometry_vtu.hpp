#pragma once

#include <filesystem>
#include <type_traits>

#include "cutspline/geometry/geometry.hpp"

namespace cutspline {

/// How a VTU file is drawn.
struct VtuOptions {
  /// Into how many parts each cell is divided along each axis, 1 to 64. At 0 that follows the
  /// degree, and is lowered until the file has about a million cells.
  int subdivisions = 0;
  /// Draws a triangle surface as a solid too, which can be sliced. The file grows several times.
  bool interior = false;
};

/// Writes the part of `box` that a geometry fills, on a uniform grid of `cells`, as a VTU file for
/// ParaView. A shape is drawn as a solid and a triangle surface as its closed boundary. The file
/// appears whole or not at all; if it cannot be written, `FileError` is thrown before any work.
template <int Dim>
  requires Dimension<Dim>
void write_vtu(const std::filesystem::path& path,
               const std::type_identity_t<Geometry<Dim>>& geometry, const Box<Dim>& box,
               const MultiIndex<Dim>& cells, VtuOptions options = {});

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/io/geometry_vtu.ipp"
#endif
