#pragma once

#include <Eigen/LU>

#include "cutspline/analysis/moment_load.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/fields/integrate.hpp"

namespace cutspline {

template <int Dim>
  requires(Dim == 3)
Coefficient<Dim, Dim> moment_traction(const Domain<Dim>& domain,
                                      const SelectedSurface<Dim>& surface,
                                      const std::type_identity_t<Vector<Dim>>& moment) {
  using namespace detail;
  static_cast<void>(finite("the moment", moment));
  if (surface.boundaries.empty()) fail("a moment needs some surface, and the selection is empty");
  const auto arm = [domain, centroid = surface.centroid](const Point<Dim>& x) -> Vector<Dim> {
    return base_of(domain).physical(x) - centroid;
  };
  Matrix<Dim> inertia = Matrix<Dim>::Zero();
  for (const Boundary<Dim>& boundary : surface.boundaries) {
    inertia +=
        integrate(domain, boundary, [&](const Point<Dim>& x, const Vector<Dim>&) -> Matrix<Dim> {
          const Vector<Dim> r = arm(x);
          return r.squaredNorm() * Matrix<Dim>::Identity() - r * r.transpose();
        });
  }
  const Triple rate = to_triple<Dim>(inertia.inverse() * moment);
  return [arm, rate](const Point<Dim>& x) { return to_point<Dim>(cross(rate, to_triple(arm(x)))); };
}

}  // namespace cutspline
