#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/analysis/grid_fitting.hpp"
#include "cutspline/geometry/mass_properties.hpp"

namespace cutspline {

namespace detail {

template <int Dim>
[[nodiscard]] Vector<Dim> checked_sides(const Box<Dim>& box) {
  Vector<Dim> sides = box.upper - box.lower;
  if (sides.minCoeff() > 0 && sides.allFinite()) return sides;
  fail("the box has the sides ", tuple_text(sides), ": they must be positive and finite");
}

/// `spare` is the margin of both sides together, in cells.
template <int Dim>
[[nodiscard]] Vector<Dim> cell_sides(const Vector<Dim>& sides, const GridOptions<Dim>& options,
                                     double spare) {
  const bool by_axis = options.cells != MultiIndex<Dim>{};
  if ((options.cell_size != 0 ? 1 : 0) + (options.cells_along_longest != 0 ? 1 : 0) +
          (by_axis ? 1 : 0) !=
      1) {
    fail("a grid needs exactly one of cell_size, cells_along_longest and cells");
  }
  if (!(options.cell_size >= 0) || std::isinf(options.cell_size)) {
    fail("the cell size is ", options.cell_size, ": it must be positive and finite");
  }
  Vector<Dim> size = Vector<Dim>::Constant(options.cell_size);
  for (int d = 0; d < Dim && options.cell_size == 0; ++d) {
    const Index count = by_axis ? options.cells[d] : options.cells_along_longest;
    if (count < 1) fail("the number of cells is ", count, ": it must be at least 1");
    size[d] = (by_axis ? sides[d] : sides.maxCoeff()) / (static_cast<double>(count) - spare);
  }
  return size;
}

/// Only the volume and the area are filled in.
template <int Dim>
[[nodiscard]] MassProperties<Dim> rough_measures(const Geometry<Dim>& geometry,
                                                 const Box<Dim>& box) {
  MultiIndex<Dim> coarse;
  coarse.fill(8);
  const auto known = data_of(geometry).measures_in(to_brick(box));
  if (!known) return mass_properties<Dim>(geometry, box, coarse, 1e-3);
  MassProperties<Dim> mass;
  mass.volume = (*known)[0];
  mass.boundary_area = (*known)[1];
  return mass;
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
UniformGrid<Dim> fit_grid(const Box<Dim>& box, const GridOptions<Dim>& options) {
  const double spare = options.margin ? 0.02 : 0;
  const Vector<Dim> sides = detail::checked_sides(box);
  const Vector<Dim> size = detail::cell_sides(sides, options, spare);
  const Vector<Dim> counts = (sides.cwiseQuotient(size).array() + spare - 1e-9).ceil().max(1);
  if (!(counts.prod() < 2e9)) {
    detail::fail<TooLarge>("cells of size ", size[0], " make a grid of ",
                           detail::tuple_text(counts), " on a part of size ",
                           detail::tuple_text(sides),
                           ", which is over two billion cells: ask for fewer, or check the units");
  }
  UniformGrid<Dim> grid{box, {}};
  for (int d = 0; d < Dim; ++d) {
    grid.cells[d] = static_cast<Index>(counts[d]);
    if (!options.margin) continue;
    // A part thinner than one cell gets a cell as thin as itself.
    const double length = counts[d] == 1 ? sides[d] / (1 - spare) : counts[d] * size[d];
    grid.box.lower[d] -= (length - sides[d]) / 2;
    grid.box.upper[d] += (length - sides[d]) / 2;
  }
  return grid;
}

template <int Dim>
  requires Dimension<Dim>
double cell_size_for(const std::type_identity_t<Geometry<Dim>>& geometry, const Box<Dim>& box,
                     int degree, double functions) {
  if (degree < 1 || degree > max_degree || !(functions >= 1)) {
    detail::fail(functions, " functions of degree ", degree,
                 " were asked for: there must be at least 1, of degree 1 to ", max_degree);
  }
  const Vector<Dim> sides = detail::checked_sides(box);
  const MassProperties<Dim> mass = detail::rough_measures(geometry, box);
  // Functions fill the volume, and a skin half as thick as one is wide. A cube's area stands in for
  // the faces of the box, which `boundary_area` leaves out.
  const double skin =
      0.5 * degree * (mass.boundary_area + 2 * Dim * std::pow(mass.volume, (Dim - 1.0) / Dim));
  const auto estimate = [&](double size) {
    return std::min((sides.array() / size + degree).prod(),
                    (mass.volume / size + skin) / std::pow(size, Dim - 1));
  };
  double size = sides.maxCoeff() / 4;
  while (mass.volume > 0 && estimate(size) < functions && size > sides.maxCoeff() / 400)
    size *= 0.98;
  return size;
}

template <int Dim>
  requires Dimension<Dim>
double least_memory(const std::type_identity_t<Geometry<Dim>>& geometry,
                    const UniformGrid<Dim>& grid, int components) {
  // About a quarter of what degree 1 takes.
  constexpr double bytes_per_unknown = 300;
  constexpr double bytes_per_cut_cell = 1500;
  Vector<Dim> size = detail::checked_sides(grid.box);
  double cells = 1;
  for (int d = 0; d < Dim; ++d) {
    size[d] /= static_cast<double>(grid.cells[d]);
    cells *= static_cast<double>(grid.cells[d]);
  }
  if (cells < 1e6) return cells;
  const MassProperties<Dim> mass = detail::rough_measures<Dim>(geometry, grid.box);
  // A cell may hold both sides of a wall, at a slant.
  const double cut = std::min(cells, mass.boundary_area * size.minCoeff() / size.prod() / 3);
  return cells + bytes_per_unknown * components * std::max(mass.volume / size.prod(), cut) +
         bytes_per_cut_cell * cut;
}

}  // namespace cutspline
