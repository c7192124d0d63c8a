#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "cutspline/domain/domain_data.hpp"

namespace cutspline::detail {

/// The cell that holds x, or a material one that x misses only by rounding.
template <int Dim>
[[nodiscard]] Index3 material_cell_at(const Topology& topology, const Point<Dim>& x) {
  IndexBox<3> near{{{0, 1}, {0, 1}, {0, 1}}};
  Index3 cell{};
  for (int axis = 0; axis < Dim; ++axis) {
    const int d = topology.direction_of(axis);
    const Basis& basis = topology.directions[d].basis;
    const double lower = basis.knots().front();
    const double upper = basis.knots().back();
    const double slack = 1e-12 * (std::abs(lower) + std::abs(upper));
    if (!(x[axis] >= lower - slack && x[axis] <= upper + slack)) {
      fail("the point ", tuple_text(x), " lies outside the space's box");
    }
    cell[d] = basis.cell_of(std::clamp(x[axis], lower, upper));
    const double* ends = &basis.breakpoints()[cell[d]];
    near[d] = {cell[d] - (x[axis] - ends[0] <= slack ? 1 : 0),
               cell[d] + (ends[1] - x[axis] <= slack ? 2 : 1)};
  }
  if (topology.has_material(topology.flat_cell(cell))) return cell;
  for_each_index(intersect(near, whole_box(topology.cell_counts)), [&](const Index3& other) {
    if (topology.has_material(topology.flat_cell(other))) cell = other;
  });
  if (topology.has_material(topology.flat_cell(cell))) return cell;
  fail("the point ", tuple_text(x), " lies in a cell without material, where a field has no value");
}

/// Roughly, and to the material of x's own cell only. Infinite if that has none.
template <int Dim>
[[nodiscard]] double distance_to_material(const DomainData<Dim>& domain, const Triple& x) {
  constexpr double far = std::numeric_limits<double>::infinity();
  if (distance_to(to_brick(domain.grid.box()), x) > 0) return far;
  MultiIndex<Dim> index;
  for (int d = 0; d < Dim; ++d) index[d] = domain.space.basis(d).cell_of(x[d]);
  const Index cell = flatten(index, domain.grid.counts());
  PieceSearch search;
  return domain.topology.has_material(cell) ? domain.nearest_piece(cell, x, search).distance : far;
}

[[nodiscard]] inline bool have_first_copies_only(const Topology& topology,
                                                 const IndexBox<3>& cells) {
  bool only = true;
  for_each_index(cells, [&](const Index3& index) {
    // A cell's pieces all lie on different charts.
    const Index cell = topology.flat_cell(index);
    if (topology.has_material(cell) &&
        (topology.chart_of(cell) > 0 || topology.pieces.count_in(cell) > 1))
      only = false;
  });
  return only;
}

/// The piece whose copies a field takes at x. A point on the side of a gap may lie just in the next
/// cell, whose material is that of the other side, so the cells that it is close to are asked too.
template <int Dim>
[[nodiscard]] Index piece_at(const DomainData<Dim>& domain, const Point<Dim>& x) {
  const Topology& topology = domain.topology;
  const Index3 index = material_cell_at(topology, x);
  const Index own = topology.flat_cell(index);
  if (!topology.has_copies()) return own;
  const Box<Dim> box = domain.grid.cell(own);
  IndexBox<3> near = box_around(index);
  for (int axis = 0; axis < Dim; ++axis) {
    const double close = 1e-3 * side_length(box, axis);
    near[topology.direction_of(axis)].begin -= x[axis] - box.lower[axis] < close ? 1 : 0;
    near[topology.direction_of(axis)].end += box.upper[axis] - x[axis] < close ? 1 : 0;
  }
  if (count(near) == 1 && topology.pieces.count_in(own) == 1) return own;
  near = intersect(near, whole_box(topology.cell_counts));
  if (have_first_copies_only(topology, near)) return own;
  List<Index> pieces;
  topology.list_pieces(near, pieces);

  PieceSearch search;
  NearestPiece best = domain.nearest_piece(own, to_triple(x), search);
  Index best_cell = own;
  const double rounding = 1e-13 * to_brick(box).radius();
  for (const Index cell : pieces) {
    if (cell == own || cell != topology.pieces.cell_of(cell) || best.distance <= rounding) continue;
    const NearestPiece other = domain.nearest_piece(cell, to_triple(x), search = {});
    if (other.distance >= best.distance) continue;
    best = other;
    best_cell = cell;
  }
  return topology.pieces.piece(best_cell, best.piece);
}

}  // namespace cutspline::detail
