#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <mutex>

#include "cutspline/core/huge_pages.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/memory.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// Memory for many arrays whose sizes are not known ahead. They never move, and are freed all at
/// once. Any thread may take from it.
class Pool {
 public:
  /// `what` names the contents if memory runs out.
  explicit Pool(const char* what) : what_(what) {}

  /// Not initialised. The alignment is a power of two up to 64.
  template <class Item>
  [[nodiscard]] Item* take(Index count, std::size_t alignment = alignof(Item)) {
    return static_cast<Item*>(take_bytes(count * sizeof(Item), alignment));
  }

 private:
  [[gnu::noinline]] void* take_bytes(std::size_t bytes, std::size_t alignment) {
    const std::lock_guard lock(mutex_);
    if (next_ == nullptr || std::align(alignment, bytes, next_, left_) == nullptr) {
      // The largest size is one that allocators give back to the system when it is freed.
      constexpr std::size_t largest = std::size_t{64} << 20;
      chunk_ = chunk_ < largest / 64 ? 4 * chunk_ : largest;
      const std::size_t size = std::max(chunk_, bytes + alignment);
      require_memory(static_cast<double>(size), what_);
      List<char>& chunk = chunks_.emplace_back();
      chunk.reserve(size);
      // Only now, since other threads go on taking after one has thrown.
      next_ = chunk.data();
      left_ = size;
      prefer_huge_pages(next_, left_);
      std::align(alignment, bytes, next_, left_);
    }
    void* taken = next_;
    next_ = static_cast<char*>(next_) + bytes;
    left_ -= bytes;
    return taken;
  }

  const char* what_;
  std::mutex mutex_;
  List<List<char>> chunks_;
  std::size_t chunk_ = 1 << 14;
  void* next_ = nullptr;
  std::size_t left_ = 0;
};

}  // namespace cutspline::detail
