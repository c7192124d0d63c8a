#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "cutspline/core/error.hpp"
#include "cutspline/core/grid.hpp"
#include "cutspline/core/index_box.hpp"

namespace cutspline {

/// The highest degree. Beyond it the weighted rules' equations are singular in double precision.
inline constexpr int max_degree = 10;

namespace detail {

/// A derivative of the functions on the cell that starts at `knot`, at x + offset. That sum is
/// never rounded, so a point in a sliver keeps its distance from the knots.
inline void cox_de_boor(const double* knot, int degree, double x, double offset, int derivative,
                        double* values) {
  values[0] = derivative > degree ? 0 : 1;
  for (int level = 1; level <= degree; ++level) {
    const bool differentiate = level > degree - derivative;
    double carry = 0;
    for (int j = 0; j < level; ++j) {
      const double left = knot[j + 1 - level];
      const double right = knot[j + 1];
      const double share = values[j] / (right - left);
      values[j] = carry + share * (differentiate ? -level : (right - x) - offset);
      carry = share * (differentiate ? level : (x - left) + offset);
    }
    values[level] = carry;
  }
}

}  // namespace detail

/// The B-splines of one degree on one open knot vector. Cells are the non-empty knot spans; on each
/// of them degree + 1 consecutive functions are non-zero.
class Basis {
 public:
  /// Throws `InvalidArgument` unless the knots are finite, do not decrease, repeat at most
  /// degree + 1 times, and do so exactly at both ends.
  Basis(int degree, std::vector<double> knots);

  /// The smoothest basis on `cells` equal cells.
  [[nodiscard]] static Basis uniform(int degree, double lower, double upper, Index cells);

  /// The polynomial degree.
  [[nodiscard]] int degree() const { return degree_; }
  /// The number of functions.
  [[nodiscard]] Index size() const { return std::ssize(knots_) - degree_ - 1; }
  /// The number of cells.
  [[nodiscard]] Index cell_count() const { return std::ssize(first_function_); }
  /// The knots, repeats included.
  [[nodiscard]] const std::vector<double>& knots() const { return knots_; }
  /// The distinct knots: cell c runs from breakpoint c to breakpoint c + 1.
  [[nodiscard]] const std::vector<double>& breakpoints() const { return breakpoints_; }

  /// The first of the functions that are non-zero on `cell`.
  [[nodiscard]] Index first_function(Index cell) const {
    if (cell < 0 || cell >= cell_count()) {
      refuse_cell(cell);
    }
    return first_function_[cell];
  }

  /// The cell that holds x. A breakpoint belongs to the cell on its right, except the last.
  [[nodiscard]] Index cell_of(double x) const {
    if (!(x >= knots_.front() && x <= knots_.back())) {
      detail::fail(x, " lies outside the knots, which run from ", knots_.front(), " to ",
                   knots_.back());
    }
    const auto after = std::upper_bound(breakpoints_.begin(), breakpoints_.end() - 1, x);
    return after - breakpoints_.begin() - 1;
  }

  /// Fills `values` with a derivative (0 for the value) at x of the polynomial pieces that the
  /// functions from `first_function(cell)` on have on `cell`. It needs degree + 1 entries.
  void evaluate(Index cell, double x, int derivative, std::span<double> values) const {
    if (derivative < 0 || std::ssize(values) <= degree_) {
      detail::fail("derivative ", derivative, " into ", values.size(),
                   " values was asked for: ", "the order must not be negative, and there are ",
                   degree_ + 1, " values");
    }
    detail::cox_de_boor(&knots_[first_function(cell) + degree_], degree_, x, 0, derivative,
                        values.data());
  }

  /// A derivative (0 for the value) at x of all `size()` functions.
  [[nodiscard]] Eigen::VectorXd evaluate(double x, int derivative = 0) const;

  /// Equal degree and knots.
  bool operator==(const Basis& other) const {
    return degree_ == other.degree_ && knots_ == other.knots_;
  }

 private:
  static void check_degree(int degree);
  [[noreturn]] void refuse_cell(Index cell) const;
  void check_order() const;
  void check_multiplicity(double knot, int multiplicity, bool at_end) const;

  int degree_;
  std::vector<double> knots_;
  std::vector<double> breakpoints_;
  detail::List<Index> first_function_;
};

namespace detail {

/// One number for each function on a cell.
using CellValues = std::array<double, max_degree + 1>;

[[nodiscard]] inline double cell_width(const Basis& basis, Index cell) {
  return basis.breakpoints()[cell + 1] - basis.breakpoints()[cell];
}

/// The functions that are non-zero somewhere on `cells`.
[[nodiscard]] inline Range functions_on(const Basis& basis, Range cells) {
  if (cells.empty()) return {};
  return {basis.first_function(cells.begin),
          basis.first_function(cells.end - 1) + basis.degree() + 1};
}

/// The cells on which each function is non-zero.
[[nodiscard]] inline List<Range> supports(const Basis& basis) {
  List<Range> result(basis.size());
  for (Index cell = 0; cell < basis.cell_count(); ++cell) {
    for (int a = 0; a <= basis.degree(); ++a) {
      Range& support = result[basis.first_function(cell) + a];
      support = hull(support, Range{cell, cell + 1});
    }
  }
  return result;
}

/// How often breakpoint k appears among the knots.
[[nodiscard]] inline int multiplicity(const Basis& basis, Index k) {
  if (k == 0 || k == basis.cell_count()) return basis.degree() + 1;
  return static_cast<int>(basis.first_function(k) - basis.first_function(k - 1));
}

/// The blossoms, at `degree` arguments, of the polynomial pieces on a cell. With the inner knots of
/// any B-spline as arguments, they are the pieces' coefficients in that B-spline.
/// `knot` points to the one at which the cell starts.
[[nodiscard]] inline CellValues blossom(const double* knot, int degree, const double* arguments) {
  CellValues values{1};
  for (int level = 1; level <= degree; ++level) {
    double carry = 0;
    for (int j = 0; j < level; ++j) {
      const double share = values[j] / (knot[j + 1] - knot[j + 1 - level]);
      values[j] = carry + share * (knot[j + 1] - arguments[level - 1]);
      carry = share * (arguments[level - 1] - knot[j + 1 - level]);
    }
    values[level] = carry;
  }
  return values;
}

[[nodiscard]] inline CellValues blossom(const Basis& basis, Index cell, const double* arguments) {
  return blossom(basis.knots().data() + basis.first_function(cell) + basis.degree(), basis.degree(),
                 arguments);
}

/// The mean of a function's inner knots: its coefficient in the spline x.
[[nodiscard]] inline double greville(const Basis& basis, Index function) {
  double sum = 0;
  for (int k = 1; k <= basis.degree(); ++k) sum += basis.knots()[function + k];
  return sum / basis.degree();
}

}  // namespace detail
}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/spline/basis.ipp"
#endif
