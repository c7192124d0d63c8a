#pragma once

#include <filesystem>
#include <type_traits>

#include "cutspline/core/grid.hpp"
#include "cutspline/geometry/geometry.hpp"
#include "cutspline/io/output_file.hpp"
#include "cutspline/io/vtu_mesh.hpp"

namespace cutspline {

/// Writes the part of `box` that a geometry fills, on a uniform grid of `cells`, as a VTU file for
/// ParaView. A shape is drawn as a solid and a triangle surface as its closed boundary. The file
/// appears whole or not at all; if it cannot be written, `FileError` is thrown before any work.
template <int Dim>
  requires Dimension<Dim>
void write_vtu(const std::filesystem::path& path,
               const std::type_identity_t<Geometry<Dim>>& geometry, const Box<Dim>& box,
               const MultiIndex<Dim>& cells, VtuOptions options = {}) {
  namespace vtu = detail::vtu;
  detail::OutputFile file(path);
  const detail::Grid<Dim> grid = detail::uniform_grid(box, cells);
  const auto cut_grid = geometry.detail_model().cut(grid, {2, detail::default_cut_tolerance});
  const vtu::Mesh<Dim> mesh(grid, *cut_grid, vtu::material_cells(*cut_grid),
                            vtu::subdivisions_for(*cut_grid, options, 2));
  vtu::write_grid(file.stream(), mesh.coordinates([](const Point<Dim>& x) { return x; }),
                  mesh.cells, {});
  file.commit();
}

}  // namespace cutspline
