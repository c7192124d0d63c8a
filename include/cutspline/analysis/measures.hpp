#pragma once

#include <type_traits>

#include "cutspline/domain/boundary.hpp"

namespace cutspline {

/// The volume of the material, or in 2D its area.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] double material_volume(const Domain<Dim>& domain);

/// The area of a part of the boundary, or in 2D its length. Zero if it selects no point.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] double boundary_area(const Domain<Dim>& domain,
                                   const std::type_identity_t<Boundary<Dim>>& boundary);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/measures.ipp"
#endif
