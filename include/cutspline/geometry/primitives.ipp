#pragma once

#include <cmath>
#include <numbers>

#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/implicit/quadric.hpp"
#include "cutspline/geometry/implicit/smooth_functions.hpp"
#include "cutspline/geometry/primitives.hpp"

namespace cutspline {

namespace detail::implicit {

CUTSPLINE_INLINE SharedFunction plane_function() { return detail::share<const PlaneFunction>(); }

CUTSPLINE_INLINE SharedFunction round_function(int dimension) {
  return detail::share<const RoundFunction>(dimension);
}

[[nodiscard]] inline Shape<3> lattice(LatticeFunction::Kind kind, double period, double level) {
  if (!std::isfinite(level)) fail("the lattice's level is ", level, ": it must be finite");
  return shape_of<3>(
      detail::share<const LatticeFunction>(kind, level),
      upright_frame({}, positive("the lattice's period", period) / (2 * std::numbers::pi)));
}

[[nodiscard]] inline Shape<3> lattice_sheet(LatticeFunction::Kind kind, double period,
                                            double level) {
  positive("the sheet's level", level);
  return lattice(kind, period, level) - lattice(kind, period, -level);
}

}  // namespace detail::implicit

CUTSPLINE_INLINE Shape<3> cylinder(const Point<3>& point, const Vector<3>& axis, double radius) {
  namespace im = detail::implicit;
  return im::shape_of<3>(im::round_function(2),
                         im::frame_along(detail::finite("the cylinder's point", point),
                                         im::unit("the cylinder's axis", axis), 2,
                                         im::positive("the cylinder's radius", radius)));
}

CUTSPLINE_INLINE Shape<3> torus(const Point<3>& centre, const Vector<3>& axis, double radius,
                                double tube_radius) {
  namespace im = detail::implicit;
  const im::Frame frame = im::frame_along(detail::finite("the torus's centre", centre),
                                          im::unit("the torus's axis", axis), 2,
                                          im::positive("the torus's radius", radius));
  if (im::positive("the torus's tube radius", tube_radius) >= radius) {
    detail::fail("the torus's tube radius is ", tube_radius, ": it must be below its radius, ",
                 radius);
  }
  return im::shape_of<3>(detail::share<const im::TorusFunction>(tube_radius / radius), frame);
}

CUTSPLINE_INLINE Shape<3> gyroid(double period, double level) {
  return detail::implicit::lattice(detail::implicit::LatticeFunction::Kind::gyroid, period, level);
}

CUTSPLINE_INLINE Shape<3> gyroid_sheet(double period, double level) {
  return detail::implicit::lattice_sheet(detail::implicit::LatticeFunction::Kind::gyroid, period,
                                         level);
}

CUTSPLINE_INLINE Shape<3> schwarz_p(double period, double level) {
  return detail::implicit::lattice(detail::implicit::LatticeFunction::Kind::schwarz_p, period,
                                   level);
}

CUTSPLINE_INLINE Shape<3> schwarz_p_sheet(double period, double level) {
  return detail::implicit::lattice_sheet(detail::implicit::LatticeFunction::Kind::schwarz_p, period,
                                         level);
}

}  // namespace cutspline
