#pragma once

namespace cutspline::detail {

/// The one way into a public class. It befriends this, and has a private member `data()`.
struct Access {
  template <class Public>
  [[nodiscard]] static const auto& data(const Public& object) {
    return object.data();
  }

  /// For a domain.
  template <class Public>
  [[nodiscard]] static auto origin(const Public& object) {
    return object.origin();
  }

  /// For a domain, which may be refined.
  template <class Public>
  [[nodiscard]] static const auto& parts(const Public& object) {
    return object.parts_;
  }
};

template <class Public>
[[nodiscard]] const auto& data_of(const Public& object) {
  return Access::data(object);
}

}  // namespace cutspline::detail
