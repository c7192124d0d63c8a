#pragma once

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/domain/topology.hpp"
#include "cutspline/forms/integrand.hpp"
#include "cutspline/rules/line_rule.hpp"

namespace cutspline::detail {

/// 1 if a term's derivative (0 for the value, 1 + axis otherwise) acts along a direction.
[[nodiscard]] inline int derivative_along(const Topology& topology, int derivative, int direction) {
  return derivative > 0 && topology.direction_of(derivative - 1) == direction ? 1 : 0;
}

/// Which table a term takes in one direction: 2 · test derivative + trial derivative.
[[nodiscard]] inline int kind_along(const Topology& topology, const Term& term, int direction) {
  return 2 * derivative_along(topology, term.test_derivative, direction) +
         derivative_along(topology, term.trial_derivative, direction);
}

/// What one direction's coefficient data is contracted with. A "point" is a quadrature point, or
/// in a cut cell the index of a Bernstein moment.
class AxisTable {
 public:
  /// With `constant`, each cell's points are summed into one, which leaves plain Kronecker factors.
  AxisTable(const LineRule& rule, bool constant)
      : cells_(rule.cells), order_(rule.order), positions_(rule.points) {
    positions_.resize(positions_.size() + lanes);
    entries_.reserve((constant ? cells_.size() : std::ssize(rule.points)) * 4 * order_ * order_);
    for (Index cell = cells_.begin; cell < cells_.end; ++cell) {
      const Range points = rule.points_in(cell);
      append_cell(constant ? 1 : points.size(), [&](int test, int trial, int a, double* row) {
        for (Index k = points.begin; k < points.end; ++k, row += constant ? 0 : order_) {
          const double weight = rule.weights[test][k * order_ + a];
          for (int b = 0; b < order_; ++b) row[b] += weight * rule.values[trial][k * order_ + b];
        }
      });
    }
  }

  /// The coefficients of B_i · B_j in t^k (1 - t)^(2p - k).
  AxisTable(const Direction& direction, Range cells) : cells_(cells), order_(direction.order()) {
    for (Index cell = cells.begin; cell < cells.end; ++cell) {
      append_cell(2 * order_ - 1, [&](int test, int trial, int a, double* rows) {
        const double* left = direction.bernstein.coefficients(cell, test) + a * order_;
        const double* right = direction.bernstein.coefficients(cell, trial);
        for (int i = 0; i < order_; ++i) {
          for (int j = 0; j < order_; ++j) {
            for (int b = 0; b < order_; ++b) {
              rows[(i + j) * order_ + b] += left[i] * right[b * order_ + j];
            }
          }
        }
      });
    }
  }

  [[nodiscard]] int points(Index cell) const {
    return static_cast<int>(first_point(cell + 1) - first_point(cell));
  }

  [[nodiscard]] int points(Range cells) const {
    return static_cast<int>(first_point(cells.end) - first_point(cells.begin));
  }

  [[nodiscard]] const double* positions(Index cell) const { return &positions_[first_point(cell)]; }

  /// [point][trial function on the cell], for the cell's test function a.
  [[nodiscard]] const double* entries(Index cell, Index a, int kind) const {
    return &entries_[(first_point(cell) * 4 * order_ + (a * 4 + kind) * points(cell)) * order_];
  }

 private:
  [[nodiscard]] Index first_point(Index cell) const { return first_point_[cell - cells_.begin]; }

  template <class Fill>
  void append_cell(Index points, Fill&& fill) {
    const std::size_t start = entries_.size();
    entries_.resize(start + points * 4 * order_ * order_);
    first_point_.push_back(first_point_.back() + points);
    for (int k = 0; k < 4 * order_; ++k) {
      fill(k / 2 % 2, k % 2, k / 4, &entries_[start + k * points * order_]);
    }
  }

  Range cells_;
  int order_;
  List<Index> first_point_{0};
  List<double> positions_;
  List<double> entries_;
};

}  // namespace cutspline::detail
