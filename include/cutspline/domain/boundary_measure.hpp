#pragma once

#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/boundary_rule.hpp"

namespace cutspline::detail {

struct BoundaryMeasure {
  double area = 0;
  Triple first_moment{};
};

/// In physical coordinates.
template <int Dim>
[[nodiscard]] BoundaryMeasure measure(const DomainData<Dim>& domain,
                                      const BoundaryData<Dim>& boundary) {
  using Points = List<SurfacePoint<Dim>>;
  const BoundaryRule<Dim> rule(domain, boundary);
  List<BoundaryMeasure> shares(rule.cells().size());
  parallel_for_with<Points>(std::ssize(shares), [&](Index i, Points& points) {
    rule.points(rule.cells()[i], points);
    for (SurfacePoint<Dim>& point : points) {
      if (domain.is_mapped())
        push_forward(metric_at(domain.map, point.position), point.normal, point.weight);
      shares[i].area += point.weight;
      shares[i].first_moment += point.weight * to_triple(domain.physical(point.position));
    }
  });
  BoundaryMeasure total;
  for (const BoundaryMeasure& share : shares) {
    total.area += share.area;
    total.first_moment += share.first_moment;
  }
  return total;
}

}  // namespace cutspline::detail
