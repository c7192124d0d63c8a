#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <numbers>
#include <string>
#include <vector>

#include "cutspline/geometry/implicit/quadric.hpp"
#include "cutspline/geometry/implicit/smooth_fields.hpp"
#include "cutspline/geometry/shape.hpp"

namespace cutspline {

/// The points behind the plane through `point`. The normal points out of the material and may have
/// any length but zero.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> half_space(const Point<Dim>& point, const Vector<Dim>& outward_normal) {
  namespace im = detail::implicit;
  return im::shape_of<Dim>(
      std::make_shared<const im::PlaneField>(),
      im::frame_along(im::finite("the half-space's point", point),
                      im::unit("the half-space's normal", outward_normal), 0, 1));
}

/// A ball, or in 2D a disc.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> ball(const Point<Dim>& centre, double radius) {
  namespace im = detail::implicit;
  return im::shape_of<Dim>(std::make_shared<const im::RoundField>(Dim),
                           im::upright_frame(im::finite("the ball's centre", centre),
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
[[nodiscard]] inline Shape<3> cylinder(const Point<3>& point, const Vector<3>& axis,
                                       double radius) {
  namespace im = detail::implicit;
  return im::shape_of<3>(std::make_shared<const im::RoundField>(2),
                         im::frame_along(im::finite("the cylinder's point", point),
                                         im::unit("the cylinder's axis", axis), 2,
                                         im::positive("the cylinder's radius", radius)));
}

/// The points within `tube_radius` of the circle of `radius` about `axis`. The tube must be the
/// smaller of the two.
[[nodiscard]] inline Shape<3> torus(const Point<3>& centre, const Vector<3>& axis, double radius,
                                    double tube_radius) {
  namespace im = detail::implicit;
  const im::Frame frame =
      im::frame_along(im::finite("the torus's centre", centre), im::unit("the torus's axis", axis),
                      2, im::positive("the torus's radius", radius));
  if (im::positive("the torus's tube radius", tube_radius) >= radius) {
    detail::fail("the torus's tube radius is ", tube_radius, ": it must be below its radius, ",
                 radius);
  }
  return im::shape_of<3>(std::make_shared<const im::TorusField>(tube_radius / radius), frame);
}

namespace detail::implicit {

[[nodiscard]] inline Shape<3> lattice(LatticeField::Kind kind, double period, double level) {
  if (!std::isfinite(level)) fail("the lattice's level is ", level, ": it must be finite");
  return shape_of<3>(
      std::make_shared<const LatticeField>(kind, level),
      upright_frame({}, positive("the lattice's period", period) / (2 * std::numbers::pi)));
}

[[nodiscard]] inline Shape<3> lattice_sheet(LatticeField::Kind kind, double period, double level) {
  positive("the sheet's level", level);
  return lattice(kind, period, level) - lattice(kind, period, -level);
}

}  // namespace detail::implicit

/// The points where g = sin X cos Y + sin Y cos Z + sin Z cos X is below `level`, with
/// X = 2π x / period and so on. At level 0 it fills half of space; g stays within ±1.5.
[[nodiscard]] inline Shape<3> gyroid(double period, double level = 0) {
  return detail::implicit::lattice(detail::implicit::LatticeField::Kind::gyroid, period, level);
}

/// The wall where the `gyroid` function lies between -level and level.
[[nodiscard]] inline Shape<3> gyroid_sheet(double period, double level) {
  return detail::implicit::lattice_sheet(detail::implicit::LatticeField::Kind::gyroid, period,
                                         level);
}

/// The points where cos X + cos Y + cos Z is below `level`, with X = 2π x / period and so on.
[[nodiscard]] inline Shape<3> schwarz_p(double period, double level = 0) {
  return detail::implicit::lattice(detail::implicit::LatticeField::Kind::schwarz_p, period, level);
}

/// The wall where the `schwarz_p` function lies between -level and level.
[[nodiscard]] inline Shape<3> schwarz_p_sheet(double period, double level) {
  return detail::implicit::lattice_sheet(detail::implicit::LatticeField::Kind::schwarz_p, period,
                                         level);
}

}  // namespace cutspline
