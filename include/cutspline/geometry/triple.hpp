#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/core/error.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// A point or a direction in the cut-cell engines. Their functions are not templates, so Eigen's
/// expressions in them would be instantiated by every file that includes the library.
using Triple = std::array<double, 3>;

[[nodiscard]] inline Triple operator+(const Triple& a, const Triple& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
[[nodiscard]] inline Triple operator-(const Triple& a, const Triple& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}
[[nodiscard]] inline Triple operator-(const Triple& a) { return {-a[0], -a[1], -a[2]}; }
[[nodiscard]] inline Triple operator*(double factor, const Triple& a) {
  return {factor * a[0], factor * a[1], factor * a[2]};
}
[[nodiscard]] inline Triple operator/(const Triple& a, double divisor) {
  return {a[0] / divisor, a[1] / divisor, a[2] / divisor};
}
inline void operator+=(Triple& a, const Triple& b) { a = a + b; }
inline void operator-=(Triple& a, const Triple& b) { a = a - b; }

[[nodiscard]] inline double dot(const Triple& a, const Triple& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

[[nodiscard]] inline Triple cross(const Triple& a, const Triple& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

[[nodiscard]] inline double norm(const Triple& a) { return std::sqrt(dot(a, a)); }

/// Zero stays zero.
[[nodiscard]] inline Triple normalised(const Triple& a) { return dot(a, a) > 0 ? a / norm(a) : a; }

[[nodiscard]] inline Triple all_entries(double value) { return {value, value, value}; }
[[nodiscard]] inline double entry_sum(const Triple& a) { return a[0] + a[1] + a[2]; }
[[nodiscard]] inline double min_entry(const Triple& a) {
  return std::min(std::min(a[0], a[1]), a[2]);
}
[[nodiscard]] inline double max_entry(const Triple& a) {
  return std::max(std::max(a[0], a[1]), a[2]);
}

/// The first place of the largest entry.
[[nodiscard]] inline int max_axis(const Triple& a) {
  const int first = a[1] > a[0] ? 1 : 0;
  return a[2] > a[first] ? 2 : first;
}

[[nodiscard]] inline Triple abs_entries(const Triple& a) {
  return {std::abs(a[0]), std::abs(a[1]), std::abs(a[2])};
}
[[nodiscard]] inline Triple min_entries(const Triple& a, const Triple& b) {
  return {std::min(a[0], b[0]), std::min(a[1], b[1]), std::min(a[2], b[2])};
}
[[nodiscard]] inline Triple max_entries(const Triple& a, const Triple& b) {
  return {std::max(a[0], b[0]), std::max(a[1], b[1]), std::max(a[2], b[2])};
}
[[nodiscard]] inline Triple multiply_entries(const Triple& a, const Triple& b) {
  return {a[0] * b[0], a[1] * b[1], a[2] * b[2]};
}
[[nodiscard]] inline Triple invert_entries(const Triple& a) {
  return {1 / a[0], 1 / a[1], 1 / a[2]};
}

/// A `Box` in three coordinates. In a plane problem its third side has no length.
struct Brick {
  Triple lower{};
  Triple upper{};

  [[nodiscard]] double side(int axis) const { return upper[axis] - lower[axis]; }
  [[nodiscard]] double radius() const { return norm(upper - lower) / 2; }

  /// The coordinate at the fraction t of a side: exact at both ends and never outside.
  [[nodiscard]] double at(int axis, double t) const {
    return t >= 1 ? upper[axis] : std::min(lower[axis] + t * side(axis), upper[axis]);
  }
  [[nodiscard]] Triple at(const Triple& t) const { return {at(0, t[0]), at(1, t[1]), at(2, t[2])}; }
  [[nodiscard]] Triple centre() const { return at({0.5, 0.5, 0.5}); }
};

[[nodiscard]] inline double volume(const Brick& box) {
  return box.side(0) * box.side(1) * box.side(2);
}

[[nodiscard]] inline Brick widened(const Brick& box, double margin) {
  return {box.lower - all_entries(margin), box.upper + all_entries(margin)};
}

[[nodiscard]] inline bool are_apart(const Brick& a, const Brick& b) {
  for (int axis = 0; axis < 3; ++axis) {
    if (a.lower[axis] > b.upper[axis] || a.upper[axis] < b.lower[axis]) return true;
  }
  return false;
}

template <int Dim>
[[nodiscard]] Triple to_triple(const Point<Dim>& x) {
  Triple result{};
  for (int d = 0; d < Dim; ++d) result[d] = x[d];
  return result;
}

/// The same for a user's input, which `what` names.
template <int Dim>
[[nodiscard]] Triple finite(const char* what, const Vector<Dim>& x) {
  Triple result{};
  for (int d = 0; d < Dim; ++d) {
    if (!std::isfinite(x[d])) fail(what, " is ", tuple_text(x), ": it must be finite");
    result[d] = x[d];
  }
  return result;
}

template <int Dim>
[[nodiscard]] Point<Dim> to_point(const Triple& x) {
  Point<Dim> result;
  for (int d = 0; d < Dim; ++d) result[d] = x[d];
  return result;
}

template <int Dim>
[[nodiscard]] Brick to_brick(const Box<Dim>& box) {
  return {to_triple(box.lower), to_triple(box.upper)};
}

}  // namespace cutspline::detail
