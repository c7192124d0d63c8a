#pragma once

#include <type_traits>
#include <vector>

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

/// Some of the material's surface, wherever it lies.
template <int Dim>
  requires Dimension<Dim>
struct SelectedSurface {
  std::vector<Boundary<Dim>>
      boundaries;   ///< Its parts. Each has some area, so each can take a term.
  double area = 0;  ///< Of all of them.
};

/// The surface that a filter accepts, on the immersed boundary and on the faces of the box.
/// The parts remember their cells, so terms on them skip the rest of this domain's surface. If the
/// filter's answers change, select again.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] SelectedSurface<Dim> select_surface(const Domain<Dim>& domain,
                                                  const typename Boundary<Dim>::Filter& filter);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/measures.ipp"
#endif
