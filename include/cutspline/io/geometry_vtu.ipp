#pragma once

#include "cutspline/io/geometry_vtu.hpp"
#include "cutspline/io/vtu_format.hpp"

namespace cutspline {

template <int Dim>
  requires Dimension<Dim>
void write_vtu(const std::filesystem::path& path,
               const std::type_identity_t<Geometry<Dim>>& geometry, const Box<Dim>& box,
               const MultiIndex<Dim>& cells, VtuOptions options) {
  detail::OutputFile file(path);
  const detail::Grid<Dim> grid = detail::uniform_grid(box, cells);
  const auto cut_grid = detail::data_of(geometry).cut(grid, {2, detail::default_cut_tolerance});
  const detail::Drawing<Dim> drawing(
      grid, *cut_grid, detail::material_cells(*cut_grid),
      detail::style_for(*cut_grid, options.subdivisions, options.interior, 2));
  detail::vtu::write_grid(
      file.stream(), detail::vtu::coordinates_of(drawing, [](const Point<Dim>& x) { return x; }),
      drawing.cells, {});
  file.commit();
}

}  // namespace cutspline
