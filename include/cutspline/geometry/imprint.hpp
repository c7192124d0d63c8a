#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <span>
#include <string>

#include "cutspline/core/error.hpp"
#include "cutspline/geometry/cell_rule.hpp"
#include "cutspline/geometry/triple.hpp"

// A few numbers by which values and rules are known again. A user's callable may refer to data that
// changes, and rules are made long after the cells were classified.

namespace cutspline::detail {

/// The relative change that passes for rounding, or does no harm at a tolerance.
[[nodiscard]] inline double harmless_change(double tolerance) {
  return std::max(1e-13, 0.1 * tolerance);
}

[[nodiscard, gnu::cold]] inline std::string cell_text(const Brick& cell) {
  const std::size_t dimension = cell.side(2) > 0 ? 3 : 2;
  return text("the cell from ", tuple_text(std::span(cell.lower.data(), dimension)), " to ",
              tuple_text(std::span(cell.upper.data(), dimension)));
}

[[noreturn, gnu::cold]] inline void fail_as_changed(const std::string& what, const Brick& cell) {
  fail(what, " has changed in ", cell_text(cell), " since the geometry was immersed: ",
       "capture by value, or immerse it anew after each change");
}

/// Of a list of numbers.
struct Imprint {
  Imprint() = default;
  [[gnu::noinline]] Imprint(const double* values, int count) {
    double weight = 1;  // no two alike, so that changes do not cancel
    for (int i = 0; i < count; ++i, weight *= 1.0731508) {
      sum += weight * values[i];
      size += weight * std::abs(values[i]);
    }
  }

  /// A NaN is left for others to report.
  [[nodiscard]] bool differs_from(const Imprint& other, double change) const {
    return std::abs(sum - other.sum) > change * std::min(size, other.size);
  }

  double sum = 0;
  double size = 0;
};

/// A lopsided function between 1 and 2.4 on a cell.
template <int Dim>
[[nodiscard]] double tilt(const Box<Dim>& cell, const Point<Dim>& x) {
  constexpr std::array slopes{0.4142135624, 0.7320508076, 0.2360679775};
  double sum = 1;
  for (int d = 0; d < Dim; ++d) sum += slopes[d] * (x[d] - cell.lower[d]) / side_length(cell, d);
  return sum;
}

/// The integral of tilt² by some points of a cell. It changes with the size and the place of what
/// they stand for, and is the same for all rules of degree 2.
template <int Dim, class Points>
[[nodiscard]] double imprint_of(const Box<Dim>& cell, const Points& points) {
  long double sum = 0;
  for (const auto& point : points) {
    const double value = tilt(cell, point.position);
    sum += point.weight * value * value;
  }
  return static_cast<double>(sum);
}

template <int Dim>
[[nodiscard, gnu::noinline]] double imprint_of(const Box<Dim>& cell, const VolumeRule<Dim>& rule) {
  Triple slopes{};
  for (int d = 0; d < Dim; ++d) {
    Point<Dim> x = cell.lower;
    x[d] = cell.upper[d];
    slopes[d] = (tilt(cell, x) - 1) / side_length(cell, d);
  }
  double sum = 0;
  for (const Segment<Dim>& segment : rule.segments) {
    double start = 1;
    for (int d = 0; d < Dim; ++d) start += slopes[d] * (segment.start[d] - cell.lower[d]);
    const double length = segment.end - segment.start[segment.axis];
    const double rise = slopes[segment.axis] * length;
    sum += segment.weight * length * (start * (start + rise) + rise * rise * (1.0 / 3));
  }
  return sum + imprint_of(cell, rule.points);
}

/// Keeps the first of some numbers, which are not negative and should all be equal.
class FirstValue {
 public:
  [[nodiscard]] bool is_known() const { return value_ >= 0; }

  [[nodiscard]] bool agrees(double value, double allowed) const {
    double first = -1;
    return value_.compare_exchange_strong(first, value) || !(std::abs(value - first) > allowed);
  }

 private:
  mutable std::atomic<double> value_{-1};
};

}  // namespace cutspline::detail
