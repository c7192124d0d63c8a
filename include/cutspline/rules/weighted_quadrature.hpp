#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <utility>
#include <vector>

#include "cutspline/rules/weighted_rule_builder.hpp"

namespace cutspline {

/// What a `WeightedQuadrature` must integrate.
struct WeightedQuadratureOptions {
  /// Whether test and trial functions may be differentiated once: 3 points per inner cell, not 2.
  bool derivatives = true;
  /// Breakpoints at which the rules may be cut off (DWQ): they are exact between any two of these.
  std::vector<double> discontinuities = {};
  /// Which Gauss points are used.
  PointLayout layout = PointLayout::spread;
};

/// The weighted quadrature rules of a basis: shared points, and weights for each test function.
/// Where several sets of weights exist, the one of least norm; it may have negative entries.
class WeightedQuadrature {
 public:
  /// Throws `InvalidArgument` if a discontinuity is not a breakpoint of the basis.
  explicit WeightedQuadrature(Basis basis, const WeightedQuadratureOptions& options = {})
      : basis_(std::move(basis)), derivatives_(options.derivatives) {
    const std::vector<double>& breaks = basis_.breakpoints();
    std::vector<Index> cuts{0, basis_.cell_count()};
    for (const double x : options.discontinuities) {
      cuts.push_back(std::find(breaks.begin(), breaks.end(), x) - breaks.begin());
      if (cuts.back() == std::ssize(breaks)) {
        detail::fail("the discontinuity ", x, " is not one of the basis's breakpoints");
      }
    }
    for (Index k = 1; k < basis_.cell_count(); ++k) {
      if (detail::multiplicity(basis_, k) > basis_.degree()) cuts.push_back(k);
    }
    if (basis_.degree() < 1) detail::fail("weighted quadrature needs a degree of at least 1");
    std::sort(cuts.begin(), cuts.end());
    const detail::BernsteinForm bernstein(basis_);
    detail::WeightedRuleBuilder builder(basis_.degree(), options.layout, derivatives_);
    for (std::size_t k = 1; k < cuts.size(); ++k) {
      if (cuts[k] == cuts[k - 1]) continue;
      pieces_.push_back(builder.rule(basis_, bernstein, {cuts[k - 1], cuts[k]}));
      points_.insert(points_.end(), pieces_.back().points.begin(), pieces_.back().points.end());
    }
  }

  /// The points, ascending. Each is a Gauss point of its cell.
  [[nodiscard]] const std::vector<double>& points() const { return points_; }

  /// Weights w, one per point, such that Σ_k w[k] f(points[k]) = ∫ B_test^(derivative) f for every
  /// spline f of the basis and, with `derivatives`, for its derivative too.
  [[nodiscard]] Eigen::VectorXd weights(Index test, int derivative = 0) const {
    if (test < 0 || test >= basis_.size()) {
      detail::fail("function ", test, " does not exist: the basis has ", basis_.size());
    }
    if (derivative < 0 || derivative > (derivatives_ ? 1 : 0)) {
      detail::fail("there are no weights for derivative ", derivative,
                   ": only for 0 and, with the option `derivatives`, for 1");
    }
    Eigen::VectorXd result = Eigen::VectorXd::Zero(std::ssize(points_));
    Index offset = 0;
    for (const detail::LineRule& piece : pieces_) {
      for (Index cell = piece.cells.begin; cell < piece.cells.end; ++cell) {
        const Index a = test - basis_.first_function(cell);
        if (a < 0 || a >= piece.order) continue;
        for (Index k = piece.points_in(cell).begin; k < piece.points_in(cell).end; ++k) {
          result[offset + k] = piece.weights[derivative][k * piece.order + a];
        }
      }
      offset += std::ssize(piece.points);
    }
    return result;
  }

 private:
  Basis basis_;
  bool derivatives_;
  std::vector<detail::LineRule> pieces_;
  std::vector<double> points_;
};

}  // namespace cutspline
