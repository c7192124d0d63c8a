#pragma once

#include <algorithm>
#include <span>

#include "cutspline/linear/galerkin.hpp"
#include "cutspline/linear/sparse_matrix.hpp"

namespace cutspline::detail {

/// Lists a block row if its rows have the same columns, in whole blocks, and follow each other.
template <SparseIndex Integer>
[[nodiscard]] bool list_whole_blocks(const SparseMatrix<Integer>& matrix, int width, Index i,
                                     List<BlockMatrix::Block>& blocks) {
  const std::span<const Integer> columns = row_columns(matrix, i * width);
  const Index length = std::ssize(columns);
  for (int a = 1; a < width; ++a) {
    const std::span<const Integer> other = row_columns(matrix, i * width + a);
    if (other.data() != columns.data() + a * length || std::ssize(other) != length ||
        !std::equal(other.begin(), other.end(), columns.begin()))
      return false;
  }
  blocks.clear();
  const double* values = matrix.valuePtr() + matrix.outerIndexPtr()[i * width];
  for (Index k = 0; k < length; k += width) {
    const auto first = static_cast<int>(columns[k]);
    if (k + width > length || first % width != 0 || columns[k + width - 1] != first + width - 1)
      return false;
    blocks.push_inline({first / width, static_cast<int>(length), values + k});
  }
  return true;
}

/// Some block rows of a matrix with any pattern.
template <SparseIndex Integer>
[[nodiscard]] Shared<const BlockMatrix> blocks_of(const SparseMatrix<Integer>& matrix, int width,
                                                  const List<Index>& rows, bool mirrored) {
  const auto result = share<BlockMatrix>(matrix.rows() / width, width, mirrored);
  constexpr Index chunk = 64;
  const Index count = std::ssize(rows);
  parallel_for_with<RowScratch>((count + chunk - 1) / chunk, [&](Index c, RowScratch& s) {
    for (Index k = c * chunk; k < std::min(count, (c + 1) * chunk); ++k) {
      if (list_whole_blocks(matrix, width, rows[k], s.blocks)) {
        result->set_whole_row(rows[k], s.blocks);
        continue;
      }
      s.sum.resize(result->size(), width);
      for (Index a = 0; a < width; ++a) {
        const double* value = matrix.valuePtr() + matrix.outerIndexPtr()[rows[k] * width + a];
        for (const Integer column : row_columns(matrix, rows[k] * width + a))
          s.sum.at(static_cast<int>(column / width))[a * width + column % width] += *value++;
      }
      s.sum.move_to(*result, rows[k], true);
    }
  });
  return result;
}

/// The rows and columns `kept`, which ascend, of the matrix that a folded one stands for.
template <SparseIndex Integer>
[[nodiscard]] SparseMatrix<Integer> sparse_of(const BlockMatrix& matrix, const List<Index>& kept) {
  const Index n = matrix.width;
  List<Index> place(matrix.size() * n, -1);
  for (Index i = 0; i < std::ssize(kept); ++i) place[kept[i]] = i;
  List<BlockMatrix::Block> blocks;
  const auto for_each_entry = [&](CallbackView<void(Index, Index, double)> visit) {
    for (Index i = 0; i < matrix.size(); ++i) {
      matrix.list_row(i, blocks);
      for (const auto [j, stride, values] : blocks) {
        for (Index k = 0; k < n * n; ++k) {
          const Index row = place[i * n + k / n];
          const Index column = place[j * n + k % n];
          if (row < 0 || column < 0) continue;
          const double value = values[k / n * stride + k % n];
          visit(row, column,
                value + (matrix.mirrored && i == j ? values[k % n * stride + k / n] : 0));
          if (matrix.mirrored && i != j) visit(column, row, value);
        }
      }
    }
  };
  List<Index> starts(kept.size() + 1);
  for_each_entry([&](Index row, Index, double) { ++starts[row + 1]; });
  for (std::size_t i = 0; i < kept.size(); ++i) starts[i + 1] += starts[i];
  SparseMatrix<Integer> result = matrix_with_rows<Integer>(starts, std::ssize(kept));
  for_each_entry([&](Index row, Index column, double value) {
    result.innerIndexPtr()[starts[row]] = static_cast<Integer>(column);
    result.valuePtr()[starts[row]++] = value;
  });
  return result;
}

}  // namespace cutspline::detail
