#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cutspline/analysis/surface_data.hpp"
#include "cutspline/analysis/surface_parts.hpp"
#include "cutspline/domain/criterion_choice.hpp"

namespace cutspline {
namespace detail {

/// Takes what another chooser does, with rules that follow some data.
template <int Dim>
class ResolvingChooser final : public Chooser<Dim> {
 public:
  ResolvingChooser(Shared<const Chooser<Dim>> plain, Shared<const selection::SurfaceData> data)
      : plain_(std::move(plain)), data_(std::move(data)) {}

  [[nodiscard]] Shared<const BoundaryChoice<Dim>> choose(const DomainData<Dim>& domain,
                                                         const BoundaryData<Dim>& boundary,
                                                         bool thorough) const override {
    const auto found = plain_->choose(domain, boundary, thorough);
    return found ? resolved(domain, boundary, *found) : found;
  }

  [[nodiscard]] Shared<const BoundaryChoice<Dim>> resolved(const DomainData<Dim>& domain,
                                                           const BoundaryData<Dim>& boundary,
                                                           const BoundaryChoice<Dim>& plain) const {
    return static_cast<const CriterionChoice<Dim>&>(plain).following(data_, domain, boundary);
  }

 private:
  Shared<const Chooser<Dim>> plain_;
  Shared<const selection::SurfaceData> data_;
};

template <int Dim>
[[nodiscard]] selection::Test test_of(const BoundedFunction<Dim>& function) {
  return {
      .value = [value = function.value](
                   const SurfaceSample& sample) { return value(to_point<Dim>(sample.position)); },
      .bounds = bounds_on_bricks(function)};
}

/// The mean of the values' size by the usual rules. If those miss a peak, its bound gives a floor.
template <int Dim>
[[nodiscard]] double scale_of(const selection::SurfaceData& data, const DomainData<Dim>& domain,
                              const List<BoundaryData<Dim>>& boundaries) {
  double area = 0;
  double total = 0;
  double peak = 0;
  List<SurfacePoint<Dim>> points;
  for (const BoundaryData<Dim>& boundary : boundaries) {
    const BoundaryRule<Dim> rule(domain, boundary);
    for (const Index cell : rule.cells()) {
      const double bound = data.on(to_brick(domain.grid.cell(cell))).high;
      if (std::isfinite(bound)) peak = std::max(peak, bound);
      rule.points(cell, points);
      for (const SurfacePoint<Dim>& point : points) {
        area += point.weight;
        for (const selection::Test& each : data.values) {
          const double size = std::abs(each.value(sample_of(point)));
          if (std::isfinite(size)) total += point.weight * size;
        }
      }
    }
  }
  return std::max({area > 0 ? total / area : 0, 1e-9 * peak, 1e-200});
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
SelectedSurface<Dim> resolving(const Domain<Dim>& domain, const SelectedSurface<Dim>& surface,
                               const std::vector<BoundedFunction<Dim>>& values,
                               const std::vector<BoundedFunction<Dim>>& breaks) {
  using namespace detail;
  const DomainData<Dim>& base = base_of(domain);
  const auto data = share<selection::SurfaceData>();
  for (const BoundedFunction<Dim>& each : values) data->values.push_back(test_of(each));
  for (const BoundedFunction<Dim>& each : breaks) data->breaks.push_back({{test_of(each)}});
  List<BoundaryData<Dim>> boundaries;
  for (const Boundary<Dim>& boundary : surface.boundaries) {
    if (!data_of(boundary).chooser)
      fail("the surface must come from select_surface or select_face");
    boundaries.push_back(chosen_on(base, data_of(boundary)));
  }
  data->scale = scale_of(*data, base, boundaries);

  SelectedSurface<Dim> result{{}, surface.area, surface.centroid};
  for (BoundaryData<Dim>& boundary : boundaries) {
    const auto chooser = share<const ResolvingChooser<Dim>>(boundary.chooser, data);
    boundary.choice = chooser->resolved(base, boundary, *boundary.choice);
    boundary.chooser = chooser;
    add_part(base, std::move(boundary), result);
  }
  return result;
}

}  // namespace cutspline
