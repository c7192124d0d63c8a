#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include "cutspline/core/key_table.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/linear/least_norm.hpp"
#include "cutspline/rules/line_rule.hpp"
#include "cutspline/rules/point_layout.hpp"
#include "cutspline/spline/subdivision_rows.hpp"

namespace cutspline::detail {

/// Makes the WQ and DWQ rules of one degree. Test functions with the same knot spacing and points
/// share their weights, so a uniform grid solves a handful of systems however many rules it needs.
class WeightedRuleBuilder {
 public:
  WeightedRuleBuilder(int degree, PointLayout layout, bool derivatives)
      : degree_(degree), derivatives_(derivatives), solved_(2 * degree + 3) {
    targets_ = {derivatives ? Target::both : Target::values};
    if (derivatives && layout == PointLayout::halves) targets_ = {Target::values, Target::slopes};
    for (int count = 0; count <= degree + 1; ++count) {
      chosen_.push_back(cell_points(layout, degree, count));
    }
  }

  /// The rule on `cells` alone, with a discontinuity at both ends: the WQ rules of the basis cut
  /// off there, taken back to the smooth functions through the subdivision matrix.
  [[nodiscard]] LineRule rule(const Basis& basis, const BernsteinForm& bernstein, Range cells) {
    const Basis piece = restricted(basis, cells);
    List<int> counts = points_per_cell(piece, targets_[0] == Target::both);
    while (add_points_where_weights_grow(piece, counts)) {
    }
    LineRule rule = line_rule_at(
        basis, bernstein, cells,
        [&](Index cell) -> const List<CellPoint>& { return chosen_[counts[cell - cells.begin]]; });
    if (rule.is_gauss()) return rule;

    List<SubdivisionRow> rows;
    for (Index i = 0; i < piece.size(); ++i) rows.push_back(subdivision_row(basis, piece, i));
    for (const Target target : targets_) {
      auto& [plain, derived] = target == Target::slopes ? rule.slope_weights : rule.weights;
      plain = derived = List<double>(rule.values[0].size());
      for (Index i = 0; i < piece.size(); ++i)
        spread(rule, basis, weights_of(piece, counts, i, {degree_, target}), rows[i], 1, plain);
      // B'_i is a difference of two B-splines of degree p - 1, each shared with a neighbour.
      for (Index i = 1; derivatives_ && i < piece.size(); ++i) {
        const Weights lower = weights_of(piece, counts, i, {degree_ - 1, target});
        spread(rule, basis, lower, rows[i], degree_ / lower.length, derived);
        spread(rule, basis, lower, rows[i - 1], -degree_ / lower.length, derived);
      }
    }
    return rule;
  }

 private:
  /// What a set of weights integrates exactly against its test function: the splines, their slopes
  /// or both. Slopes come with x^p, or a varying coefficient would cost an order of convergence.
  enum class Target : std::uint8_t { values, slopes, both };

  struct Task {
    int test_degree;
    Target target;
  };

  struct Weights {
    Range cells;         // the support, in the piece's numbering
    double length;       // of the support
    const Values* unit;  // for a support of length 1
  };

  /// Adds factor · weights to each smooth function's rule, by its share in the subdivision row.
  [[gnu::noinline]] static void spread(const LineRule& rule, const Basis& basis,
                                       const Weights& weights, const SubdivisionRow& row,
                                       double factor, List<double>& to) {
    const double* unit = weights.unit->data();
    for (Index local = weights.cells.begin; local < weights.cells.end; ++local) {
      const Index cell = rule.cells.begin + local;
      const Index shift = row.first - basis.first_function(cell);
      const Range points = rule.points_in(cell);
      for (Index k = points.begin; k < points.end; ++k, ++unit) {
        for (Index j = std::max<Index>(0, -shift); j < rule.order && j + shift < rule.order; ++j) {
          to[k * rule.order + j + shift] += factor * weights.length * *unit * row.values[j];
        }
      }
    }
  }

  /// On strongly graded knots the fewest points give large weights of both signs, which would
  /// amplify rounding. With all its Gauss points a support has positive weights, so this ends.
  bool add_points_where_weights_grow(const Basis& piece, List<int>& counts) {
    constexpr double growth_limit = 4;
    bool added = false;
    List<Task> tasks;
    for (const Target target : targets_) {
      if (derivatives_) tasks.push_back({degree_ - 1, target});
      tasks.push_back({degree_, target});
    }
    for (const Task task : tasks) {
      for (Index i = degree_ - task.test_degree; i < piece.size(); ++i) {
        const Weights weights = weights_of(piece, counts, i, task);
        double size = 0;
        for (const double weight : *weights.unit) size += std::abs(weight);
        if (size * (task.test_degree + 1) <= growth_limit) continue;
        for (Index cell = weights.cells.begin; cell < weights.cells.end; ++cell) {
          added = added || counts[cell] <= degree_;
          counts[cell] = std::min(counts[cell] + 1, degree_ + 1);
        }
      }
    }
    return added;
  }

