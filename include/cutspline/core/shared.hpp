#pragma once

#include <memory>

namespace cutspline::detail {

[[nodiscard, gnu::noinline]] inline std::shared_ptr<const void> own(const void* object,
                                                                    void (*destroy)(const void*)) {
  return {object, destroy};
}

/// `std::make_shared` with one kind of control block for all types. That, or a `std::unique_ptr`,
/// instantiates some thirty functions for each type, in every file that uses the library.
template <class Object, class... Arguments>
[[nodiscard]] std::shared_ptr<Object> share(Arguments&&... arguments) {
  auto* object = new Object(static_cast<Arguments&&>(arguments)...);
  return {own(object, [](const void* erased) { delete static_cast<const Object*>(erased); }),
          object};
}

}  // namespace cutspline::detail
