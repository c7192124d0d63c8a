#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/core/list.hpp"
#include "cutspline/rules/point_layout.hpp"
#include "cutspline/spline/bernstein.hpp"

namespace cutspline::detail {

/// A univariate rule on a range of cells with the test functions folded into the weights:
/// ∫ B_i^(α) B_j^(β) c = Σ_k weights[α][k][i] · values[β][k][j] · c(points[k]), where i and j
/// count the functions on the cell of point k. Gauss, WQ and DWQ rules all take this form.
struct LineRule {
  Range cells;
  int order = 1;            // degree + 1
  List<Index> first_point;  // by cell, from cells.begin, with one entry past the end
  List<double> points;
  std::array<List<double>, 2> weights;
  std::array<List<double>, 2> values;
  std::array<List<double>, 2> slope_weights;  // if not empty, they replace `weights` for β = 1

  [[nodiscard]] bool is_gauss() const { return std::ssize(points) == cells.size() * order; }
  [[nodiscard]] bool has_slope_weights() const { return !slope_weights[0].empty(); }
  [[nodiscard]] const List<double>& weights_for(int test, int trial) const {
    return (trial == 1 && has_slope_weights() ? slope_weights : weights)[test];
  }

  [[nodiscard]] Range points_in(Range some) const {
    return {first_point[some.begin - cells.begin], first_point[some.end - cells.begin]};
  }
  [[nodiscard]] Range points_in(Index cell) const { return points_in(Range{cell, cell + 1}); }
};

/// The rule with Gauss weights on the points that `chosen(cell)` lists.
template <class Chosen>
[[nodiscard]] LineRule line_rule_at(const Basis& basis, const BernsteinForm& bernstein, Range cells,
                                    Chosen&& chosen) {
  LineRule rule{cells, basis.degree() + 1, {0}, {}, {}, {}, {}};
  for (Index cell = cells.begin; cell < cells.end; ++cell) {
    const double lower = basis.breakpoints()[cell];
    const double width = cell_width(basis, cell);
    for (const CellPoint& point : chosen(cell)) {
      rule.points.push_back(std::max(lower + width * point.t, std::nextafter(lower, HUGE_VAL)));
      std::array<CellValues, 2> both;
      bernstein.evaluate(cell, point.t, point.rest, both[0], both[1]);
      for (int derivative = 0; derivative < 2; ++derivative) {
        const CellValues& values = both[derivative];
        for (int a = 0; a < rule.order; ++a) {
          rule.values[derivative].push_back(values[a]);
          rule.weights[derivative].push_back(width * point.gauss_weight * values[a]);
        }
      }
    }
    rule.first_point.push_back(std::ssize(rule.points));
  }
  return rule;
}

[[nodiscard]] inline LineRule gauss_line_rule(const Basis& basis, const BernsteinForm& bernstein) {
  const List<CellPoint> all = cell_points(PointLayout::spread, basis.degree(), basis.degree() + 1);
  return line_rule_at(basis, bernstein, {0, basis.cell_count()},
                      [&](Index) -> const List<CellPoint>& { return all; });
}

}  // namespace cutspline::detail
