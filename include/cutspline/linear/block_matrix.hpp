#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <span>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/marks.hpp"
#include "cutspline/core/pool.hpp"
#include "cutspline/core/schedule.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/linear/values.hpp"

namespace cutspline::detail {

/// A sparse matrix S of square blocks. A row keeps its columns as runs of consecutive blocks, which
/// are the lines of the grid, so indices take next to no room and products need no gathering.
/// If it is `mirrored` it stands for S + Sᵀ, so half of a symmetric matrix is enough.
class BlockMatrix {
 public:
  struct Run {
    int first;
    int count;
  };

  /// The values are [run][row in the block][column in the run].
  struct Row {
    std::span<const Run> runs;
    const double* values = nullptr;
  };

  /// Entry (a, b) is values[a · stride + b].
  struct Block {
    int column;
    int stride;
    const double* values;
  };

  BlockMatrix(Index block_rows, int block_size, bool is_mirrored)
      : width(block_size), mirrored(is_mirrored), rows_(block_rows) {}

  [[nodiscard]] Index size() const { return std::ssize(rows_); }
  [[nodiscard]] const Row& row(Index i) const { return rows_[i]; }

  /// Stores the blocks that are not zero, and removes the others from the list. Columns ascend.
  /// Each row is set once. Threads may set different rows at once.
  [[gnu::noinline]] void set_row(Index i, List<Block>& blocks, double diagonal_factor = 1) {
    const int n = width;
    blocks.erase_if([n](const Block& block) {
      for (int a = 0; a < n; ++a) {
        for (int b = 0; b < n; ++b) {
          if (block.values[a * block.stride + b] != 0) return false;
        }
      }
      return true;
    });
    const Index size = std::ssize(blocks);
    blocks_ += size;
    Index runs = 0;
    for (Index k = 0; k < size; ++k) runs += starts_run(blocks, k) ? 1 : 0;
    static_assert(sizeof(Run) == sizeof(double));
    Run* run = pool_.take<Run>(runs + size * n * n, alignof(double));
    auto* to = reinterpret_cast<double*>(run + runs);
    rows_[i] = {{run, static_cast<std::size_t>(runs)}, to};
    for (Index begin = 0, end = 0; begin < size; begin = end) {
      for (++end; end < size && !starts_run(blocks, end);) ++end;
      *run++ = {blocks[begin].column, static_cast<int>(end - begin)};
      for (int a = 0; a < n; ++a) {
        for (Index k = begin; k < end; ++k) {
          const double factor = blocks[k].column == i ? diagonal_factor : 1;
          const double* from = blocks[k].values + Index{a} * blocks[k].stride;
          for (int b = 0; b < n; ++b) *to++ = factor * from[b];
        }
      }
    }
  }

  /// Stores what is needed of a whole row of the matrix that this one stands for.
  void set_whole_row(Index i, List<Block>& blocks) {
    while (mirrored && !blocks.empty() && blocks.back().column > i) blocks.pop_back();
    set_row(i, blocks, mirrored ? 0.5 : 1);
  }

  /// Makes another matrix a block on the diagonal, from row `first` on. Its values are shared.
  void adopt(const Shared<const BlockMatrix>& part, Index first) {
    for (Index i = 0; i < part->size(); ++i) {
      const Row& from = part->row(i);
      Run* runs = pool_.take<Run>(std::ssize(from.runs));
      rows_[first + i] = {{runs, from.runs.size()}, from.values};
      for (const Run run : from.runs) *runs++ = {static_cast<int>(first) + run.first, run.count};
    }
    blocks_ += part->blocks_;
    adopted_.push_back(part.owner());
  }

  /// Replaces `blocks` by those of a row of S.
  [[gnu::noinline]] void list_row(Index i, List<Block>& blocks) const {
    blocks.clear();
    const double* values = rows_[i].values;
    for (const Run run : rows_[i].runs) {
      for (int k = 0; k < run.count; ++k)
        blocks.push_inline({run.first + k, run.count * width, values + Index{k} * width});
      values += Index{run.count} * width * width;
    }
  }

  /// How many values are stored.
  [[nodiscard]] double entries() const { return static_cast<double>(blocks_) * width * width; }

