#pragma once

#include <cmath>

#include "cutspline/core/list.hpp"
#include "cutspline/core/view.hpp"
#include "cutspline/linear/values.hpp"

namespace cutspline::detail {

/// The solution of least norm of equations · x = right_side, by Householder's reflections, which
/// overwrite both. The rows are scaled and none is dropped: at high degree the small ones matter as
/// much as the large. Eigen's QR would add seconds to every header-only build.
[[nodiscard]] inline Values least_norm_solution(const RowsView<double>& equations,
                                                Values& right_side) {
  const Index n = equations.columns;
  const auto product_from = [n](Index first, const double* a, const double* b) {
    double sum = 0;
    for (Index k = first; k < n; ++k) sum += a[k] * b[k];
    return sum;
  };
  for (Index j = 0; j < equations.rows; ++j) {
    double* row = equations.row(j);
    const double scale = 1 / std::sqrt(product_from(0, row, row));
    for (Index k = 0; k < n; ++k) row[k] *= scale;
    right_side[j] *= scale;
  }
  Values weights(equations.rows);
  Values x(n);
  // Reflector j is 1 at j, followed by the rest of row j.
  const auto reflect = [&](Index j, double* values) {
    const double step = weights[j] * (values[j] + product_from(j + 1, equations.row(j), values));
    values[j] -= step;
    for (Index k = j + 1; k < n; ++k) values[k] -= step * equations.row(j)[k];
  };
  for (Index j = 0; j < equations.rows; ++j) {
    double* row = equations.row(j);
    const double diagonal = -std::copysign(std::sqrt(product_from(j, row, row)), row[j]);
    weights[j] = (diagonal - row[j]) / diagonal;
    for (Index k = j + 1; k < n; ++k) row[k] /= row[j] - diagonal;
    for (Index later = j + 1; later < equations.rows; ++later) reflect(j, equations.row(later));
    for (Index k = 0; k < j; ++k) right_side[j] -= row[k] * x[k];
    x[j] = right_side[j] / diagonal;
  }
  for (Index j = equations.rows - 1; j >= 0; --j) reflect(j, x.data());
  return x;
}

}  // namespace cutspline::detail
