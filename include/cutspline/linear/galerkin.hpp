#pragma once

#include <algorithm>
#include <span>
#include <utility>

#include "cutspline/core/buffer.hpp"
#include "cutspline/core/index_box.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/linear/block_matrix.hpp"
#include "cutspline/linear/transfer.hpp"

namespace cutspline::detail {

/// One row of blocks, summed in any order.
class BlockSum {
 public:
  [[gnu::noinline]] void resize(Index columns, int width) {
    width_ = width;
    stride_ = width == 1 ? 1 : padded(Index{width} * width);
    values_.resize(columns * stride_);
    marks_.resize(columns);
  }

  /// The room that `add` reads of a block.
  [[nodiscard]] Index stride() const { return stride_; }

  /// A block, by rows.
  [[nodiscard]] double* at(int column) {
    marks_.mark(column);
    return &values_[column * stride_];
  }

  /// Adds a block times each share to that one's column. A `Width` of 0 stands for any.
  template <int Width>
  void add(std::span<const Transfer::Share> shares, const double* __restrict block) {
    const Index stride = Width > 0 ? padded(Width * Width) : stride_;
    for (const Transfer::Share& share : shares) {
      double* __restrict to = at(share.index);
      if (share.components != Transfer::all) [[unlikely]] {
        for (int k = 0; k < width_ * width_; ++k) to[k] += share.weight_of(k % width_) * block[k];
      } else if (stride == 1) {
        *to += share.weight * *block;
      } else {
        for (Index k = 0; k < stride; k += lanes)
          store(to + k, load(to + k) + share.weight * load(block + k));
      }
    }
  }

  /// Hands the sum to a row of a matrix, and starts anew. If `whole`, as `set_whole_row` does.
  [[gnu::noinline]] void move_to(BlockMatrix& matrix, Index row, bool whole = false) {
    marks_.drain(columns_);
    blocks_.clear();
    for (const int column : columns_)
      blocks_.push_inline({column, width_, &values_[column * stride_]});
    whole ? matrix.set_whole_row(row, blocks_) : matrix.set_row(row, blocks_);
    for (const int column : columns_) std::fill_n(&values_[column * stride_], stride_, 0.0);
  }

 private:
  int width_ = 0;
  Index stride_ = 0;
  Values values_;
  Marks marks_;
  List<int> columns_;
  List<BlockMatrix::Block> blocks_;
};

/// What one thread needs to make rows.
struct RowScratch {
  BlockSum sum;
  List<BlockMatrix::Block> blocks;
};

/// Forms rows of Qᵀ S Q: first a sum of rows of S, then that sum times Q.
class GalerkinProduct {
 public:
  GalerkinProduct(const Transfer& map, const Transfer& transposed)
      : map_(map), transposed_(transposed), scratch_(thread_count()) {}

  /// `matrix` must have the rows that the map spreads these ones to.
  [[gnu::noinline]] void form(const BlockMatrix& matrix, Range rows, BlockMatrix& result) {
    constexpr Index chunk = 16;
    parallel_for_using(scratch_, (rows.size() + chunk - 1) / chunk, [&](Index k, Scratch& s) {
      const Index n = matrix.width;
      s.fine.resize(matrix.size() * n * n);
      s.marks.resize(matrix.size());
      s.coarse.resize(map_.columns, matrix.width);
      const Index first = rows.begin + k * chunk;
      for (Index row = first; row < std::min(rows.end, first + chunk); ++row) {
        const std::span<const Transfer::Share> shares = transposed_.row(row);
        if (n == 3 && shares.size() == 1 && shares[0].components == Transfer::all) {
          map_row(matrix.row(shares[0].index), shares[0].weight, s);
        } else {
          sum_rows(matrix, row, s);
          map_columns(matrix, s);
        }
        s.coarse.move_to(result, row);
      }
    });
  }

 private:
  struct Scratch {
    Values fine;  // [row in the block][column]
    Marks marks;
    List<int> columns;
    Values block;
    BlockSum coarse;
  };

  /// Most rows of an extension or a hierarchy come from one alone, and need no sum. For blocks
  /// of 3.
  void map_row(const BlockMatrix::Row& from, double weight, Scratch& s) const {
    std::array<double, padded(9)> block{};
    const double* values = from.values;
    for (const auto [first, count] : from.runs) {
      for (Index k = 0; k < count; ++k) {
        for (Index i = 0; i < 9; ++i) block[i] = weight * values[(i / 3 * count + k) * 3 + i % 3];
        s.coarse.add<3>(map_.row(first + k), block.data());
      }
      values += Index{9} * count;
    }
  }

