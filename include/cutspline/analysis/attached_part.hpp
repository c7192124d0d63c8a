#pragma once

#include <vector>

#include "cutspline/domain/boundary.hpp"

namespace cutspline {

/// A connected body of material, in the box's coordinates.
template <int Dim>
  requires Dimension<Dim>
struct Speck {
  double volume = 0;                         ///< In 2D its area.
  Point<Dim> centroid = Point<Dim>::Zero();  ///< Where it is.
};

/// The result of `attached_part`.
template <int Dim>
  requires Dimension<Dim>
struct AttachedPart {
  Domain<Dim> domain;               ///< The given one if nothing was dropped.
  std::vector<Speck<Dim>> dropped;  ///< The largest first.
};

/// The domain without the connected bodies on which none of `supports` lies, whatever their size.
/// Throws `InvalidArgument` if none would be left.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] AttachedPart<Dim> attached_part(const Domain<Dim>& domain,
                                              const std::vector<Boundary<Dim>>& supports);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/attached_part.ipp"
#endif
