#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// A few indices out of many. Reading them in order takes time in proportion to the few.
class Marks {
 public:
  void resize(Index size) { words_.resize(size / 64 + 1); }

  void mark(std::size_t index) { mark_bits(index / 64, std::uint64_t{1} << index % 64); }

  /// Marks begin, ..., end - 1.
  void mark(std::size_t begin, std::size_t end) {
    while (begin < end) {
      const std::size_t count = std::min(end - begin, 64 - begin % 64);
      mark_bits(begin / 64, ~std::uint64_t{0} >> (64 - count) << begin % 64);
      begin += count;
    }
  }

  /// Replaces `found` by the marked indices, ascending, and clears the marks.
  [[gnu::noinline]] void drain(List<int>& found) {
    found.clear();
    std::sort(used_.begin(), used_.end());
    for (const Index word : used_) {
      for (std::uint64_t bits = std::exchange(words_[word], 0); bits != 0; bits &= bits - 1)
        found.push_inline(static_cast<int>(64 * word + std::countr_zero(bits)));
    }
    used_.clear();
  }

 private:
  void mark_bits(std::size_t word, std::uint64_t bits) {
    if (words_[word] == 0) used_.push_back(static_cast<Index>(word));
    words_[word] |= bits;
  }

  List<std::uint64_t> words_;
  List<Index> used_;
};

}  // namespace cutspline::detail