  void sum_rows(const BlockMatrix& matrix, Index row, Scratch& s) const {
    const Index n = matrix.width;
    for (const Transfer::Share& share : transposed_.row(row)) {
      const BlockMatrix::Row& from = matrix.row(share.index);
      for (const auto [first, count] : from.runs) s.marks.mark(first, first + count);
      Index a = 0;
      for (; a + 3 <= n; a += 3) add_rows<3>(from, share, a, matrix, s.fine.data());
      for (; a < n; ++a) add_rows<1>(from, share, a, matrix, s.fine.data());
    }
  }

  template <int Rows>
  static void add_rows(const BlockMatrix::Row& from, const Transfer::Share& share, Index first_row,
                       const BlockMatrix& matrix, double* sums) {
    const Index n = matrix.width;
    const Index stride = fine_stride(matrix);
    double weights[Rows];
    for (int a = 0; a < Rows; ++a) weights[a] = share.weight_of(first_row + a);
    const double* values = from.values;
    for (const auto [first, count] : from.runs) {
      const Index length = count * n;
      const double* own = values + first_row * length;
      double* to = sums + first_row * stride + first * n;
      Index k = 0;
      for (; k + lanes <= length; k += lanes) {
        for (int a = 0; a < Rows; ++a)
          store(to + a * stride + k,
                load(to + a * stride + k) + weights[a] * load(own + a * length + k));
      }
      for (int rest = 1; rest < lanes && k < length; ++rest, ++k) {
        for (int a = 0; a < Rows; ++a) to[a * stride + k] += weights[a] * own[a * length + k];
      }
      values += length * n;
    }
  }

  static Index fine_stride(const BlockMatrix& matrix) { return matrix.size() * matrix.width; }

  void map_columns(const BlockMatrix& matrix, Scratch& s) const {
    const Index n = matrix.width;
    s.block.resize(s.coarse.stride());
    s.marks.drain(s.columns);
    for (const int column : s.columns) {
      for (Index a = 0; a < n; ++a) {
        double* from = &s.fine[(a * matrix.size() + column) * n];
        for (Index b = 0; b < n; ++b) s.block[a * n + b] = std::exchange(from[b], 0);
      }
      n == 3 ? s.coarse.add<3>(map_.row(column), s.block.data())
             : s.coarse.add<0>(map_.row(column), s.block.data());
    }
  }

  const Transfer& map_;
  const Transfer& transposed_;
  List<Scratch> scratch_;
};

/// A mirrored matrix with its blocks above the diagonal added to those below. Any other is returned
/// as it is.
[[nodiscard, gnu::noinline]] inline Shared<const BlockMatrix> folded(
    const Shared<const BlockMatrix>& matrix) {
  using Block = BlockMatrix::Block;
  if (!matrix->mirrored) return matrix;
  const int n = matrix->width;
  List<List<Block>> above(matrix->size());  // by column; a block's `column` is its row
  List<Block> blocks;
  for (int i = 0; i < matrix->size(); ++i) {
    matrix->list_row(i, blocks);
    for (const Block& block : blocks) {
      if (block.column > i) above[block.column].push_inline({i, block.stride, block.values});
    }
  }
  const auto result = share<BlockMatrix>(matrix->size(), n, true);
  parallel_for_with<RowScratch>(matrix->size(), [&](Index i, RowScratch& scratch) {
    auto& [sum, own] = scratch;
    sum.resize(matrix->size(), n);
    matrix->list_row(i, own);
    for (const bool is_above : {false, true}) {
      for (const Block& block : is_above ? above[i] : own) {
        if (block.column > i) break;
        double* to = sum.at(block.column);
        const Index down = is_above ? 1 : block.stride;
        const Index across = is_above ? block.stride : 1;
        for (Index a = 0; a < n; ++a) {
          for (Index b = 0; b < n; ++b) *to++ += block.values[a * down + b * across];
        }
      }
    }
    sum.move_to(*result, i);
  });
  return result;
}

/// Qᵀ A Q. It is mirrored if A is, but not folded.
[[nodiscard, gnu::noinline]] inline Shared<const BlockMatrix> galerkin(const BlockMatrix& matrix,
                                                                       const Transfer& map) {
  const auto result = share<BlockMatrix>(map.columns, matrix.width, matrix.mirrored);
  GalerkinProduct(map, map.transposed()).form(matrix, {0, map.columns}, *result);
  return result;
}

}  // namespace cutspline::detail
