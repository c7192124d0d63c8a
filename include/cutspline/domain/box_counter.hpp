#pragma once

#include <cstdint>

#include "cutspline/core/index_box.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// Counts the marked entries of any box of a 3D array in constant time.
class BoxCounter {
 public:
  BoxCounter() = default;

  template <class Marked>
  BoxCounter(const Index3& counts, Marked&& marked)
      : sizes_{counts[0] + 1, counts[1] + 1, counts[2] + 1}, sums_(product(sizes_)) {
    for (Index k = 0, flat = 0; k < counts[2]; ++k) {
      for (Index j = 0; j < counts[1]; ++j) {
        std::uint32_t line = 0;
        for (Index i = 1; i <= counts[0]; ++i) {
          line += marked(flat++) ? 1 : 0;
          sums_[place(i, j + 1, k + 1)] =
              line + sums_[place(i, j, k + 1)] + sums_[place(i, j + 1, k)] - sums_[place(i, j, k)];
        }
      }
    }
  }

  /// Sums wrap around, which leaves the count of any box of fewer than 2³² entries right.
  [[nodiscard]] Index operator()(const IndexBox<3>& box) const {
    auto line = [&](Index j, Index k) {
      return sums_[place(box[0].end, j, k)] - sums_[place(box[0].begin, j, k)];
    };
    return line(box[1].end, box[2].end) - line(box[1].begin, box[2].end) -
           line(box[1].end, box[2].begin) + line(box[1].begin, box[2].begin);
  }

 private:
  [[nodiscard]] Index place(Index i, Index j, Index k) const {
    return (k * sizes_[1] + j) * sizes_[0] + i;
  }

  Index3 sizes_{};
  List<std::uint32_t> sums_;
};

}  // namespace cutspline::detail
