#pragma once

#include <Eigen/SparseCore>
#include <vector>

#include "cutspline/spline/basis.hpp"

namespace cutspline {
/// The basis with further knots, in any order. Its space holds that of `basis`.
[[nodiscard]] CUTSPLINE_INLINE Basis insert_knots(const Basis& basis, std::vector<double> knots);

/// The fine.size() × coarse.size() matrix S that takes a spline's coarse coefficients to its fine
/// ones: coarse function j is Σ_i S(i, j) · fine function i.
[[nodiscard]] CUTSPLINE_INLINE Eigen::SparseMatrix<double, Eigen::RowMajor> subdivision_matrix(
    const Basis& coarse, const Basis& fine);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/spline/subdivision.ipp"
#endif
