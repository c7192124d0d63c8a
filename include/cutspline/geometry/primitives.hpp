#pragma once

#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "cutspline/geometry/shape.hpp"

namespace cutspline {
namespace detail::implicit {

[[nodiscard]] CUTSPLINE_INLINE SharedFunction plane_function();
[[nodiscard]] CUTSPLINE_INLINE SharedFunction round_function(int dimension);

}  // namespace detail::implicit

/// The points behind the plane through `point`. The normal points out of the material and may have
/// any length but zero.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> half_space(const Point<Dim>& point, const Vector<Dim>& outward_normal) {
  namespace im = detail::implicit;
  return im::shape_of<Dim>(
      im::plane_function(),
      im::frame_along(detail::finite("the half-space's point", point),
                      im::unit("the half-space's normal", outward_normal), 0, 1));
}

/// A ball, or in 2D a disc.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> ball(const Point<Dim>& centre, double radius) {
  namespace im = detail::implicit;
  return im::shape_of<Dim>(im::round_function(Dim),
                           im::upright_frame(detail::finite("the ball's centre", centre),
                                             im::positive("the ball's radius", radius)));
}

/// The axis-aligned box between two corners, or in 2D a rectangle. `names` are those of its sides:
/// lower x, upper x, lower y, and so on. Sides with an empty name stay unnamed.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> cuboid(
    const Point<Dim>& lower, const Point<Dim>& upper,
    const std::array<std::string, static_cast<std::size_t>(2 * Dim)>& names = {}) {
  std::vector<Shape<Dim>> sides;
  for (int side = 0; side < 2 * Dim; ++side) {
    const int axis = side / 2;
    if (!(lower[axis] < upper[axis]) || !std::isfinite(upper[axis] - lower[axis])) {
      detail::fail("the cuboid runs from ", detail::tuple_text(lower), " to ",
                   detail::tuple_text(upper), ": its corners must be finite, the lower one first");
    }
    Vector<Dim> normal = Vector<Dim>::Zero();
    normal[axis] = side % 2 == 0 ? -1 : 1;
    const Shape<Dim> plane = half_space<Dim>(side % 2 == 0 ? lower : upper, normal);
    sides.push_back(names[side].empty() ? plane : plane.named(names[side]));
  }
  return intersection_of(sides);
}

/// The endless cylinder about the line through `point` along `axis`. Half-spaces give it ends.
[[nodiscard]] CUTSPLINE_INLINE Shape<3> cylinder(const Point<3>& point, const Vector<3>& axis,
                                                 double radius);

/// The points within `tube_radius` of the circle of `radius` about `axis`. The tube must be the
/// smaller of the two.
[[nodiscard]] CUTSPLINE_INLINE Shape<3> torus(const Point<3>& centre, const Vector<3>& axis,
                                              double radius, double tube_radius);

/// The points where g = sin X cos Y + sin Y cos Z + sin Z cos X is below `level`, with
/// X = 2π x / period and so on. At level 0 it fills half of space; g stays within ±1.5.
[[nodiscard]] CUTSPLINE_INLINE Shape<3> gyroid(double period, double level = 0);

/// The wall where the `gyroid` function lies between -level and level.
[[nodiscard]] CUTSPLINE_INLINE Shape<3> gyroid_sheet(double period, double level);

/// The points where cos X + cos Y + cos Z is below `level`, with X = 2π x / period and so on.
[[nodiscard]] CUTSPLINE_INLINE Shape<3> schwarz_p(double period, double level = 0);

/// The wall where the `schwarz_p` function lies between -level and level.
[[nodiscard]] CUTSPLINE_INLINE Shape<3> schwarz_p_sheet(double period, double level);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/geometry/primitives.ipp"
#endif
