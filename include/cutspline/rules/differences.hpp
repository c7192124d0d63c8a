#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/core/list.hpp"
#include "cutspline/rules/line_rule.hpp"

namespace cutspline::detail {

/// A divided difference of high order over a rule's points in one cell and next to it. It is
/// nearly zero for data that a polynomial follows, and about the size of any jump between the
/// points.
struct Difference {
  static constexpr int fewest_points = 6;
  static constexpr int most_points = max_degree + 3;

  Range cells;      // at most three, which one support holds; empty if there are too few points
  int skipped = 0;  // the points of the first cell that it leaves out
  int count = 0;
  std::array<double, most_points> weights{};
};

/// Scaled so that a unit jump gives at most 1.
inline void set_difference_weights(const double* points, Difference& difference) {
  const double span = points[difference.count - 1] - points[0];
  double sum = 0;
  double largest = 0;
  for (int k = 0; k < difference.count; ++k) {
    double product = 1;
    for (int j = 0; j < difference.count; ++j)
      product *= j == k ? 1 : (points[k] - points[j]) / span;
    sum += difference.weights[k] = 1 / product;
    largest = std::max(largest, std::abs(sum));
  }
  for (double& weight : difference.weights) weight /= largest;
}

[[nodiscard]] inline Difference difference_at(const Basis& basis, const LineRule& rule,
                                              Index cell) {
  // The cells to draw on, by preference: on both sides, then on one.
  constexpr Range choices[]{{-1, 2}, {0, 3}, {-2, 1}, {0, 2}, {-1, 1}};
  Range cells{cell, cell + 1};
  for (const Range choice : choices) {
    const Range wider{cell + choice.begin, cell + choice.end};
    if (intersect(wider, rule.cells) != wider) continue;
    if (basis.first_function(wider.end - 1) - basis.first_function(wider.begin) >= rule.order)
      continue;
    cells = wider;
    break;
  }
  const Range room = rule.points_in(cells);
  if (room.size() < Difference::fewest_points) return {};

  // Of an odd number of further points, more lie below. That breaks the symmetry about the cell,
  // which data that repeat from cell to cell could otherwise hide behind.
  Range points = rule.points_in(cell);
  points = intersect(room, {points.begin - 1, points.end + 1});
  for (bool below = true; points.size() < Difference::fewest_points; below = !below)
    points = intersect(room, {points.begin - (below ? 1 : 0), points.end + (below ? 0 : 1)});
  while (rule.points_in(cells.begin).end <= points.begin) ++cells.begin;
  while (rule.points_in(cells.end - 1).begin >= points.end) --cells.end;

  Difference result{cells, static_cast<int>(points.begin - rule.points_in(cells).begin),
                    static_cast<int>(points.size())};
  set_difference_weights(&rule.points[points.begin], result);
  return result;
}

/// The `Difference` of each cell of a rule.
class Differences {
 public:
  Differences(const Basis& basis, const LineRule& rule) : first_(rule.cells.begin) {
    for (Index cell = rule.cells.begin; cell < rule.cells.end; ++cell)
      all_.push_back(difference_at(basis, rule, cell));
  }

  [[nodiscard]] const Difference& operator[](Index cell) const { return all_[cell - first_]; }

 private:
  Index first_;
  List<Difference> all_;
};

}  // namespace cutspline::detail
