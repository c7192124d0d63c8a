#pragma once

#include <type_traits>

#include "cutspline/core/shared.hpp"

// Both classes stand in for `std::function`, which compiles a dozen functions for each callable.

namespace cutspline::detail {

template <class Signature>
class CallbackView;

/// Refers to a const callable, which must outlive it.
template <class Result, class... Arguments>
class CallbackView<Result(Arguments...)> {
 public:
  CallbackView() = default;

  template <class Callable>
    requires(!std::is_base_of_v<CallbackView, Callable>)
  CallbackView(const Callable& callable)
      : object_(&callable), call_([](const void* erased, Arguments... arguments) -> Result {
          return (*static_cast<const Callable*>(erased))(arguments...);
        }) {}

  explicit operator bool() const { return call_ != nullptr; }
  Result operator()(Arguments... arguments) const { return call_(object_, arguments...); }

 private:
  const void* object_ = nullptr;
  Result (*call_)(const void*, Arguments...) = nullptr;
};

/// Owns a const callable, which its copies share.
template <class Signature>
class Callback : public CallbackView<Signature> {
 public:
  Callback() = default;

  template <class Callable>
    requires(!std::is_base_of_v<CallbackView<Signature>, Callable>)
  Callback(Callable callable) {
    const auto* object = new Callable(static_cast<Callable&&>(callable));
    owner_ = {object, [](const void* erased) { delete static_cast<const Callable*>(erased); }};
    CallbackView<Signature>::operator=(*object);
  }

  // No moves, which would leave a view without its owner.
  Callback(const Callback&) = default;
  Callback& operator=(const Callback&) = default;

 private:
  Owner owner_;
};

}  // namespace cutspline::detail
