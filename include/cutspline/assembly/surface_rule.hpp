#pragma once

#include <algorithm>
#include <vector>

#include "cutspline/domain/boundary_rule.hpp"

namespace cutspline::detail {

/// A boundary's rule on one piece of a cell, with physical normals and weights, ready for an
/// integrand.
template <int Dim>
struct SurfaceRule {
  List<SurfacePoint<Dim>> points;
  List<double> inverse_lengths;

  void make(const DomainData<Dim>& domain, const BoundaryRule<Dim>& boundary, Index piece) {
    boundary.points_on(piece, points);
    if (points.empty()) return;
    inverse_lengths.assign(points.size(), trace_constant(domain, piece));
    for (std::size_t i = 0; i < points.size() && domain.is_mapped(); ++i) {
      inverse_lengths[i] *= push_forward(metric_at(domain.map, points[i].position),
                                         points[i].normal, points[i].weight);
    }
  }

 private:
  /// Bounds ‖v‖² on the boundary by ‖v‖² in the material. A sliver borrows volume from the
  /// neighbour that its functions are extended from; a thin wall has none to borrow.
  [[nodiscard]] double trace_constant(const DomainData<Dim>& domain, Index piece) const {
    constexpr double borrowed = 0.05;
    const Box<Dim> box = domain.grid.cell(domain.topology.pieces.cell_of(piece));
    double area = 0;
    for (const SurfacePoint<Dim>& point : points) area += point.weight;
    double fraction = domain.volume_fraction(piece);
    if (fraction < 0.5) fraction += borrowed * domain.fullest_linked(piece);
    const double order = domain.topology.highest_degree() + 1;
    double thinnest = side_length(box, 0);
    for (int axis = 1; axis < Dim; ++axis) thinnest = std::min(thinnest, side_length(box, axis));
    const double shape = fraction > 0 ? area / (fraction * volume(box)) : 0;
    return 2 * Dim * order * order * std::max(1 / thinnest, shape);
  }
};

}  // namespace cutspline::detail
