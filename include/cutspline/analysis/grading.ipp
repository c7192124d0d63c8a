#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "cutspline/analysis/grading.hpp"
#include "cutspline/estimation/concentrations.hpp"
#include "cutspline/forms/boundary_forms.hpp"
#include "cutspline/refinement/matrices.hpp"

namespace cutspline {
namespace detail {

/// Where a strip lies across one axis.
struct StripCrossing {
  double position;
  double width;
};

/// Appends those of a surface's strips, by axis. A curve touches an axis here and there, so most of
/// the narrow area must run along one.
template <int Dim>
void add_strips(const Domain<Dim>& domain, const SelectedSurface<Dim>& surface,
                std::array<List<StripCrossing>, Dim>& crossings) {
  Form<Dim> form = diffusion<Dim>(1.0);
  for (const Boundary<Dim>& boundary : surface.boundaries) form += flux<Dim>(boundary, 1.0);
  const FormData<Dim> unit = for_patches(data_of(form), base_of(domain), true);
  const SplineData<Dim> unused{domain, 1, {}};
  const SolvedForm<Dim> solved(unit, unused);
  List<Concentration<Dim>> strips;
  double surplus = 0;
  for (const Concentration<Dim>& each : ConcentrationFinder<Dim>(solved).find()) {
    const double cell = cell_side_range(domain.space().basis(max_axis(each.extents))).second;
    const bool is_strip = each.length > std::max(16 * each.width, cell / 2) &&
                          entry_sum(each.extents) - max_entry(each.extents) < 2 * each.width;
    surplus += (is_strip ? 1 : -1) * each.length * each.width;
    if (is_strip) strips.push_back(each);
  }
  if (!(surplus > 0)) return;
  for (const Concentration<Dim>& strip : strips) {
    for (int axis = 0; axis < Dim; ++axis) {
      if (axis != max_axis(strip.extents))
        crossings[axis].push_back({strip.centre[axis], strip.width});
    }
  }
}

/// Cells at most as long as the longest so far, and about as long as they are far from a crossing.
[[nodiscard]] inline Basis graded_basis(const Basis& plain, const List<StripCrossing>& crossings) {
  if (crossings.empty()) return plain;
  constexpr int substeps = 16;
  const double lower = plain.knots().front();
  const double upper = plain.knots().back();
  const double longest = cell_side_range(plain).second;
  std::vector<double> places{lower};
  while (places.back() < upper) {
    double size = longest;
    for (const StripCrossing& crossing : crossings)
      size = std::min(size, crossing.width / 4 + std::abs(places.back() - crossing.position));
    places.push_back(places.back() + std::max(size, 1e-7 * (upper - lower)) / substeps);
  }
  const Index steps = std::ssize(places) - 1;
  const Index cells = (steps + substeps - 1) / substeps;
  std::vector<double> knots(plain.degree() + 1, lower);
  for (Index k = 1; k < cells; ++k) knots.push_back(places[k * steps / cells]);
  knots.insert(knots.end(), plain.degree() + 1, upper);
  return {plain.degree(), std::move(knots)};
}

}  // namespace detail

template <int Dim>
  requires(Dim == 3)
std::optional<Space<Dim>> graded_space(const Domain<Dim>& domain,
                                       const std::vector<SelectedSurface<Dim>>& surfaces) {
  using namespace detail;
  std::array<List<StripCrossing>, Dim> crossings;
  for (const SelectedSurface<Dim>& surface : surfaces) add_strips<Dim>(domain, surface, crossings);
  if (std::ranges::all_of(crossings, &List<StripCrossing>::empty)) return {};
  const auto along = [&](int axis) {
    return graded_basis(domain.space().basis(axis), crossings[axis]);
  };
  std::array<Basis, Dim> bases{along(0), along(1), along(2)};
  double growth = 1;
  for (int axis = 0; axis < Dim; ++axis) {
    growth *= static_cast<double>(bases[axis].size()) /
              static_cast<double>(domain.space().basis(axis).size());
  }
  if (growth >= 30) return {};
  return Space<Dim>(std::move(bases));
}

}  // namespace cutspline
