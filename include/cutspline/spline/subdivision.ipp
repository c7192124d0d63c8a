#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/spline/subdivision.hpp"
#include "cutspline/spline/subdivision_rows.hpp"

namespace cutspline {

CUTSPLINE_INLINE Basis insert_knots(const Basis& basis, std::vector<double> knots) {
  for (const double knot : knots) {
    if (!(knot > basis.knots().front() && knot < basis.knots().back())) {
      detail::fail("cannot insert the knot ", knot, ": it must lie strictly between ",
                   basis.knots().front(), " and ", basis.knots().back());
    }
  }
  knots.insert(knots.end(), basis.knots().begin(), basis.knots().end());
  std::sort(knots.data(), knots.data() + knots.size());
  return {basis.degree(), std::move(knots)};
}

CUTSPLINE_INLINE Eigen::SparseMatrix<double, Eigen::RowMajor> subdivision_matrix(
    const Basis& coarse, const Basis& fine) {
  const std::vector<double>& all = fine.knots();
  const std::vector<double>& some = coarse.knots();
  if (coarse.degree() != fine.degree() || all.front() != some.front() ||
      all.back() != some.back() ||
      !std::includes(all.begin(), all.end(), some.begin(), some.end())) {
    detail::fail("the bases are not nested: the fine one must have the coarse one's degree, ",
                 "interval and knots");
  }
  Eigen::SparseMatrix<double, Eigen::RowMajor> matrix(fine.size(), coarse.size());
  for (Index i = 0; i < fine.size(); ++i) {
    const detail::SubdivisionRow row = detail::subdivision_row(coarse, fine, i);
    matrix.startVec(i);
    for (int j = 0; j <= coarse.degree(); ++j) {
      if (row.values[j] != 0) matrix.insertBack(i, row.first + j) = row.values[j];
    }
  }
  matrix.finalize();
  return matrix;
}

}  // namespace cutspline
