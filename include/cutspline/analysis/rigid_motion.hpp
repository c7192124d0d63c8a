#pragma once

#include "cutspline/forms/form.hpp"

namespace cutspline {

/// A shift and a small rotation, which strain nothing.
struct RigidMotion {
  Point<3> centre = Point<3>::Zero();      ///< Of the rotation.
  Vector<3> shift = Vector<3>::Zero();     ///< Of the centre.
  Vector<3> rotation = Vector<3>::Zero();  ///< Its axis, times its angle.

  /// The displacement at a physical point.
  [[nodiscard]] Vector<3> operator()(const Point<3>& x) const {
    return shift + detail::to_point<3>(detail::cross(detail::to_triple(rotation),
                                                     detail::to_triple<3>(x - centre)));
  }
};

/// A problem as seen from a frame that moves with its supports.
struct RelativeProblem {
  Form<3, 3> form;     ///< Its solution has the original's stresses and reactions.
  RigidMotion motion;  ///< Add it to that solution for the original's displacement.
};

/// Takes out of an elastic problem the rigid motion that its `nitsche` supports prescribe. Beside a
/// large one, the effect of a light load is lost to rounding. The form stays as it is if no motion
/// explains most of those values, or if it has springs or a mass, which feel one.
template <int Dim>
  requires(Dim == 3)
[[nodiscard]] RelativeProblem relative_to_supports(const Domain<Dim>& domain,
                                                   const Form<Dim, Dim>& form);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/rigid_motion.ipp"
#endif
