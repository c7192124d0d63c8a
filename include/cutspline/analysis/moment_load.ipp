#pragma once

#include <Eigen/LU>

#include "cutspline/analysis/moment_load.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/fields/integrate.hpp"

namespace cutspline {

CUTSPLINE_INLINE Coefficient<3, 3> moment_traction(const Domain<3>& domain,
                                                   const SelectedSurface<3>& surface,
                                                   const Vector<3>& moment) {
  using namespace detail;
  static_cast<void>(finite("the moment", moment));
  if (surface.boundaries.empty()) fail("a moment needs some surface, and the selection is empty");
  const auto arm = [domain, centroid = surface.centroid](const Point<3>& x) -> Vector<3> {
    return data_of(domain).physical(x) - centroid;
  };
  Matrix<3> inertia = Matrix<3>::Zero();
  for (const Boundary<3>& boundary : surface.boundaries) {
    inertia += integrate(domain, boundary, [&](const Point<3>& x, const Vector<3>&) -> Matrix<3> {
      const Vector<3> r = arm(x);
      return r.squaredNorm() * Matrix<3>::Identity() - r * r.transpose();
    });
  }
  const Triple rate = to_triple<3>(inertia.inverse() * moment);
  return [arm, rate](const Point<3>& x) { return to_point<3>(cross(rate, to_triple(arm(x)))); };
}

}  // namespace cutspline
