#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "cutspline/core/list.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// Numbers keys, each of `width` doubles, in the order of their first appearance.
class KeyTable {
 public:
  explicit KeyTable(int width) : width_(width) {}

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] const double* key(Index number) const { return &keys_[number * width_]; }
  [[nodiscard]] const List<double>& keys() const { return keys_; }

  /// Spares an empty table from growing until it has `count` keys.
  void reserve(Index count) {
    keys_.reserve(count * width_);
    slots_.assign(std::bit_ceil(static_cast<std::size_t>(2 * count + 1)), -1);
  }

  /// A new key gets the number that `size()` had before.
  [[nodiscard, gnu::noinline]] Index number(const double* given) {
    if (2 * size_ >= static_cast<Index>(slots_.size())) {
      slots_.assign(slots_.empty() ? 64 : 4 * slots_.size(), -1);
      for (Index i = 0; i < size_; ++i) slot(key(i)) = i;
    }
    Index& found = slot(given);
    if (found < 0) {
      for (int d = 0; d < width_; ++d) keys_.push_inline(given[d]);
      found = size_++;
    }
    return found;
  }

  /// The number of a key, or -1.
  [[nodiscard]] Index find(const double* given) const {
    return slots_.empty() ? -1 : slots_[place_of(given)];
  }

 private:
  Index& slot(const double* given) { return slots_[place_of(given)]; }

  [[nodiscard]] std::size_t place_of(const double* given) const {
    std::uint64_t hash = 0;
    for (int d = 0; d < width_; ++d) {
      hash ^= std::bit_cast<std::uint64_t>(given[d] + 0.0);  // -0 becomes 0
      hash = (hash ^ (hash >> 32)) * 0x9E3779B97F4A7C15U;
      hash ^= hash >> 29;
    }
    for (;; ++hash) {
      const std::size_t place = hash & (slots_.size() - 1);
      const Index found = slots_[place];
      if (found < 0) return place;
      int equal = 0;
      while (equal < width_ && key(found)[equal] == given[equal]) ++equal;
      if (equal == width_) return place;
    }
  }

  int width_;
  Index size_ = 0;
  List<double> keys_;
  List<Index> slots_;
};

/// Values that are made once for each key and never move. All caches share the code of `KeyTable`,
/// where a `std::map` would be compiled anew for each.
template <class Value>
class Cache {
 public:
  explicit Cache(int key_width) : keys_(key_width) {}
  Cache(const Cache&) = delete;
  Cache& operator=(const Cache&) = delete;
  [[gnu::noinline]] ~Cache() {
    for (const Value* value : values_) delete value;
  }

  /// `make()` gives the value if the key is new. It must not use this cache.
  template <class Make>
  Value& at(const double* key, const Make& make) {
    const Index number = keys_.number(key);
    values_.resize(keys_.size());
    if (values_[number] == nullptr) values_[number] = new Value(make());
    return *values_[number];
  }

 private:
  KeyTable keys_;
  List<Value*> values_;
};

/// A key of numbers that a double holds exactly.
template <class... Numbers>
[[nodiscard]] std::array<double, sizeof...(Numbers)> key_of(Numbers... numbers) {
  return {static_cast<double>(numbers)...};
}

}  // namespace cutspline::detail
