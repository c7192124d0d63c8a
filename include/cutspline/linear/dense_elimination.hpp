#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/buffer.hpp"
#include "cutspline/core/error.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"

namespace cutspline::detail {

/// A block of a matrix stored by columns.
struct DenseBlock {
  double* data;
  Index stride;

  [[nodiscard]] double* at(Index row, Index column) const { return data + column * stride + row; }
  [[nodiscard]] DenseBlock from(Index row, Index column) const { return {at(row, column), stride}; }
};

/// target(i, j) -= Σ_k left(i, k) · scales[k] · right(j, k), for i ≥ j and a little above. Eigen's
/// product would do, but its sums depend on the number of threads and it is slow to compile.
class LowerUpdate {
 public:
  void subtract(DenseBlock target, Index rows, Index columns, DenseBlock left, DenseBlock right,
                const double* scales, Index depth) {
    pool_.resize(thread_count());
    for (Index k = 0; k < depth; k += most_depth) {
      const Index deep = std::min(most_depth, depth - k);
      double* packed = right_.reserve((columns + tile_columns) * deep);
      pack<tile_columns>(right.from(0, k), columns, deep, scales + k, packed);
      const Index blocks = (rows + block_rows - 1) / block_rows;
      const auto subtract_block = [&](Index block, Buffer& buffer) {
        const Index first = (blocks - 1 - block) * block_rows;
        const Index last = std::min(rows, first + block_rows);
        double* own = buffer.reserve(block_rows * deep);
        pack<tile_rows>(left.from(first, k), last - first, deep, nullptr, own);
        for (Index j = 0; j < std::min(columns, last); j += tile_columns) {
          for (Index i = first; i < last; i += tile_rows) {
            if (i + tile_rows <= j) continue;
            subtract_tile(target.from(i, j), last - i, columns - j, own + (i - first) * deep,
                          packed + j * deep, deep);
          }
        }
      };
      if (rows * columns * deep > 1 << 20) {
        parallel_for_using(pool_, blocks, subtract_block);
      } else {
        for (Index block = 0; block < blocks; ++block) subtract_block(block, pool_[0]);
      }
    }
  }

 private:
  static constexpr int packs = 3;
  static constexpr int tile_rows = packs * lanes;
  static constexpr int tile_columns = vector_registers / 4;
  static constexpr Index block_rows = 192;
  static constexpr Index most_depth = 256;

  /// [tile][k][row in the tile], filled up with zeros.
  template <int Tile>
  static void pack(DenseBlock from, Index rows, Index depth, const double* scales, double* to) {
    for (Index first = 0; first < rows; first += Tile) {
      for (Index k = 0; k < depth; ++k, to += Tile) {
        const double scale = scales != nullptr ? scales[k] : 1;
        const double* column = from.at(first, k);
        if (first + Tile <= rows) {
          for (int i = 0; i < Tile; i += lanes) store(to + i, scale * load(column + i));
        } else {
          for (int i = 0; i < Tile; ++i) to[i] = first + i < rows ? scale * column[i] : 0;
        }
      }
    }
  }

  static void subtract_tile(DenseBlock target, Index rows, Index columns, const double* left,
                            const double* right, Index depth) {
    Pack sums[tile_columns * packs] = {};
    for (Index j = 0; j < std::min<Index>(columns, tile_columns); ++j) {
      for (int i = 0; i < std::min<Index>(rows, tile_rows); i += 8)
        __builtin_prefetch(target.at(i, j));
    }
    for (Index k = 0; k < depth; ++k, left += tile_rows, right += tile_columns) {
#pragma GCC unroll 24
      for (int i = 0; i < tile_columns * packs; ++i) {
        sums[i] -= right[i / packs] * load(left + i % packs * lanes);
      }
    }
    std::array<double, tile_columns * tile_rows> tile;
#pragma GCC unroll 24
    for (int i = 0; i < tile_columns * packs; ++i) store(&tile[i * lanes], sums[i]);
    for (Index j = 0; j < std::min<Index>(columns, tile_columns); ++j) {
      put<true>(target.at(0, j), &tile[j * tile_rows], std::min<Index>(rows, tile_rows));
    }
  }

  Buffer right_;
  List<Buffer> pool_;
};

/// Eliminates the first unknowns of a dense matrix of unit scale, without exchanging rows. Side 0
/// holds the lower triangle and side 1 the transposed upper one; a symmetric matrix has one side.
class DenseElimination {
 public:
  using Sides = std::array<DenseBlock, 2>;

  /// A positive `shift` says that the diagonal was raised by that much, and that the matrix may be
  /// singular without it. An unknown whose pivot is lost in rounding is then left out.
  void configure(int sides, double shift) {
    sides_ = sides;
    shift_ = shift;
  }

  /// `panel` holds the first `pivots` columns of `size` rows, `rest` the remaining square.
  void run(const Sides& panel, const Sides& rest, Index size, Index pivots, double* inverses) {
    factor(panel, size, 0, pivots, inverses);
    for (int s = 0; s < sides_; ++s) {
      update_.subtract(rest[s], size - pivots, size - pivots, panel[s].from(pivots, 0),
                       panel[sides_ - 1 - s].from(pivots, 0), inverses, pivots);
    }
  }

 private:
  void factor(const Sides& panel, Index size, Index begin, Index end, double* inverses) {
    if (end - begin > 8) {
      const Index middle = begin + ((end - begin) / 2 + 7) / 8 * 8;
      factor(panel, size, begin, middle, inverses);
      for (int s = 0; s < sides_; ++s) {
        update_.subtract(panel[s].from(middle, middle), size - middle, end - middle,
                         panel[s].from(middle, begin), panel[sides_ - 1 - s].from(middle, begin),
                         inverses + begin, middle - begin);
      }
      return factor(panel, size, middle, end, inverses);
    }
    for (Index k = begin; k < end; ++k) {
      inverses[k] = inverse_of(*panel[0].at(k, k));
      for (int s = 0; s < sides_; ++s) {
        for (Index j = k + 1; j < end; ++j) {
          const double factor = *panel[sides_ - 1 - s].at(j, k) * inverses[k];
          add_multiple(panel[s].at(j, j), -factor, panel[s].at(j, k), size - j);
        }
      }
    }
  }

  [[nodiscard]] double inverse_of(double pivot) const {
    if (!std::isfinite(pivot)) {
      fail<NotConverged>("the factorization met the pivot ", pivot,
                         ": the matrix is singular or its entries span too wide a range");
    }
    if (shift_ > 0 && pivot < shift_ / 2 && pivot > -1e-7) return 0;
    // A vanishing pivot is replaced. The iteration around the factors makes up for it.
    return std::abs(pivot) > 1e-15 ? 1 / pivot : 1e8;
  }

  int sides_ = 1;
  double shift_ = 0;
  LowerUpdate update_;
};

}  // namespace cutspline::detail