  [[nodiscard, gnu::noinline]] Values diagonal() const {
    Values result(size() * width);
    for (Index i = 0; i < size(); ++i) {
      const double* values = rows_[i].values;
      for (const auto [first, count] : rows_[i].runs) {
        for (Index a = 0; a < width && first <= i && i < first + count; ++a)
          result[i * width + a] = (mirrored ? 2 : 1) * values[(a * count + i - first) * width + a];
        values += Index{count} * width * width;
      }
    }
    return result;
  }

  /// y = block row i of S, times x. `y` has `width` values.
  [[gnu::noinline]] void row_times(Index i, const double* x, double* y) const {
    int a = 0;
    for (; a + 3 <= width; a += 3) gather<3>(rows_[i], a, x, y + a);
    for (; a < width; ++a) gather<1>(rows_[i], a, x, y + a);
  }

  /// y += the transpose of block row i of S, times x. `x` has `width` values.
  [[gnu::noinline]] void add_transposed(Index i, const double* x, double* y) const {
    int a = 0;
    for (; a + 3 <= width; a += 3) scatter<3>(rows_[i], a, x + a, y);
    for (; a < width; ++a) scatter<1>(rows_[i], a, x + a, y);
  }

  /// An order for tasks that each use some rows with `row_times` and `add_transposed`, and write to
  /// those rows' places in the vectors.
  [[nodiscard, gnu::noinline]] Schedule schedule(const List<List<int>>& rows_of_tasks) const {
    constexpr int grain = 4;
    List<List<int>> touched(rows_of_tasks.size());
    parallel_for_with<Marks>(std::ssize(touched), [&](Index task, Marks& marks) {
      marks.resize(size() / grain + 1);
      for (const int i : rows_of_tasks[task]) {
        marks.mark(i / grain);
        for (const Run run : rows_[i].runs)
          marks.mark(run.first / grain, (run.first + run.count - 1) / grain + 1);
      }
      marks.drain(touched[task]);
    });
    return {touched, size() / grain + 1};
  }

  const int width;
  const bool mirrored;

 private:
  static bool starts_run(const List<Block>& blocks, Index k) {
    return k == 0 || blocks[k].column != blocks[k - 1].column + 1;
  }

  template <int Rows>
  void gather(const Row& from, int first_row, const double* x, double* y) const {
    Pack sums[Rows] = {};
    double tails[Rows] = {};
    const double* values = from.values;
    for (const Run run : from.runs) {
      const Index length = Index{run.count} * width;
      const double* own = values + first_row * length;
      const double* in = x + Index{run.first} * width;

      Index k = 0;
      for (; k + lanes <= length; k += lanes) {
        for (int a = 0; a < Rows; ++a) sums[a] += load(own + a * length + k) * load(in + k);
      }
      for (int rest = 1; rest < lanes && k < length; ++rest, ++k) {
        for (int a = 0; a < Rows; ++a) tails[a] += own[a * length + k] * in[k];
      }
      values += length * width;
    }
    for (int a = 0; a < Rows; ++a) {
      for (int lane = 0; lane < lanes; ++lane) tails[a] += sums[a][lane];
      y[a] = tails[a];
    }
  }

  template <int Rows>
  void scatter(const Row& from, int first_row, const double* x, double* y) const {
    double factors[Rows];
    std::copy_n(x, Rows, factors);
    const double* values = from.values;
    for (const Run run : from.runs) {
      const Index length = Index{run.count} * width;
      const double* own = values + first_row * length;
      double* out = y + Index{run.first} * width;

      Index k = 0;
      for (; k + lanes <= length; k += lanes) {
        Pack sum = load(out + k);
        for (int a = 0; a < Rows; ++a) sum += factors[a] * load(own + a * length + k);
        store(out + k, sum);
      }
      for (int rest = 1; rest < lanes && k < length; ++rest, ++k) {
        double sum = out[k];
        for (int a = 0; a < Rows; ++a) sum += factors[a] * own[a * length + k];
        out[k] = sum;
      }
      values += length * width;
    }
  }

  List<Row> rows_;
  std::atomic<Index> blocks_ = 0;
  List<Owner> adopted_;
  Pool pool_{"the next part of the matrix"};
};

}  // namespace cutspline::detail
