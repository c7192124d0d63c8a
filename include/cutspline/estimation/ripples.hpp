#pragma once

// A load or a prescribed value may ripple on a scale that no spline of its cell follows. The energy
// of that part goes with its wavelength for a load, and against it for a prescribed value. It is
// summed over Haar's wavelets on the points of the boundary's rule.

#include <algorithm>
#include <cmath>
#include <span>

#include "cutspline/estimation/footprints.hpp"
#include "cutspline/estimation/sites.hpp"

namespace cutspline::detail {

struct DataSample {
  Triple position;
  double weight;
  double value;
};

[[nodiscard]] inline Brick bounds_of(std::span<const DataSample> samples) {
  Brick box{samples[0].position, samples[0].position};
  for (const DataSample& each : samples)
    box = {min_entries(box.lower, each.position), max_entries(box.upper, each.position)};
  return box;
}

/// The polynomials up to a total degree, orthonormal on some samples.
template <int Dim>
[[nodiscard]] List<Values> polynomials_on(std::span<const DataSample> samples, int degree) {
  const Brick box = bounds_of(samples);
  const Triple centre = box.centre();
  const double radius = box.radius();
  const auto n = std::ssize(samples);
  List<Values> basis;
  for_each_index(whole_box(Index3{degree + 1, degree + 1, Dim == 3 ? degree + 1 : 1}),
                 [&](const Index3& powers) {
                   if (powers[0] + powers[1] + powers[2] > degree) return;
                   Values next(n);
                   for (Index i = 0; i < n; ++i) {
                     next[i] = std::sqrt(samples[i].weight);
                     for (int d = 0; d < Dim; ++d) {
                       const double x = (samples[i].position[d] - centre[d]) / radius;
                       for (Index k = 0; k < powers[d]; ++k) next[i] *= x;
                     }
                   }
                   const double before = dot(next, next);
                   for (const Values& known : basis)
                     add_multiple(next.data(), -dot(known, next), known.data(), n);
                   // On a surface, many monomials depend on the others.
                   const double left = dot(next, next);
                   if (!(left > 1e-12 * before)) return;
                   for (double& each : next) each /= std::sqrt(left);
                   basis.push_back(std::move(next));
                 });
  return basis;
}

/// The sum of the squares of the wavelets' coefficients, each times its length, or over it. It
/// reorders the samples.
[[nodiscard]] inline double wavelet_sum(std::span<DataSample> samples, bool over_length) {
  const Brick box = bounds_of(samples);
  const int axis = max_axis(box.upper - box.lower);
  const auto halves = halves_of(samples, [&, middle = box.at(axis, 0.5)](const auto& each) {
    return each.position[axis] < middle;
  });
  if (halves[0].empty() || halves[1].empty()) return 0;
  double jump = 0;
  double inverse_areas = 0;
  double finer = 0;
  for (const auto half : halves) {
    double area = 0;
    double total = 0;
    for (const DataSample& each : half) {
      area += each.weight;
      total += each.weight * each.value;
    }
    jump = total / area - jump;
    inverse_areas += 1 / area;
    finer += wavelet_sum(half, over_length);
  }
  return finer + jump * jump / inverse_areas * (over_length ? 1 / box.side(axis) : box.side(axis));
}

/// Twice the energy that a half space stores for the part of a site's data beyond the polynomials
/// of the enriched space.
template <int Dim>
[[nodiscard]] double ripple_energy(const SolvedForm<Dim>& solved, const Site<Dim>& site) {
  // The factors make the sums right for a sine wave.
  constexpr double for_loads = 0.12;
  constexpr double for_values = 7;
  const BoundaryTerms<Dim>& terms = *site.terms;
  if (terms.load.fields == 0) return 0;
  const bool is_prescribed = !site.is_load() && (terms.support >= 0 || terms.is_penalty);
  SurfaceRule<Dim> rule = SitePoints<Dim>(site).rule;
  rule.points.erase_if([](const SurfacePoint<Dim>& point) { return !(point.weight > 0); });
  const Index n = std::ssize(rule.points);
  if (n < 2) return 0;
  // A pressure on facets does not ripple.
  for (SurfacePoint<Dim>& point : rule.points) point.normal = rule.points[0].normal;
  const SurfaceBatch<Dim> batch(rule.points);
  const Values load = batch.evaluate(terms.load, rule.inverse_lengths.data());
  const Values matrix = batch.evaluate(terms.matrix, rule.inverse_lengths.data());

  List<DataSample> points;
  for (const SurfacePoint<Dim>& point : rule.points)
    points.push_back({to_triple(site.patch->physical(point.position)), point.weight, 0});
  List<Values> polynomials;
  double sum = 0;
  for (int c = 0; c < solved.u.components; ++c) {
    const auto factor_of_value = [&](const Integrand& integrand, const Values& slots, Index i) {
      double total = 0;
      for (const Term& term : integrand.terms) {
        if (term.test == c && term.test_derivative == 0 && term.trial_derivative == 0)
          total += term.scale * slots[integrand.slot(term) * n + i];
      }
      return total;
    };
    Values data(n);
    for (Index i = 0; i < n; ++i) {
      const double penalty = is_prescribed ? factor_of_value(terms.matrix, matrix, i) : 1;
      data[i] = penalty > 0 ? factor_of_value(terms.load, load, i) / penalty : 0;
    }
    const auto [least, most] = std::ranges::minmax(data);
    if (most - least <= 1e-14 * std::abs(most)) continue;
    if (polynomials.empty())
      polynomials = polynomials_on<Dim>({points.data(), points.size()},
                                        site.patch->topology.highest_degree() + 1);
    for (Index i = 0; i < n; ++i) data[i] = (data[i] - least) * std::sqrt(points[i].weight);
    for (const Values& each : polynomials)
      add_multiple(data.data(), -dot(each, data), each.data(), n);
    List<DataSample> samples = points;
    for (Index i = 0; i < n; ++i) samples[i].value = data[i] / std::sqrt(points[i].weight);
    sum += wavelet_sum({samples.data(), samples.size()}, is_prescribed);
  }
  if (!(sum > 0)) return 0;
  const double modulus = solved.modulus_at(to_triple(rule.points[0].position));
  if (!(modulus > 0)) return 0;
  return is_prescribed ? for_values * sum * modulus : for_loads * sum / modulus;
}

}  // namespace cutspline::detail
