#pragma once

#include <type_traits>

#include "cutspline/geometry/geometry.hpp"
#include "cutspline/spline/space.hpp"

namespace cutspline {

/// A box and its numbers of equal cells, as `uniform_space` takes them.
template <int Dim>
  requires Dimension<Dim>
struct UniformGrid {
  Box<Dim> box;           ///< The corners.
  MultiIndex<Dim> cells;  ///< Along each axis.
};

/// How `fit_grid` divides a box. Give exactly one of the first three.
template <int Dim>
  requires Dimension<Dim>
struct GridOptions {
  double cell_size = 0;           ///< The longest that a cell's side may be.
  Index cells_along_longest = 0;  ///< Cells along the longest side; the others get the same size.
  MultiIndex<Dim> cells = {};     ///< Cells along each axis.
  /// Whether the box is a part's own bounds. The grid then keeps clear of the part, by at most half
  /// a cell so that its outer cells are stable. Otherwise the grid's box is the one given.
  bool margin = true;
};

/// A grid for a box. Throws `InvalidArgument` for a bad box or options, and `TooLarge` beyond two
/// billion cells.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] UniformGrid<Dim> fit_grid(const Box<Dim>& box, const GridOptions<Dim>& options);

/// The cell size at which about so many functions of a degree are active on the material in a box.
/// A thin part on a coarse grid may get half as many again. The size lies between a quarter and a
/// 400th of the box's longest side.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] double cell_size_for(const std::type_identity_t<Geometry<Dim>>& geometry,
                                   const Box<Dim>& box, int degree, double functions);

/// The bytes that solving on a grid and estimating the error take at the very least. It needs no
/// domain, so a grid that is far too fine can be refused at once.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] double least_memory(const std::type_identity_t<Geometry<Dim>>& geometry,
                                  const UniformGrid<Dim>& grid, int components);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/grid_fitting.ipp"
#endif
