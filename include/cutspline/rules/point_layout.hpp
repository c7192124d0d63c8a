#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "cutspline/core/list.hpp"
#include "cutspline/rules/gauss.hpp"
#include "cutspline/spline/basis.hpp"

namespace cutspline {

/// Which of a cell's Gauss points weighted quadrature takes first. Either way the points for mass
/// are among those for stiffness.
enum class PointLayout : std::uint8_t {
  spread,  ///< Those nearest 1/6, 5/6 and 1/2 of the cell, which give the smallest weights.
  outer,   ///< The two outermost, then the middle one, as in the paper.
};

namespace detail {

/// `count` of the degree + 1 Gauss points, ascending. A larger count keeps those of a smaller one.
[[nodiscard]] inline List<int> chosen_points(PointLayout layout, int degree, int count) {
  const List<double>& points = gauss_rule(degree + 1).points;
  const double edge = layout == PointLayout::spread ? 1.0 / 6 : 0.0;
  const std::array<double, 3> targets{edge, 1 - edge, 0.5};
  List<int> chosen;
  for (int n = 0; n < count; ++n) {
    // Past the three targets, the point farthest from those taken.
    auto merit = [&](int k) {
      double gap = 1;
      for (const int taken : chosen) gap = std::min(gap, std::abs(points[k] - points[taken]));
      if (gap == 0) return -2.0;
      return n < 3 ? -std::abs(points[k] - targets[n]) : gap;
    };
    int best = 0;
    for (int k = 1; k <= degree; ++k) {
      if (merit(k) > merit(best) + 1e-12) best = k;
    }
    chosen.insert(std::lower_bound(chosen.begin(), chosen.end(), best), best);
  }
  return chosen;
}

/// Points in each cell such that every test function's equations have full rank: each knot adds
/// its multiplicity in conditions, and one more when derivatives are integrated too.
[[nodiscard]] inline List<int> points_per_cell(const Basis& basis, bool derivatives) {
  List<int> counts(basis.cell_count());
  for (Index cell = 0; cell < basis.cell_count(); ++cell) {
    const int needed = multiplicity(basis, cell) + multiplicity(basis, cell + 1);
    counts[cell] = std::min(basis.degree() + 1, needed + (derivatives ? 1 : 0));
  }
  return counts;
}

}  // namespace detail
}  // namespace cutspline
