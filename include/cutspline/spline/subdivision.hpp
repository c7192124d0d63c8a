#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "cutspline/spline/basis.hpp"

namespace cutspline {
namespace detail {

/// One row of a subdivision matrix: the share of a fine function in the coarse ones from `first`
/// on.
struct SubdivisionRow {
  Index first;
  CellValues values;
};

/// The Oslo algorithm. `fine` may cover only a part of `coarse`.
[[nodiscard]] inline SubdivisionRow subdivision_row(const Basis& coarse, const Basis& fine,
                                                    Index function) {
  const Index cell = coarse.cell_of(fine.knots()[function]);
  return {coarse.first_function(cell), blossom(coarse, cell, &fine.knots()[function + 1])};
}

/// The basis on `cells` alone: what knot insertion leaves between two discontinuities.
[[nodiscard]] inline Basis restricted(const Basis& basis, Range cells) {
  std::vector<double> knots;
  for (Index k = cells.begin; k <= cells.end; ++k) {
    const bool at_end = k == cells.begin || k == cells.end;
    knots.insert(knots.end(), at_end ? basis.degree() + 1 : multiplicity(basis, k),
                 basis.breakpoints()[k]);
  }
  return {basis.degree(), std::move(knots)};
}

}  // namespace detail

/// The basis with further knots, in any order. Its space holds that of `basis`.
[[nodiscard]] inline Basis insert_knots(const Basis& basis, std::vector<double> knots) {
  for (const double knot : knots) {
    if (!(knot > basis.knots().front() && knot < basis.knots().back())) {
      detail::fail("cannot insert the knot ", knot, ": it must lie strictly between ",
                   basis.knots().front(), " and ", basis.knots().back());
    }
  }
  knots.insert(knots.end(), basis.knots().begin(), basis.knots().end());
  std::sort(knots.begin(), knots.end());
  return {basis.degree(), std::move(knots)};
}

/// The fine.size() × coarse.size() matrix S that takes a spline's coarse coefficients to its fine
/// ones: coarse function j is Σ_i S(i, j) · fine function i.
[[nodiscard]] inline Eigen::SparseMatrix<double, Eigen::RowMajor> subdivision_matrix(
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
