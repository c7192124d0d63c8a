#pragma once

#include <type_traits>
#include <vector>

#include "cutspline/domain/boundary.hpp"
#include "cutspline/forms/coefficient.hpp"

namespace cutspline {

/// Some of the material's surface, wherever it lies. Its parts remember what they took of the
/// domain that they were selected on, so terms on them skip that work.
template <int Dim>
  requires Dimension<Dim>
struct SelectedSurface {
  /// Its parts. Each has some area, so each can take a term.
  std::vector<Boundary<Dim>> boundaries;
  double area = 0;                           ///< Of all of them.
  Point<Dim> centroid = Point<Dim>::Zero();  ///< In physical coordinates.
  AccuracyReport<Dim> accuracy = {};         ///< Where it could not be placed exactly.
};

/// The surface that a selector takes, on the immersed boundary and on the faces of the box.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] SelectedSurface<Dim> select_surface(
    const Domain<Dim>& domain, const std::type_identity_t<Selector<Dim>>& selector);

/// The same for a filter. If its answers change, select again.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] SelectedSurface<Dim> select_surface(const Domain<Dim>& domain,
                                                  const typename Boundary<Dim>::Filter& filter);

/// The smooth face nearest a point of the box: all that can be reached from there without crossing
/// a crease of more than 29°, or 37° between the like facets of a round face. Throws
/// `InvalidArgument` if two faces are equally near.
template <int Dim>
  requires(Dim == 3)
[[nodiscard]] SelectedSurface<Dim> select_face(const Domain<Dim>& domain,
                                               const std::type_identity_t<Point<Dim>>& near);

/// How badly the grid's rules resolve a load on a surface, such as one with a jump or a narrow
/// peak: the change in its mean under a far finer rule, as a share of its mean magnitude.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] double unresolved_share(const Domain<Dim>& domain,
                                      const SelectedSurface<Dim>& surface,
                                      const Coefficient<Dim, Dim>& load);

/// The point itself if it lies in the material, or else the nearest one of the surface, at which
/// fields have values. On a shape's curved face that is found to about a hundredth of a cell.
template <int Dim>
  requires(Dim == 3)
[[nodiscard]] Point<Dim> nearest_material_point(const Domain<Dim>& domain,
                                                const std::type_identity_t<Point<Dim>>& x);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/selections.ipp"
#endif
