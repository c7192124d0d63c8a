#pragma once

#include <algorithm>
#include <cstring>

#include "cutspline/core/huge_pages.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/pack.hpp"

namespace cutspline::detail {

/// The updates that the fronts of a factorization pass on. One square serves each front in turn,
/// and those that wait are kept as triangles on a stack, so no page is touched for the first time
/// twice.
class Updates {
 public:
  /// The largest has so many rows, and a side of those that wait so many entries at most.
  Updates(int sides, Index rows, Index entries) : sides_(sides), square_(rows * rows + lanes) {
    values_.reserve(sides * (square_ + entries));
    prefer_huge_pages(values_.data(), sides * (square_ + entries) * sizeof(double));
  }

  [[nodiscard]] static Index packed(Index rows) { return rows * (rows + 1) / 2; }

  [[nodiscard]] double* current(int side) { return values_.data() + side * square_; }

  /// The lower triangle of a front's update, column by column.
  [[nodiscard]] const double* waiting(Index front, int side) const {
    const Waiting* found = stack_.end() - 1;
    while (found->front != front) --found;
    return values_.data() + found->start + side * found->size;
  }

  /// Drops the updates of some fronts, and keeps the current one, which has so many rows.
  [[gnu::noinline]] void replace(const List<Index>& children, Index front, Index rows) {
    stack_.erase_if(
        [&](const Waiting& each) { return std::ranges::count(children, each.front) > 0; });
    Index top = sides_ * square_;
    for (Waiting& each : stack_) {
      if (each.start != top)
        std::memmove(values_.data() + top, values_.data() + each.start,
                     sides_ * each.size * sizeof(double));
      each.start = top;
      top += sides_ * each.size;
    }
    if (rows > 0) stack_.push_back({front, top, packed(rows)});
    double* to = values_.data() + top;
    for (int side = 0; side < sides_; ++side) {
      for (Index j = 0; j < rows; ++j) to = std::copy_n(current(side) + j * rows + j, rows - j, to);
    }
  }

 private:
  struct Waiting {
    Index front;
    Index start;
    Index size;  // of one side
  };

  int sides_;
  Index square_;
  List<double> values_;  // only reserved
  List<Waiting> stack_;
};

}  // namespace cutspline::detail
