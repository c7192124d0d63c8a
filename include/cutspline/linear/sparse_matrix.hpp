#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <array>
#include <concepts>
#include <limits>
#include <span>

#include "cutspline/core/huge_pages.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/memory.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline {

/// The integer type of a sparse matrix's indices.
template <class Integer>
concept SparseIndex = std::signed_integral<Integer>;

/// The matrices that the library makes: Eigen's, stored by rows.
template <SparseIndex Integer = int>
using SparseMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor, Integer>;

/// The caller's own arrays of a matrix in compressed sparse rows, counted from zero.
template <SparseIndex Integer>
struct CsrView {
  std::span<Integer> row_starts;  ///< One per row, and one past the end.
  std::span<Integer> columns;     ///< One per nonzero, ascending within each row.
  std::span<double> values;       ///< One per nonzero.
};

namespace detail {

template <SparseIndex Integer>
[[nodiscard]] CsrView<Integer> view_of(SparseMatrix<Integer>& matrix) {
  const auto size = static_cast<std::size_t>(matrix.data().size());
  return {{matrix.outerIndexPtr(), static_cast<std::size_t>(matrix.rows() + 1)},
          {matrix.innerIndexPtr(), size},
          {matrix.valuePtr(), size}};
}

template <SparseIndex Integer>
void check_index_type(Index nonzeros) {
  if (nonzeros > std::numeric_limits<Integer>::max()) {
    fail<TooLarge>("the matrix has ", nonzeros, " nonzeros, too many for ", 8 * sizeof(Integer),
                   "-bit indices: use 64-bit indices or the matrix-free operator");
  }
}

/// Room for a square matrix, not initialised. Throws `TooLarge` unless it fits its index type and
/// the memory.
template <SparseIndex Integer>
[[nodiscard]] SparseMatrix<Integer> allocate_matrix(Index rows, Index nonzeros) {
  check_index_type<Integer>(nonzeros);
  require_memory(static_cast<double>(nonzeros) * (sizeof(double) + sizeof(Integer)), "the matrix");
  SparseMatrix<Integer> matrix(rows, rows);
  matrix.resizeNonZeros(nonzeros);
  prefer_huge_pages(matrix.valuePtr(), nonzeros * sizeof(double));
  prefer_huge_pages(matrix.innerIndexPtr(), nonzeros * sizeof(Integer));
  return matrix;
}

/// The same with its row starts set.
template <SparseIndex Integer>
[[nodiscard]] SparseMatrix<Integer> matrix_with_rows(const List<Index>& starts, Index rows) {
  SparseMatrix<Integer> matrix = allocate_matrix<Integer>(rows, starts.back());
  for (Index i = 0; i <= rows; ++i) matrix.outerIndexPtr()[i] = static_cast<Integer>(starts[i]);
  return matrix;
}

template <SparseIndex Integer>
[[nodiscard]] std::span<const Integer> row_columns(const SparseMatrix<Integer>& matrix, Index row) {
  const Integer* starts = matrix.outerIndexPtr();
  const Integer length =
      matrix.isCompressed() ? starts[row + 1] - starts[row] : matrix.innerNonZeroPtr()[row];
  return {matrix.innerIndexPtr() + starts[row], static_cast<std::size_t>(length)};
}

template <SparseIndex Integer>
[[nodiscard]] double diagonal_entry(const SparseMatrix<Integer>& matrix, Index row) {
  const std::span<const Integer> columns = row_columns(matrix, row);
  const Integer* end = columns.data() + columns.size();
  const Integer* found = std::lower_bound(columns.data(), end, row);
  return found != end && *found == row ? matrix.valuePtr()[found - matrix.innerIndexPtr()] : 0;
}

/// Of a square matrix. Eigen's own is slow to compile.
template <SparseIndex Integer>
[[nodiscard]] SparseMatrix<Integer> transposed(const SparseMatrix<Integer>& matrix) {
  List<Index> starts(matrix.rows() + 1);
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (const Integer column : row_columns(matrix, row)) ++starts[column + 1];
  }
  for (Index row = 0; row < matrix.rows(); ++row) starts[row + 1] += starts[row];
  SparseMatrix<Integer> result = matrix_with_rows<Integer>(starts, matrix.rows());
  for (Index row = 0; row < matrix.rows(); ++row) {
    const double* value = matrix.valuePtr() + matrix.outerIndexPtr()[row];
    for (const Integer column : row_columns(matrix, row)) {
      result.innerIndexPtr()[starts[column]] = static_cast<Integer>(row);
      result.valuePtr()[starts[column]++] = *value++;
    }
  }
  return result;
}

/// Long rows need several sums: one alone would wait on itself.
template <SparseIndex Integer>
[[nodiscard]] double row_times(const SparseMatrix<Integer>& matrix, Index row, const double* x) {
  const std::span<const Integer> columns = row_columns(matrix, row);
  const double* values = matrix.valuePtr() + matrix.outerIndexPtr()[row];
  std::array<double, 4> sums{};
  std::size_t k = 0;
  for (; k + 4 <= columns.size(); k += 4) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < 4; ++i) sums[i] += values[k + i] * x[columns[k + i]];
  }
  for (; k < columns.size(); ++k) sums[0] += values[k] * x[columns[k]];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace detail
}  // namespace cutspline
