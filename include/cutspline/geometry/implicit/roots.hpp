#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/geometry/implicit/polynomial.hpp"

namespace cutspline::detail::implicit {

[[nodiscard]] inline double value_at(const double* c, int degree, double t) {
  double value = 0;
  collapse(c, 1, degree, t, &value);
  return value;
}

/// Newton's method inside a bracket, for a polynomial whose ends differ in sign.
[[nodiscard]] inline double bracketed_root(const double* c, int degree, double t) {
  Coefficients scaled;
  for (int k = 0; k <= degree; ++k) scaled[k] = binomials[degree][k] * c[k];
  double low = 0;
  double high = 1;
  for (int iteration = 0; iteration < 100; ++iteration) {
    // Horner's scheme in t and 1 - t together, which needs no division.
    const double s = 1 - t;
    double value = scaled[0];
    double slope = 0;
    double power = 1;
    for (int k = 1; k <= degree; ++k) {
      slope = slope * s + (k * scaled[k] * power - value);
      power *= t;
      value = value * s + scaled[k] * power;
    }
    if (value == 0) break;
    ((value < 0) == (c[0] < 0) ? low : high) = t;
    const double next = t - value / slope;
    if (next >= low && next <= high && std::abs(next - t) < 1e-9) return next;
    t = next > low && next < high ? next : (low + high) / 2;
    if (high - low < epsilon) break;
  }
  return t;
}

/// The root in [0, 1] of a polynomial with at most one; the nearer end if rounding hides it.
/// `guess` is used if it lies inside.
[[nodiscard]] inline double single_root(const double* c, int degree, double guess = -1) {
  const double first = c[0];
  const double last = c[degree];
  if (!(first < 0 && last > 0) && !(first > 0 && last < 0)) {
    return std::abs(first) <= std::abs(last) ? 0 : 1;
  }
  if (degree == 1) return first / (first - last);
  if (degree == 2) {
    // In u = t / (1 - t) the roots have opposite signs, and this form does not cancel.
    const double b = first < 0 ? c[1] : -c[1];
    const double q = std::abs(b) + std::sqrt(b * b - first * last);
    return b >= 0 ? std::abs(first) / (std::abs(first) + q) : q / (q + std::abs(last));
  }
  return bracketed_root(c, degree, guess > 0 && guess < 1 ? guess : first / (first - last));
}

/// Where a polynomial of one variable is negative. The sign flips at each root.
struct SignPattern {
  bool starts_negative = false;
  int count = 0;
  Coefficients roots;

  [[nodiscard]] bool negative_at(double t) const {
    bool negative = starts_negative;
    for (int k = 0; k < count && roots[k] < t; ++k) negative = !negative;
    return negative;
  }
};

inline void isolate_roots(const double* c, int degree, double from, double to, SignPattern& found) {
  int changes = 0;
  for (int k = 0; k < degree; ++k) changes += (c[k] < 0) != (c[k + 1] < 0) ? 1 : 0;
  if (changes == 0) return;
  const bool simple = changes == 1 && c[0] != 0 && c[degree] != 0;
  if (simple || to - from < epsilon) {
    if (changes % 2 == 1 && found.count <= max_fit_degree) {
      found.roots[found.count++] = from + (to - from) * single_root(c, degree);
    }
    return;
  }
  const double middle = from + split_ratio * (to - from);
  Coefficients part;
  for (const bool upper : {false, true}) {
    std::copy_n(c, degree + 1, part.begin());
    keep_part(part.data(), 1, degree, upper);
    isolate_roots(part.data(), degree, upper ? middle : from, upper ? to : middle, found);
  }
}

/// Excursions across zero that stay within `noise` are left out, so touching gives no roots.
inline void find_signs(const double* c, int degree, double noise, SignPattern& pattern) {
  Interval range;
  for (int k = 0; k <= degree; ++k) range.include(c[k]);
  pattern.count = 0;
  pattern.starts_negative = range.middle() < 0;
  if (weak_sign(range, noise) != 0) return;

  // An exact zero at an end would be chased down to rounding.
  Coefficients nudged;
  std::copy_n(c, degree + 1, nudged.begin());
  if (c[0] == 0) nudged[0] = 1e-30 * c[1];
  if (c[degree] == 0) nudged[degree] = 1e-30 * c[degree - 1];
  SignPattern all;
  isolate_roots(nudged.data(), degree, 0, 1, all);
  bool started = false;
  bool current = false;
  for (int k = 0; k <= all.count; ++k) {
    const double from = k > 0 ? all.roots[k - 1] : 0;
    const double to = k < all.count ? all.roots[k] : 1;
    const bool clear = (k == 0 && std::abs(c[0]) > noise) ||
                       (k == all.count && std::abs(c[degree]) > noise) ||
                       std::abs(value_at(c, degree, (from + to) / 2)) > noise;
    if (!clear) continue;
    const bool negative = (nudged[0] < 0) != (k % 2 == 1);
    if (!started) pattern.starts_negative = negative;
    if (started && negative != current) pattern.roots[pattern.count++] = from;
    started = true;
    current = negative;
  }
}

}  // namespace cutspline::detail::implicit
