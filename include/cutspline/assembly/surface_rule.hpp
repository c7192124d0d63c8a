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
    inverse_lengths.assign(points.size(), trace_constant(domain, boundary, piece));
    for (std::size_t i = 0; i < points.size() && domain.is_mapped(); ++i) {
      inverse_lengths[i] *= push_forward(metric_at(domain.map, points[i].position),
                                         points[i].normal, points[i].weight);
    }
  }

 private:
  /// A boundary is narrow in a cell if it covers less than this share of a section.
  static constexpr double narrow = 0.25;

  /// The share of a full neighbour's volume that a sliver can count on.
  static constexpr double borrowed = 0.05;

  /// Bounds ‖v‖² on the boundary by ‖v‖² in the material. That is enough for stability, but the
  /// penalty of a narrow strip would shrink with its area, until it gives way like a spring. So it
  /// gets the total stiffness of a wide one.
  [[nodiscard]] double trace_constant(const DomainData<Dim>& domain,
                                      const BoundaryRule<Dim>& boundary, Index piece) const {
    const Box<Dim> box = domain.grid.cell(domain.topology.pieces.cell_of(piece));
    const Vector<Dim> sides = box.upper - box.lower;
    const double own = density(domain, piece, boundary.note_area(piece, points));
    const double wide = narrow / sides.maxCoeff();
    const double widest =
        own < wide ? std::max(own, densest_linked(domain, boundary, piece, wide)) : own;
    const double boost = widest > 0 ? std::clamp(wide / widest, 1.0, 1e13) : 1;
    const double order = domain.topology.highest_degree() + 1;
    return 2 * Dim * order * order * std::max(boost / sides.minCoeff(), own);
  }

  /// Area per volume. A sliver borrows volume from the neighbour that its functions are extended
  /// from; a thin wall has none to borrow.
  [[nodiscard]] static double density(const DomainData<Dim>& domain, Index piece, double area) {
    if (!(area > 0)) return 0;
    double fraction = domain.volume_fraction(piece);
    if (fraction < 0.5) fraction += borrowed * domain.fullest_linked(piece);
    const Box<Dim> box = domain.grid.cell(domain.topology.pieces.cell_of(piece));
    return fraction > 0 ? area / (fraction * volume(box)) : 0;
  }

  /// The rim of a wide boundary is not narrow. The search stops at `enough`, and asks first for the
  /// areas that need no new rule.
  [[nodiscard]] static double densest_linked(const DomainData<Dim>& domain,
                                             const BoundaryRule<Dim>& boundary, Index piece,
                                             double enough) {
    double most = 0;
    List<SurfacePoint<Dim>> others;
    for (const bool makes_rules : {false, true}) {
      domain.topology.pieces.for_each_linked(piece, [&](Index next) {
        if (most >= enough) return;
        double area = boundary.known_area(next);
        if (area < 0 && makes_rules) {
          boundary.points_on(next, others);
          area = boundary.note_area(next, others);
        }
        // Its own neighbours may lie outside what a process knows of the domain.
        const Box<Dim> box = domain.grid.cell(domain.topology.pieces.cell_of(next));
        const double fraction = area > 0 ? std::max(domain.volume_fraction(next), borrowed) : 1;
        most = std::max(most, area / (fraction * volume(box)));
      });
    }
    return most;
  }
};

}  // namespace cutspline::detail
