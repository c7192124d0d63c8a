#pragma once

#include <cstddef>
#include <cstring>
#include <initializer_list>
#include <new>
#include <type_traits>
#include <utility>

namespace cutspline::detail {

/// The memory of a `List`, and all that can be done to it without knowing its items' type.
class ListStorage {
 protected:
  [[gnu::noinline]] static void* allocate(std::size_t count, std::size_t item) {
    std::size_t bytes = 0;
    if (__builtin_mul_overflow(count, item, &bytes)) throw std::bad_array_new_length();
    return ::operator new(bytes);
  }

  [[nodiscard]] std::size_t capacity_for(std::size_t count) const {
    return count > 2 * size_ ? count : 2 * size_;
  }

  [[gnu::noinline]] void grow_bytes(std::size_t count, std::size_t item) {
    void* larger = allocate(capacity_for(count), item);
    if (size_ > 0) std::memcpy(larger, data_, size_ * item);
    ::operator delete(data_);
    data_ = larger;
    capacity_ = capacity_for(count);
  }

  /// `from` must not point into this list. Null stands for zeros.
  [[gnu::noinline]] void append_bytes(const void* from, std::size_t count, std::size_t item) {
    if (count == 0) return;
    if (count > capacity_ - size_) grow_bytes(size_ + count, item);
    void* to = static_cast<char*>(data_) + size_ * item;
    from != nullptr ? std::memcpy(to, from, count * item) : std::memset(to, 0, count * item);
    size_ += count;
  }

  void* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

/// The part of `std::vector` that the engines need, with growth kept out of line. They hold about a
/// hundred kinds of array, for which `std::vector` takes a fifth of a program's compile time.
template <class Item>
class List : ListStorage {
 public:
  using value_type = Item;

  List() = default;
  explicit List(std::size_t count) : List() { construct(count); }
  List(std::size_t count, const Item& value) : List() { assign(count, value); }
  List(const Item* first, const Item* last) : List() { append(first, last); }
  List(std::initializer_list<Item> items) : List(items.begin(), items.end()) {}
  List(const List& other) : List(other.begin(), other.end()) {}
  List(List&& other) noexcept : ListStorage(other) { static_cast<ListStorage&>(other) = {}; }

  List& operator=(const List& other) {
    if (this != &other) assign(other.begin(), other.end());
    return *this;
  }
  List& operator=(List&& other) noexcept {
    List taken(static_cast<List&&>(other));
    std::swap<ListStorage>(*this, taken);
    return *this;
  }
  ~List() {
    static_assert(alignof(Item) <= __STDCPP_DEFAULT_NEW_ALIGNMENT__, "use std::vector");
    if constexpr (!std::is_trivially_destructible_v<Item>) destroy_from(0);
    ::operator delete(data_);
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] Item* data() { return static_cast<Item*>(data_); }
  [[nodiscard]] const Item* data() const { return static_cast<const Item*>(data_); }
  [[nodiscard]] Item* begin() { return static_cast<Item*>(data_); }
  [[nodiscard]] const Item* begin() const { return static_cast<const Item*>(data_); }
  [[nodiscard]] Item* end() { return static_cast<Item*>(data_) + size_; }
  [[nodiscard]] const Item* end() const { return static_cast<const Item*>(data_) + size_; }
  Item& operator[](std::size_t i) { return static_cast<Item*>(data_)[i]; }
  const Item& operator[](std::size_t i) const { return static_cast<const Item*>(data_)[i]; }
  [[nodiscard]] Item& back() { return end()[-1]; }
  [[nodiscard]] const Item& back() const { return end()[-1]; }

  void reserve(std::size_t count) {
    if (count > capacity_) grow(count);
  }

  /// New items are value-initialised.
  void resize(std::size_t count) {
    if (count <= size_) return truncate(count);
    if constexpr (!std::is_scalar_v<Item>) reserve(count);
    construct(count);
  }

  void truncate(std::size_t count) {
    if constexpr (std::is_trivially_destructible_v<Item>) {
      size_ = count;
    } else {
      destroy_from(count);
    }
  }
  void clear() { truncate(0); }
  void pop_back() { truncate(size_ - 1); }

  [[gnu::noinline]] void assign(std::size_t count, Item value) {
    clear();
    reserve(count);
    for (Item *to = begin(), *last = to + count; to != last; ++to) new (to) Item(value);
    size_ = count;
  }

  /// As with `append`, the items must be another list's.
  void assign(const Item* first, const Item* last) {
    clear();
    append(first, last);
  }

  void append(const Item* first, const Item* last) {
    if constexpr (is_plain()) {
      append_bytes(first, last - first, sizeof(Item));
    } else {
      append_each(first, last);
    }
  }

  void push_back(Item item) {
    if (size_ == capacity_) grow(size_ + 1);
    new (end()) Item(static_cast<Item&&>(item));
    ++size_;
  }

  /// The arguments must not refer to this list's items.
  template <class... Arguments>
  Item& emplace_back(Arguments&&... arguments) {
    if (size_ == capacity_) grow(size_ + 1);
    Item* item = new (end()) Item(static_cast<Arguments&&>(arguments)...);
    ++size_;
    return *item;
  }

  Item* insert(const Item* place, Item item) {
    const std::size_t at = place - begin();
    emplace_back();
    for (Item* to = end() - 1; to != begin() + at; --to) *to = static_cast<Item&&>(to[-1]);
    begin()[at] = static_cast<Item&&>(item);
    return begin() + at;
  }

  /// Removes the items that `unwanted` accepts, keeping the order. Returns their number.
  template <class Unwanted>
  std::size_t erase_if(const Unwanted& unwanted) {
    Item* kept = begin();
    for (Item& item : *this) {
      if (unwanted(item)) continue;
      if (kept != &item) *kept = static_cast<Item&&>(item);
      ++kept;
    }
    const std::size_t removed = end() - kept;
    truncate(size_ - removed);
    return removed;
  }

 private:
  /// Whether copying its bytes copies an item.
  static constexpr bool is_plain() {
    return std::is_trivially_copy_constructible_v<Item> && std::is_trivially_destructible_v<Item>;
  }

  void grow(std::size_t count) {
    if constexpr (is_plain()) {
      grow_bytes(count, sizeof(Item));
    } else {
      grow_each(count);
    }
  }

  [[gnu::noinline]] void grow_each(std::size_t count) {
    List larger;
    larger.data_ = allocate(capacity_for(count), sizeof(Item));
    larger.capacity_ = capacity_for(count);
    for (; larger.size_ < size_; ++larger.size_) {
      new (larger.end()) Item(static_cast<Item&&>(begin()[larger.size_]));
    }
    std::swap<ListStorage>(*this, larger);
  }

  [[gnu::noinline]] void append_each(const Item* first, const Item* last) {
    reserve(size_ + (last - first));
    for (; first != last; ++first, ++size_) new (end()) Item(*first);
  }

  /// Fills up to `count` items without moving any, so that a list can hold mutexes and atomics.
  void construct(std::size_t count) {
    if constexpr (std::is_scalar_v<Item>) {
      append_bytes(nullptr, count - size_, sizeof(Item));
    } else {
      construct_each(count);
    }
  }

  [[gnu::noinline]] void construct_each(std::size_t count) {
    if (data_ == nullptr) {
      data_ = allocate(count, sizeof(Item));
      capacity_ = count;
    }
    for (; size_ < count; ++size_) new (end()) Item();
  }

  [[gnu::noinline]] void destroy_from(std::size_t count) noexcept {
    while (size_ > count) begin()[--size_].~Item();
  }
};

}  // namespace cutspline::detail
