#pragma once

#include <array>
#include <utility>

#include "cutspline/assembly/axis_table.hpp"
#include "cutspline/core/view.hpp"
#include "cutspline/domain/cell_functions.hpp"
#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// One number for each function on a cell, or for each of its Bernstein polynomials.
using CellTensor = std::array<double, (max_degree + 1) * (max_degree + 1) * (max_degree + 1)>;

/// Multiplies the slowest index of `in` by a square matrix and makes it the fastest of `out`.
inline void turn_index(const StridedView& matrix, const RowsView<const double>& in, double* out) {
  for (Index r = 0; r < in.columns; ++r) {
    for (Index o = 0; o < matrix.columns; ++o) {
      double sum = 0;
      for (Index i = 0; i < in.rows; ++i) sum += matrix(i, o) * in.row(i)[r];
      *out++ = sum;
    }
  }
}

/// Changes basis on a cell, in place, on a tensor stored as [x][y][z]. Forwards, spline
/// coefficients become the Bernstein coefficients of a derivative (0 for the value, 1 + axis).
/// `transposed`, Bernstein moments become integrals against that derivative of each B-spline.
inline void change_basis(const Topology& topology, const Index3& cell, int derivative,
                         bool transposed, double* values) {
  CellTensor first;
  CellTensor second;
  const std::array<double*, 4> stages{values, first.data(), second.data(), values};
  for (int d = 0; d < 3; ++d) {
    const Index order = topology.orders[d];
    const Index rest = product(topology.orders) / order;
    const StridedView matrix{topology.directions[d].bernstein.coefficients(
                                 cell[d], derivative_along(topology, derivative, d)),
                             order, order, order};
    turn_index(transposed ? matrix.transposed() : matrix, {stages[d], order, rest, rest},
               stages[d + 1]);
  }
}

}  // namespace cutspline::detail
