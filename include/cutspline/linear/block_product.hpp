#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "cutspline/linear/block_matrix.hpp"

namespace cutspline::detail {

/// Products with all rows of a finished `BlockMatrix`, which must outlive this object.
class BlockProduct {
 public:
  [[gnu::noinline]] explicit BlockProduct(const BlockMatrix& matrix) : matrix_(matrix) {
    // Waking the threads is worth it only for some hundred thousand entries.
    constexpr double chunk_entries = 1 << 18;
    const double rows = chunk_entries * static_cast<double>(matrix.size()) / (1 + matrix.entries());
    const auto chunk = static_cast<Index>(std::min(1 + rows, 1e9));
    for (int i = 0; i < matrix.size(); ++i) {
      if (i % chunk == 0) chunks_.emplace_back();
      chunks_.back().push_inline(i);
    }
    schedule_ =
        matrix.mirrored ? matrix.schedule(chunks_) : Schedule(List<List<int>>(chunks_.size()), 0);
  }

  /// y = A x. With `wanted`, only the marked rows of S take part.
  void apply(const double* x, double* y, const std::uint8_t* wanted = nullptr) const {
    std::fill_n(y, matrix_.size() * matrix_.width, 0.0);
    run(x, y, matrix_.mirrored ? y : nullptr, wanted);
  }

  /// Adds S x to `direct` and Sᵀ x to `transposed`. Either may be null, and they may be the same.
  [[gnu::noinline]] void run(const double* x, double* direct, double* transposed,
                             const std::uint8_t* wanted = nullptr) const {
    const Index n = matrix_.width;
    schedule_.run(false, thread_count(), [&](int chunk, int) {
      std::array<double, 32> sums{};
      for (const int i : chunks_[chunk]) {
        if (wanted != nullptr && wanted[i] == 0) continue;
        if (direct != nullptr) {
          matrix_.row_times(i, x, sums.data());
          for (Index a = 0; a < n; ++a) direct[i * n + a] += sums[a];
        }
        if (transposed != nullptr) matrix_.add_transposed(i, x + i * n, transposed);
      }
    });
  }

 private:
  const BlockMatrix& matrix_;
  List<List<int>> chunks_;
  Schedule schedule_;
};

}  // namespace cutspline::detail
