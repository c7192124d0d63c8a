#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cutspline/spline/basis.hpp"

namespace cutspline {

CUTSPLINE_INLINE Basis::Basis(int degree, std::vector<double> knots)
    : degree_(degree), knots_(std::move(knots)) {
  check_degree(degree_);
  check_order();
  for (std::size_t i = 0, next = 0; i < knots_.size(); i = next) {
    while (next < knots_.size() && knots_[next] == knots_[i]) ++next;
    check_multiplicity(knots_[i], static_cast<int>(next - i), i == 0 || next == knots_.size());
    breakpoints_.push_back(knots_[i]);
    first_function_.push_back(static_cast<Index>(next) - degree_ - 1);
  }
  first_function_.pop_back();
}

CUTSPLINE_INLINE Basis Basis::uniform(int degree, double lower, double upper, Index cells) {
  check_degree(degree);
  const std::vector<double> breaks = detail::uniform_breaks(lower, upper, cells);
  detail::List<double> knots(degree, lower);
  knots.append(breaks.data(), breaks.data() + breaks.size());
  knots.append(degree, upper);
  return {degree, {knots.begin(), knots.end()}};
}

CUTSPLINE_INLINE Eigen::VectorXd Basis::evaluate(double x, int derivative) const {
  Eigen::VectorXd values(size());
  std::fill_n(values.data(), size(), 0.0);
  const Index cell = cell_of(x);
  evaluate(cell, x, derivative, std::span(values.data() + first_function(cell), degree_ + 1));
  return values;
}

CUTSPLINE_INLINE void Basis::check_degree(int degree) {
  if (degree < 0 || degree > max_degree) {
    detail::fail("the degree is ", degree, ": it must not be negative or exceed ", max_degree);
  }
}

CUTSPLINE_INLINE void Basis::check_order() const {
  for (std::size_t i = 0; i < knots_.size(); ++i) {
    if (!std::isfinite(knots_[i] - knots_[0])) {
      detail::fail("knot ", i, " is ", knots_[i], ": knots must be finite");
    }
    if (i > 0 && knots_[i] < knots_[i - 1]) {
      detail::fail("knot ", i, " (", knots_[i], ") is smaller than knot ", i - 1, " (",
                   knots_[i - 1], "): knots must not decrease");
    }
  }
  if (knots_.empty() || knots_.front() == knots_.back()) {
    detail::fail("the ", knots_.size(), " knots span no interval: two must be distinct");
  }
}

CUTSPLINE_INLINE void Basis::check_multiplicity(double knot, int multiplicity, bool at_end) const {
  if (multiplicity > degree_ + 1 || (at_end && multiplicity <= degree_)) {
    detail::fail("the knot ", knot, " appears ", multiplicity, " times: at degree ", degree_,
                 at_end ? " an open knot vector has each end exactly " : " the limit is ",
                 degree_ + 1, " times");
  }
}

CUTSPLINE_INLINE void Basis::refuse_cell(Index cell) const {
  detail::fail("cell ", cell, " does not exist: the basis has ", cell_count(), " cells");
}

}  // namespace cutspline
