#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/analysis/peaks.hpp"
#include "cutspline/analysis/stress_trend.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/geometry/drawing.hpp"

namespace cutspline {

namespace detail {

/// Over the cells within half a cell of x.
template <int Dim>
[[nodiscard]] double local_error(const AdaptiveStep<Dim, Dim>& step, const Point<Dim>& x) {
  const Domain<Dim>& domain = step.u.domain();
  const Brick own = to_brick(domain.cell_box(domain.cell_at(x)));
  const double reach = max_entry(own.upper - own.lower) / 2;
  double error = 0;
  double energy = 0;
  for (std::size_t i = 0; const LevelCell<Dim>& cell : domain.cells()) {
    if (distance_to(to_brick(domain.cell_box(cell)), to_triple(x)) <= reach) {
      error += step.estimate.errors[i];
      energy += step.estimate.energies[i];
    }
    ++i;
  }
  return step.estimate.relative > 0 && error > 0 ? std::sqrt(error / (energy + error)) : 0;
}

/// Points of the cells with the most energy for their volume, among which the largest stress lies.
template <int Dim>
[[nodiscard]] std::vector<Point<Dim>> likely_peaks(const AdaptiveStep<Dim, Dim>& step) {
  struct Candidate {
    double density;
    const DomainData<Dim>* patch;
    Index cell;
  };
  List<Candidate> all;
  for (const Domain<Dim>& each : patches_of(step.u.domain())) {
    const DomainData<Dim>& patch = data_of(each);
    for (const Index cell : material_cells(*patch.cut_grid)) {
      const double size = patch.cell_fraction(cell) * volume(patch.grid.cell(cell));
      all.push_back({size > 0 ? step.estimate.energies[all.size()] / size : 0, &patch, cell});
    }
  }
  std::sort(all.begin(), all.end(),
            [](const Candidate& a, const Candidate& b) { return a.density > b.density; });
  all.truncate(std::min(all.size(), 64 + all.size() / 20));
  std::vector<Point<Dim>> points;
  for (const Domain<Dim>& each : patches_of(step.u.domain())) {
    List<Index> cells;
    for (const Candidate& candidate : all) {
      if (candidate.patch == &data_of(each)) cells.push_back(candidate.cell);
    }
    append_samples(data_of(each), cells, points);
  }
  return points;
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
StressTrend stress_trend(const IsotropicMaterial<Dim>& material,
                         const std::vector<AdaptiveStep<Dim, Dim>>& steps,
                         const std::type_identity_t<Point<Dim>>& x) {
  if (steps.empty()) detail::fail("a trend needs at least one step");
  StressTrend trend;
  int last_level = -1;
  detail::List<const AdaptiveStep<Dim, Dim>*> by_size;
  for (const AdaptiveStep<Dim, Dim>& step : steps) {
    const int level = step.u.domain().cell_at(x).level;
    if (std::exchange(last_level, level) != level) by_size.emplace_back();
    by_size.back() = &step;
  }
  for (const AdaptiveStep<Dim, Dim>* step : by_size)
    trend.values.push_back(von_mises(stress(material, x, step->u.gradient(x))));
  trend.local_error = detail::local_error(steps.back(), x);
  // At a singular point the cells see the same picture at any size, so their relative error stays.
  // The weakest that parts commonly have, a clamped edge, gains a fifth with each halving.
  const Index count = std::ssize(trend.values);
  const auto growth = [&](Index halvings) {
    return trend.values.back() / trend.values[count - 1 - halvings] - 1;
  };
  const double change = count > 1 ? std::abs(growth(1)) : 0;
  if ((trend.local_error <= 0.05 && !(change > 0.1)) ||
      (count > 1 && trend.local_error <= 0.1 && change <= 0.03)) {
    trend.verdict = StressTrend::Verdict::settled;
  } else if (count > 2 && trend.local_error > 0.1 && growth(2) > 0.2 && growth(1) > 0 &&
             trend.local_error > detail::local_error(*by_size[count - 3], x) / 2) {
    trend.verdict = StressTrend::Verdict::singular;
  }
  return trend;
}

template <int Dim>
  requires Dimension<Dim>
std::vector<Index> unresolved_peak(const IsotropicMaterial<Dim>& material,
                                   const std::vector<AdaptiveStep<Dim, Dim>>& steps) {
  constexpr std::size_t most_sizes = 6;
  if (steps.empty()) detail::fail("a trend needs at least one step");
  const Field<Dim, Dim>& u = steps.back().u;
  const Peak<Dim> peak = peak_of(detail::likely_peaks(steps.back()), [&](const Point<Dim>& x) {
    return von_mises(stress(material, x, u.gradient(x)));
  });
  const StressTrend trend = stress_trend(material, steps, peak.position);
  if (trend.verdict != StressTrend::Verdict::unresolved || trend.values.size() >= most_sizes)
    return {};
  const std::vector<LevelCell<Dim>> cells = u.domain().cells();
  return {std::ranges::find(cells, u.domain().cell_at(peak.position)) - cells.begin()};
}

}  // namespace cutspline