  Weights weights_of(const Basis& piece, const List<int>& counts, Index function, Task task) {
    const int test_degree = task.test_degree;
    const std::span knots(&piece.knots()[function], test_degree + 2);
    const double length = knots.back() - knots.front();
    Range cells{piece.cell_of(knots.front()), piece.cell_of(knots.front())};
    List<double> gaps;
    std::array<double, 2 * max_degree + 3> key;
    key.fill(-1);
    key[2 * degree_ + 2] = static_cast<double>(task.target);
    for (int k = 0; k <= test_degree; ++k) {
      gaps.push_back((knots[k + 1] - knots[k]) / length);
      // Spacings that differ by rounding alone get the same key.
      int exponent = 0;
      const double mantissa = std::frexp(gaps[k], &exponent);
      key[2 * k] = std::ldexp(std::round(std::ldexp(mantissa, 45)), exponent);
      key[2 * k + 1] = gaps[k] > 0 ? counts[cells.end++] : 0;
    }
    return {cells, length, &solved_.at(key.data(), [&] {
              return solve(gaps, &counts[cells.begin], task.target);
            })};
  }

  /// The weights of the B-spline whose knots are `gaps` apart.
  [[nodiscard]] Values solve(const List<double>& gaps, const int* counts, Target target) const {
    const int test_degree = static_cast<int>(gaps.size()) - 1;
    List<double> widths;
    List<int> repeats{1};
    for (const double gap : gaps) {
      if (gap > 0) widths.push_back(gap);
      gap > 0 ? repeats.push_back(1) : static_cast<void>(++repeats.back());
    }
    const Index cells = std::ssize(widths);
    const Index test = test_degree + 1 - repeats[0];

    const GaussRule& gauss = gauss_rule(degree_ + 1);
    Values gauss_weights(cells * (degree_ + 1));
    Index points = 0;
    for (Index cell = 0; cell < cells; ++cell) {
      points += counts[cell];
      const Basis tests = basis_around(cell, widths, repeats, test_degree);
      for (int k = 0; k <= degree_; ++k) {
        CellValues values;
        tests.evaluate(cell, widths[cell] * gauss.points[k], 0, values);
        gauss_weights[cell * (degree_ + 1) + k] =
            widths[cell] * gauss.weights[k] * values[test - tests.first_function(cell)];
      }
    }
    if (points == std::ssize(gauss_weights)) return gauss_weights;

    const int degree = degree_ - (target == Target::slopes ? 1 : 0);
    Index conditions = degree_ + 1;
    for (Index cell = 1; cell < cells; ++cell) {
      repeats[cell] = std::min(repeats[cell] + (target == Target::both ? 1 : 0), degree + 1);
      conditions += repeats[cell];
    }
    Values entries(conditions * points);
    const RowsView<double> equations{entries.data(), conditions, points, points};
    Values integrals(conditions);
    double start = 0;
    for (Index cell = 0, point = 0; cell < cells; start += widths[cell++]) {
      const Basis targets = basis_around(cell, widths, repeats, degree);
      const auto add = [&](double t, double weight, double* to, Index stride) {
        CellValues values;
        targets.evaluate(cell, widths[cell] * t, 0, values);
        for (int j = 0; j <= degree; ++j)
          to[(targets.first_function(cell) + j) * stride] += weight * values[j];
        if (target == Target::slopes)
          to[(conditions - 1) * stride] +=
              weight * std::pow(start + widths[cell] * t - 0.5, degree_);
      };
      for (int k = 0; k <= degree_; ++k)
        add(gauss.points[k], gauss_weights[cell * (degree_ + 1) + k], integrals.data(), 1);
      for (const CellPoint& own : chosen_[counts[cell]]) add(own.t, 1, &entries[point++], points);
    }
    return least_norm_solution(equations, integrals);
  }

  /// The open basis on the support, with `cell` starting at zero so that a tiny cell far along a
  /// large support keeps its digits.
  [[nodiscard]] static Basis basis_around(Index cell, const List<double>& widths,
                                          const List<int>& repeats, int degree) {
    List<double> breaks(widths.size() + 1);
    for (Index k = cell; k < std::ssize(widths); ++k) breaks[k + 1] = breaks[k] + widths[k];
    for (Index k = cell - 1; k >= 0; --k) breaks[k] = breaks[k + 1] - widths[k];
    List<double> knots;
    for (std::size_t k = 0; k < breaks.size(); ++k) {
      knots.append(k == 0 || k == widths.size() ? degree + 1 : repeats[k], breaks[k]);
    }
    return {degree, {knots.begin(), knots.end()}};
  }

  int degree_;
  bool derivatives_;
  List<Target> targets_;
  List<List<CellPoint>> chosen_;  // by count
  Cache<Values> solved_;
};

}  // namespace cutspline::detail
