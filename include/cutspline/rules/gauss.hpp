#pragma once

#include <cmath>
#include <numbers>

#include "cutspline/core/error.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// A Gauss-Legendre rule on [0, 1], points ascending. n points are exact to degree 2n - 1.
struct GaussRule {
  List<double> points;
  List<double> weights;
};

inline constexpr int max_gauss_points = 64;

[[nodiscard]] inline GaussRule compute_gauss_rule(int n) {
  GaussRule rule{List<double>(n), List<double>(n)};
  for (int k = 0; k < (n + 1) / 2; ++k) {
    long double x = std::cos(std::numbers::pi * (k + 0.75) / (n + 0.5));
    long double slope = 1;
    for (int newton_step = 0; newton_step < 6; ++newton_step) {
      long double previous = 1;
      long double legendre = x;
      for (int j = 2; j <= n; ++j) {
        const long double next = ((2 * j - 1) * x * legendre - (j - 1) * previous) / j;
        previous = legendre;
        legendre = next;
      }
      slope = n * (previous - x * legendre) / (1 - x * x);
      x -= legendre / slope;
    }
    rule.points[k] = static_cast<double>((1 - x) / 2);
    rule.points[n - 1 - k] = static_cast<double>((1 + x) / 2);
    rule.weights[k] = rule.weights[n - 1 - k] =
        static_cast<double>(1 / ((1 - x * x) * slope * slope));
  }
  return rule;
}

/// The n-point rule, from a table that never changes once built.
[[nodiscard, gnu::noinline]] inline const GaussRule& gauss_rule(int n) {
  static const List<GaussRule> table = [] {
    List<GaussRule> rules;
    for (int points = 0; points <= max_gauss_points; ++points) {
      rules.push_back(compute_gauss_rule(points));
    }
    return rules;
  }();
  if (n < 1 || n > max_gauss_points) {
    fail("a Gauss rule of ", n, " points was asked for: the range is 1 to ", max_gauss_points);
  }
  return table[n];
}

}  // namespace cutspline::detail
