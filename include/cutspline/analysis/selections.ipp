#pragma once

#include <algorithm>
#include <limits>
#include <utility>

#include "cutspline/analysis/selections.hpp"
#include "cutspline/domain/boundary_measure.hpp"
#include "cutspline/domain/choice_maker.hpp"
#include "cutspline/domain/surface_map.hpp"

namespace cutspline {
namespace detail {

template <int Dim>
[[nodiscard]] SelectedSurface<Dim> select_with(const DomainData<Dim>& domain,
                                               const Shared<const Chooser<Dim>>& chooser) {
  SelectedSurface<Dim> surface;
  Triple first_moment{};
  for (int pass = 0; pass < 2 && surface.boundaries.empty(); ++pass) {
    for (int number = -1; number < 2 * Dim; ++number) {
      BoundaryData<Dim> boundary{.chooser = chooser};
      if (number >= 0) boundary.face = polyhedron::face_number(number);
      boundary.choice = chooser->choose(domain, boundary, pass == 1);
      if (!boundary.choice) continue;
      const BoundaryMeasure own = measure(domain, boundary);
      if (!(own.area > 0)) continue;
      surface.area += own.area;
      first_moment += own.first_moment;
      const AccuracyReport<Dim>& accuracy = boundary.choice->accuracy;
      surface.accuracy.area_error += accuracy.area_error;
      for (const Box<Dim>& cell : accuracy.cells) surface.accuracy.cells.push_back(cell);
      surface.boundaries.emplace_back(std::move(boundary));
    }
  }
  if (surface.area > 0) surface.centroid = to_point<Dim>(first_moment / surface.area);
  return surface;
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
SelectedSurface<Dim> select_surface(const Domain<Dim>& domain,
                                    const std::type_identity_t<Selector<Dim>>& selector) {
  return detail::select_with(detail::data_of(domain), detail::data_of(selector));
}

template <int Dim>
  requires Dimension<Dim>
SelectedSurface<Dim> select_surface(const Domain<Dim>& domain,
                                    const typename Boundary<Dim>::Filter& filter) {
  if (!filter) return select_surface<Dim>(domain, intersection_of<Dim>({}));
  return detail::select_with(detail::data_of(domain), detail::filter_chooser<Dim>(filter));
}

template <int Dim>
  requires(Dim == 3)
SelectedSurface<Dim> select_face(const Domain<Dim>& domain,
                                 const std::type_identity_t<Point<Dim>>& near) {
  using namespace detail;
  SurfaceMap<Dim> map(data_of(domain));
  const List<Foot> feet = map.nearest(finite("the point", near));
  map.flood_from(feet[0]);
  for (const Foot& foot : feet) {
    if (map.is_reached(foot)) continue;
    fail("two faces are equally near ", tuple_text(near),
         ": give a point on the face, away from its edges");
  }
  return select_with<Dim>(data_of(domain), share<const CriterionChooser<Dim>>(map.criterion()));
}

template <int Dim>
  requires(Dim == 3)
Point<Dim> nearest_material_point(const Domain<Dim>& domain,
                                  const std::type_identity_t<Point<Dim>>& x) {
  using namespace detail;
  const DomainData<Dim>& data = data_of(domain);
  const Triple place = finite("the point", x);
  double outside = std::numeric_limits<double>::infinity();
  double close = 0;
  if (distance_to(to_brick(data.grid.box()), place) == 0) {
    Index3 index;
    for (int d = 0; d < 3; ++d) index[d] = data.space.basis(d).cell_of(x[d]);
    const Index cell = flatten(index, data.grid.counts());
    PieceSearch search;
    if (data.topology.has_material(cell))
      outside = data.nearest_piece(cell, place, search).distance;
    close = 0.01 * to_brick(data.grid.cell(cell)).radius();
  }
  if (outside == 0) return x;
  // A point on a curved face is nearer to it than the map's triangles are.
  const Foot foot = SurfaceMap<Dim>(data).nearest(place)[0];
  return outside < std::min(close, foot.distance / 5) ? x : to_point<Dim>(foot.position);
}

}  // namespace cutspline
