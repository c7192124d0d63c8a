#pragma once

#include <array>
#include <numeric>

#include "cutspline/core/list.hpp"
#include "cutspline/rules/gauss.hpp"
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

  [[nodiscard]] Range points_in(Range some) const {
    return {first_point[some.begin - cells.begin], first_point[some.end - cells.begin]};
  }
  [[nodiscard]] Range points_in(Index cell) const { return points_in(Range{cell, cell + 1}); }
};

/// The rule with Gauss weights on some Gauss points of each cell: `chosen(cell)` lists them.
template <class Chosen>
[[nodiscard]] LineRule line_rule_at(const Basis& basis, const BernsteinForm& bernstein, Range cells,
                                    Chosen&& chosen) {
  LineRule rule{cells, basis.degree() + 1, {0}, {}, {}, {}};
  const GaussRule& gauss = gauss_rule(rule.order);
  for (Index cell = cells.begin; cell < cells.end; ++cell) {
    const double width = cell_width(basis, cell);
    for (const int k : chosen(cell)) {
      rule.points.push_back(basis.breakpoints()[cell] + width * gauss.points[k]);
      std::array<CellValues, 2> both;
      bernstein.evaluate(cell, gauss.points[k], gauss.points[rule.order - 1 - k], both[0], both[1]);
      for (int derivative = 0; derivative < 2; ++derivative) {
        const CellValues& values = both[derivative];
        for (int a = 0; a < rule.order; ++a) {
          rule.values[derivative].push_back(values[a]);
          rule.weights[derivative].push_back(width * gauss.weights[k] * values[a]);
        }
      }
    }
    rule.first_point.push_back(std::ssize(rule.points));
  }
  return rule;
}

[[nodiscard]] inline LineRule gauss_line_rule(const Basis& basis, const BernsteinForm& bernstein) {
  List<int> all(basis.degree() + 1);
  std::iota(all.begin(), all.end(), 0);
  return line_rule_at(basis, bernstein, {0, basis.cell_count()},
                      [&](Index) -> const List<int>& { return all; });
}

}  // namespace cutspline::detail
