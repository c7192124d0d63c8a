#pragma once

#include <mutex>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/index_box.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// The Bernstein moments of the function 1 on the pieces of a cut cell. Any thread may use them.
class KeptMoments {
 public:
  /// `values` are those of one piece after another. Fewer than it has already are ignored.
  [[gnu::noinline]] void keep(const Index3& sizes, int pieces, const double* values) {
    const std::lock_guard lock(mutex_);
    if (serves(sizes, pieces)) return;
    sizes_ = sizes;
    pieces_ = pieces;
    values_.assign(values, values + pieces * product(sizes));
  }

  [[nodiscard]] bool has(const Index3& sizes, int pieces) {
    const std::lock_guard lock(mutex_);
    return serves(sizes, pieces);
  }

  /// Writes those of one of so many pieces, if it can.
  [[nodiscard, gnu::noinline]] bool get(const Index3& sizes, int piece, int pieces, double* out) {
    const std::lock_guard lock(mutex_);
    if (!serves(sizes, pieces)) return false;
    const Index size = product(sizes_);
    List<double> own(&values_[piece * size], &values_[piece * size] + size);
    for (int k = pieces; k < pieces_; ++k) add_multiple(own.data(), 1, &values_[k * size], size);
    // t + (1 - t) = 1, so two neighbours add up to a moment of one degree less.
    const Index3 strides{sizes_[1] * sizes_[2], sizes_[2], 1};
    for (int d = 0; d < 3; ++d) {
      for (Index n = sizes_[d]; n > sizes[d]; --n) {
        for (Index i = 0; i + strides[d] < size; ++i) own[i] += own[i + strides[d]];
      }
    }
    for (Index line = 0; line < sizes[0] * sizes[1]; ++line) {
      out = std::copy_n(&own[line / sizes[1] * strides[0] + line % sizes[1] * strides[1]], sizes[2],
                        out);
    }
    return true;
  }

 private:
  [[nodiscard]] bool serves(const Index3& sizes, int pieces) const {
    return (pieces == pieces_ || pieces == 1) && sizes[0] <= sizes_[0] && sizes[1] <= sizes_[1] &&
           sizes[2] <= sizes_[2];
  }

  std::mutex mutex_;
  Index3 sizes_{};
  int pieces_ = 0;
  List<double> values_;
};

}  // namespace cutspline::detail
