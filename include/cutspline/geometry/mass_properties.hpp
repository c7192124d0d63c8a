#pragma once

#include <map>
#include <string>
#include <type_traits>

#include "cutspline/geometry/geometry.hpp"

namespace cutspline {

/// Integrals over the material in a box, at unit density. All are zero for an empty domain.
template <int Dim>
struct MassProperties {
  /// The volume, or in 2D the area.
  double volume = 0;
  /// The area, or in 2D the length, of the boundary. Faces of the box do not count.
  double boundary_area = 0;
  /// The part of `boundary_area` under each name that the geometry has.
  std::map<std::string, double> named_areas;
  /// The centre of mass.
  Point<Dim> centroid = Point<Dim>::Zero();
  /// The inertia tensor about the centroid: ∫ (r·r I - r rᵀ) with r = x - centroid.
  Matrix<Dim> inertia = Matrix<Dim>::Zero();
  /// The number of cells with both material and void of positive volume.
  Index cut_cells = 0;
  /// Where the tolerance was not reached.
  AccuracyReport<Dim> accuracy;
};

/// Integrates over the part of `box` that a geometry fills, on a uniform grid of `cells`.
/// `tolerance` is the relative accuracy in each cut cell. The result does not depend on the number
/// of threads. Throws `InvalidArgument` for a bad box, count or tolerance.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] MassProperties<Dim> mass_properties(
    const std::type_identity_t<Geometry<Dim>>& geometry, const Box<Dim>& box,
    const MultiIndex<Dim>& cells, double tolerance = detail::default_cut_tolerance);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/geometry/mass_properties.ipp"
#endif
