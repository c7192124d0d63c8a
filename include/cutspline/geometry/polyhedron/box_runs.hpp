#pragma once

#include <algorithm>
#include <array>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/cell_pieces.hpp"

namespace cutspline::detail::polyhedron {

/// Searches a list of boxes in its own order, and skips whole runs of them. That pays where
/// neighbours in the list are neighbours in space.
class BoxRuns {
 public:
  void push_back(const Brick& box) {
    for (std::size_t k = 0; k < lengths.size(); ++k) {
      if (count_ % lengths[k] == 0) runs_[k].push_back(box);
      Brick& run = runs_[k].back();
      run = {min_entries(run.lower, box.lower), max_entries(run.upper, box.upper)};
    }
    ++count_;
  }

  [[nodiscard]] const Brick& operator[](int i) const { return runs_.back()[i]; }

  /// The first box in [i, end) that is wanted, or `end`. A box around a wanted one must be wanted.
  template <class Wanted>
  [[nodiscard]] int next(int i, int end, const Wanted& wanted) const {
    while (i < end) {
      std::size_t k = 0;
      while (k < lengths.size() && (i % lengths[k] != 0 || wanted(runs_[k][i / lengths[k]]))) ++k;
      if (k == lengths.size()) return i;
      i += lengths[k];
    }
    return end;
  }

 private:
  static constexpr std::array lengths{256, 16, 1};

  std::array<List<Brick>, lengths.size()> runs_;
  int count_ = 0;
};

}  // namespace cutspline::detail::polyhedron
