#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>

namespace cutspline::detail {

/// A share in an object of any type.
class Owner {
 public:
  Owner() = default;
  [[gnu::noinline]] Owner(const void* object, void (*destroy)(const void*))
      : count_(object, destroy) {}

  [[gnu::noinline]] Owner(const Owner&) noexcept = default;
  Owner(Owner&&) noexcept = default;
  [[gnu::noinline]] Owner& operator=(const Owner&) noexcept = default;
  [[gnu::noinline]] Owner& operator=(Owner&&) noexcept = default;
  [[gnu::noinline]] ~Owner() = default;

 private:
  std::shared_ptr<const void> count_;
};

/// A `std::shared_ptr` whose counting is compiled once. That, or a `std::unique_ptr`, instantiates
/// some thirty functions for each type, in every file that uses the library. One that has been
/// moved from is not null.
template <class Object>
class Shared {
 public:
  Shared() = default;
  Shared(std::nullptr_t /*none*/) {}

  /// Takes over an object made by `new`.
  explicit Shared(Object* object)
      : object_(object),
        owner_(object, [](const void* erased) { delete static_cast<const Object*>(erased); }) {}

  /// An object that `owner` keeps alive.
  Shared(Object* object, const Owner& owner) : object_(object), owner_(owner) {}

  template <class Other>
    requires std::is_convertible_v<Other*, Object*>
  Shared(Shared<Other> other)
      : object_(other.object_), owner_(static_cast<Owner&&>(other.owner_)) {}

  [[nodiscard]] Object* get() const { return object_; }
  [[nodiscard]] const Owner& owner() const { return owner_; }
  Object* operator->() const { return object_; }
  Object& operator*() const { return *object_; }
  explicit operator bool() const { return object_ != nullptr; }

 private:
  template <class Other>
  friend class Shared;

  Object* object_ = nullptr;
  Owner owner_;
};

template <class Object, class... Arguments>
[[nodiscard]] Shared<Object> share(Arguments&&... arguments) {
  return Shared<Object>(new Object(static_cast<Arguments&&>(arguments)...));
}

}  // namespace cutspline::detail
