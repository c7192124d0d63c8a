#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/core/error.hpp"
#include "cutspline/core/types.hpp"
#include "cutspline/geometry/implicit/level_function.hpp"

namespace cutspline::detail::implicit {

inline double positive(const char* what, double value) {
  if (!(value >= 1e-100 && value <= 1e100)) {
    fail(what, " is ", value, ": it must be positive, between 1e-100 and 1e100");
  }
  return value;
}

/// Clears components that are only rounding, so that a quarter turn leaves a shape on the axes.
[[nodiscard]] inline Triple cleaned(Triple x) {
  const double small = 4 * epsilon * norm(x);
  for (double& component : x) component = std::abs(component) > small ? component : 0;
  return x;
}

template <int Dim>
[[nodiscard]] Triple unit(const char* what, const Vector<Dim>& direction) {
  Triple x = finite(what, direction);
  const double largest = max_entry(abs_entries(x));
  if (largest == 0) fail(what, " is ", tuple_text(direction), ": it must not be zero");
  for (double& component : x) component /= largest;
  return cleaned(1 / norm(x) * x);
}

/// A frame whose local coordinate `which` runs along the unit vector `direction`.
[[nodiscard]] inline Frame frame_along(const Triple& origin, const Triple& direction, int which,
                                       double length) {
  Triple other{};
  int least = 2;
  for (int d = 0; d < 2; ++d)
    least = std::abs(direction[d]) < std::abs(direction[least]) ? d : least;
  other[least] = 1;
  const Triple second = cross(other, direction);
  Frame frame{origin, {}};
  frame.rows[which] = 1 / length * direction;
  frame.rows[(which + 1) % 3] = 1 / (length * norm(second)) * second;
  frame.rows[(which + 2) % 3] = cross(direction, frame.rows[(which + 1) % 3]);
  return frame;
}

[[nodiscard]] inline Frame upright_frame(const Triple& origin, double length) {
  Frame frame{origin};
  for (Triple& row : frame.rows) row = 1 / length * row;
  return frame;
}

inline void add_operand(Solid& group, const Solid& operand) {
  Formula formula = operand.formula;
  const int first = static_cast<int>(group.level_sets.size());
  formula.for_each_leaf([&](Formula::Term& term) { term.value += first; });
  group.formula.append(formula);
  group.level_sets.append(operand.level_sets.begin(), operand.level_sets.end());
}

[[nodiscard]] inline Solid translated(Solid solid, const Triple& offset) {
  for (LevelSet& set : solid.level_sets) {
    set.frame.origin += offset;
  }
  return solid;
}

[[nodiscard]] inline Solid scaled(Solid solid, double factor, const Triple& centre) {
  positive("the scale factor", factor);
  for (LevelSet& set : solid.level_sets) {
    for (int d = 0; d < 3; ++d) {
      set.frame.origin[d] = centre[d] + factor * (set.frame.origin[d] - centre[d]);
      set.frame.rows[d] = 1 / factor * set.frame.rows[d];
    }
  }
  return solid;
}

[[nodiscard]] inline Solid rotated(Solid solid, double angle, const Triple& axis,
                                   const Triple& centre) {
  if (!std::isfinite(angle)) fail("the angle is ", angle, ": it must be finite");
  const Triple circle = cleaned({std::cos(angle), std::sin(angle), 0});
  const auto turn = [&](const Triple& x) {
    const Triple across = cross(axis, x);
    Triple result;
    for (int d = 0; d < 3; ++d) {
      const double along = dot(axis, x) * axis[d];
      result[d] = along + circle[0] * (x[d] - along) + circle[1] * across[d];
    }
    return result;
  };
  for (LevelSet& set : solid.level_sets) {
    Triple& origin = set.frame.origin;
    origin = turn(origin - centre) + centre;
    for (Triple& row : set.frame.rows) row = cleaned(turn(row));
  }
  return solid;
}

}  // namespace cutspline::detail::implicit
