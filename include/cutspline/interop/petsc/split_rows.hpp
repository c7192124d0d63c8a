#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <span>
#include <vector>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/huge_pages.hpp"
#include "cutspline/core/index_box.hpp"
#include "cutspline/linear/sparse_matrix.hpp"

namespace cutspline::detail::distributed {

/// A rank's rows as PETSc stores them: one compressed matrix for its own columns, counted from its
/// first, and one for all others. A pattern is a list of ascending ranges of blocks.
template <SparseIndex Integer>
class SplitRows {
 public:
  struct Part {
    std::vector<Integer> starts{0};
    std::unique_ptr<Integer[]> columns;
    std::unique_ptr<double[]> values;
  };

  SplitRows(Range own_blocks, int components) : own_(own_blocks), components_(components) {}

  /// First, for each own block in turn.
  void count_block(std::span<const Range> pattern) {
    std::array<Index, 2> lengths{};
    for_each_piece(pattern, [&](int side, Index, Index length) { lengths[side] += length; });
    for (int side = 0; side < 2; ++side) {
      std::vector<Integer>& starts = parts[side].starts;
      for (int c = 0; c < components_; ++c) {
        starts.push_back(static_cast<Integer>(sizes_[side] += lengths[side]));
      }
    }
  }

  [[nodiscard]] Index nonzeros() const { return sizes_[0] + sizes_[1]; }

  /// Second.
  void allocate() {
    for (int side = 0; side < 2; ++side) {
      Part& part = parts[side];
      part.columns = std::make_unique_for_overwrite<Integer[]>(sizes_[side]);
      part.values = std::make_unique_for_overwrite<double[]>(sizes_[side]);
      prefer_huge_pages(part.columns.get(), sizes_[side] * sizeof(Integer));
      prefer_huge_pages(part.values.get(), sizes_[side] * sizeof(double));
    }
  }

  /// Third: the columns of an own block's rows, with zeros in them.
  void start_block(Index block, std::span<const Range> pattern) {
    const Index row = (block - own_.begin) * components_;
    std::array<Integer*, 2> ends{parts[0].columns.get() + parts[0].starts[row],
                                 parts[1].columns.get() + parts[1].starts[row]};
    for_each_piece(pattern, [&](int side, Index column, Index length) {
      std::iota(ends[side], ends[side] + length, static_cast<Integer>(column));
      ends[side] += length;
    });
    for (Part& part : parts) {
      const Index first = part.starts[row];
      const Index length = part.starts[row + 1] - first;
      Integer* columns = part.columns.get() + first;
      for (int c = 1; c < components_; ++c) std::copy_n(columns, length, columns + c * length);
      std::fill_n(part.values.get() + first, length * components_, 0.0);
    }
  }

  /// Adds factor · values to a row whose own pattern includes `pattern`.
  void add(Index block, int component, std::span<const Range> pattern, double factor,
           std::span<const double> values) {
    const Index row = (block - own_.begin) * components_ + component;
    std::array<Index, 2> next{parts[0].starts[row], parts[1].starts[row]};
    const std::array<Index, 2> ends{parts[0].starts[row + 1], parts[1].starts[row + 1]};
    const bool fills_row = std::ssize(values) == ends[0] - next[0] + ends[1] - next[1];
    const double* from = values.data();
    for_each_piece(pattern, [&](int side, Index column, Index length) {
      const Integer* columns = parts[side].columns.get();
      while (!fills_row && columns[next[side]] != column) next[side] += components_;
      add_multiple(&parts[side].values[next[side]], factor, from, length);
      next[side] += length;
      from += length;
    });
  }

  std::array<Part, 2> parts;  // own columns, other columns

 private:
  /// Calls visit(part, first column as stored, number of columns), in the pattern's order.
  template <class Visit>
  void for_each_piece(std::span<const Range> pattern, Visit&& visit) const {
    for (const Range blocks : pattern) {
      const auto piece = [&](int side, Range within, Index origin) {
        const Range part = intersect(blocks, within);
        if (!part.empty())
          visit(side, (part.begin - origin) * components_, part.size() * components_);
      };
      piece(1, {0, own_.begin}, 0);
      piece(0, own_, own_.begin);
      piece(1, {own_.end, blocks.end}, 0);
    }
  }

  Range own_;
  int components_;
  std::array<Index, 2> sizes_{};
};

}  // namespace cutspline::detail::distributed
