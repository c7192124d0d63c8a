#pragma once

#include <algorithm>

#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// Items 0, 1, ... in sets that can be united. A set is known by its smallest item.
class DisjointSets {
 public:
  explicit DisjointSets(int count = 0) { add(count); }

  /// Adds items, each a set of its own.
  [[gnu::noinline]] void add(int count) {
    while (count-- > 0) parents_.push_back(static_cast<int>(parents_.size()));
  }

  [[nodiscard, gnu::noinline]] int find(int item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }

  [[gnu::noinline]] void unite(int a, int b) {
    const int first = find(a);
    const int second = find(b);
    parents_[std::max(first, second)] = std::min(first, second);
  }

  /// Gives each item the number of its set, in the order of their smallest items. Returns how many
  /// sets there are.
  [[gnu::noinline]] int number(List<int>& numbers) const {
    int count = 0;
    numbers = parents_;
    for (int item = 0; item < std::ssize(numbers); ++item)
      numbers[item] = parents_[item] == item ? count++ : numbers[parents_[item]];
    return count;
  }

 private:
  List<int> parents_;  // none is above its item
};

}  // namespace cutspline::detail
