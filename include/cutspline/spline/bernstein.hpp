#pragma once

#include <algorithm>

#include "cutspline/core/list.hpp"
#include "cutspline/spline/basis.hpp"

namespace cutspline::detail {

/// The B-splines of each cell and their derivatives, as coefficients of t^j (1 - t)^(p - j) with t
/// in [0, 1] across the cell. These are Bernstein polynomials without their binomials, in which a
/// product is a plain convolution. Small functions keep small coefficients, so slivers stay exact.
class BernsteinForm {
 public:
  explicit BernsteinForm(const Basis& basis)
      : order_(basis.degree() + 1), table_(basis.cell_count() * 2 * order_ * order_) {
    for (Index cell = 0; cell < basis.cell_count(); ++cell) extract(basis, cell);
  }

  /// [function on the cell][j], for derivative 0 or 1.
  [[nodiscard]] const double* coefficients(Index cell, int derivative) const {
    return &table_[(cell * 2 + derivative) * order_ * order_];
  }

  /// The cell's functions and their derivatives at t. `rest` is 1 - t, given apart since it may be
  /// known more exactly.
  void evaluate(Index cell, double t, double rest, CellValues& values, CellValues& slopes) const {
    CellValues powers;
    powers[0] = 1;
    for (int j = 1; j < order_; ++j) powers[j] = powers[j - 1] * t;
    double factor = 1;
    for (Index j = order_ - 2; j >= 0; --j) powers[j] *= factor *= rest;
    const double* row = coefficients(cell, 0);
    for (int a = 0; a < order_; ++a, row += order_) {
      double value = 0;
      double slope = 0;
      for (int j = 0; j < order_; ++j) {
        value += row[j] * powers[j];
        slope += row[order_ * order_ + j] * powers[j];
      }
      values[a] = value;
      slopes[a] = slope;
    }
  }

 private:
  void extract(const Basis& basis, Index cell) {
    const int p = basis.degree();
    double* values = &table_[cell * 2 * order_ * order_];
    double* slopes = values + order_ * order_;
    CellValues arguments;
    arguments.fill(basis.breakpoints()[cell]);
    CellValues previous{};
    double binomial = 1;
    for (int j = 0; j <= p; ++j) {
      const CellValues current = blossom(basis, cell, arguments.data());
      const double next_binomial = binomial * (p - j) / (j + 1);
      for (int a = 0; a <= p; ++a) {
        values[a * order_ + j] = binomial * current[a];
        if (j == 0) continue;
        // The derivative has degree p - 1; a factor t + (1 - t) raises it to p.
        const double slope = j * binomial * (current[a] - previous[a]) / cell_width(basis, cell);
        slopes[a * order_ + j - 1] += slope;
        slopes[a * order_ + j] += slope;
      }
      previous = current;
      binomial = next_binomial;
      arguments[j] = basis.breakpoints()[cell + 1];
    }
  }

  Index order_;
  List<double> table_;
};

}  // namespace cutspline::detail
