#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "cutspline/analysis/selections.hpp"
#include "cutspline/analysis/surface_parts.hpp"
#include "cutspline/domain/boundary_measure.hpp"
#include "cutspline/domain/criterion_chooser.hpp"
#include "cutspline/domain/surface_map.hpp"
#include "cutspline/forms/overlaps.hpp"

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
      add_part(domain, std::move(boundary), surface);
    }
  }
  if (surface.area > 0) surface.centroid = to_point<Dim>(first_moment / surface.area);
  return surface;
}

/// The means of a vector and of its length.
struct Means {
  Triple value{};
  double magnitude = 0;
  double area = 0;

  void add(const Triple& sample, double weight) {
    area += weight;
    value += weight / area * (sample - value);
    magnitude += weight / area * (norm(sample) - magnitude);
  }
};

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
double unresolved_share(const Domain<Dim>& domain, const SelectedSurface<Dim>& surface,
                        const Coefficient<Dim, Dim>& load) {
  using namespace detail;
  const DomainData<Dim>& data = base_of(domain);
  Means usual;
  Means fine;
  const auto add = [&](Means& means, const SurfacePoint<Dim>& point) {
    Triple value{};
    data_of(load).evaluate("the load", batch_at(point), value.data());
    if (point.weight > 0) means.add(value, point.weight);
  };
  List<SurfacePoint<Dim>> points;
  for (const Boundary<Dim>& boundary : surface.boundaries) {
    const BoundaryData<Dim> chosen = chosen_on(data, data_of(boundary));
    const BoundaryRule<Dim> rule(data, chosen);
    const double area = data.is_mapped() ? std::numeric_limits<double>::infinity() : surface.area;
    for (const Index cell : rule.cells()) {
      rule.points(cell, points);
      for (const SurfacePoint<Dim>& point : points) add(usual, point);
      List<selection::Sampling> samplings;
      CriterionChoice<Dim>::add_sampling(data, chosen, cell, samplings);
      const auto keeps = [&](const SurfaceSample& sample) {
        return is_on(data, chosen, cell, point_of<Dim>(sample));
      };
      const double step = std::min(to_brick(data.grid.cell(cell)).radius() / 4,
                                   std::pow(area / 3e4, 1.0 / (Dim - 1)));
      selection::RoughRule finer(samplings, keeps, step);
      if (visit_sheets(data, cell, chosen.face, finer)) {
        for (const SurfaceSample& sample : finer.samples) add(fine, point_of<Dim>(sample));
      } else {
        for (const SurfacePoint<Dim>& point : points) add(fine, point);
      }
    }
  }
  const double size = std::max(usual.magnitude, fine.magnitude);
  return size > 0 ? std::max(norm(usual.value - fine.value),
                             std::abs(usual.magnitude - fine.magnitude)) /
                        size
                  : 0;
}

template <int Dim>
  requires Dimension<Dim>
SelectedSurface<Dim> select_surface(const Domain<Dim>& domain,
                                    const std::type_identity_t<Selector<Dim>>& selector) {
  return detail::select_with(detail::base_of(domain), detail::data_of(selector));
}

template <int Dim>
  requires Dimension<Dim>
SelectedSurface<Dim> select_surface(const Domain<Dim>& domain,
                                    const typename Boundary<Dim>::Filter& filter) {
  if (!filter) return select_surface<Dim>(domain, intersection_of<Dim>({}));
  return detail::select_with(detail::base_of(domain), detail::filter_chooser<Dim>(filter));
}

template <int Dim>
  requires(Dim == 3)
SelectedSurface<Dim> select_face(const Domain<Dim>& domain,
                                 const std::type_identity_t<Point<Dim>>& near) {
  using namespace detail;
  SurfaceMap<Dim> map(base_of(domain));
  const List<Foot> feet = map.nearest(finite("the point", near));
  map.flood_from(feet[0]);
  for (const Foot& foot : feet) {
    if (map.is_reached(foot)) continue;
    fail("two faces are equally near ", tuple_text(near),
         ": give a point on the face, away from its edges");
  }
  return select_with<Dim>(base_of(domain), share<const CriterionChooser<Dim>>(map.criterion()));
}

template <int Dim>
  requires(Dim == 3)
Point<Dim> nearest_material_point(const Domain<Dim>& domain,
                                  const std::type_identity_t<Point<Dim>>& x) {
  using namespace detail;
  const DomainData<Dim>& data = base_of(domain);
  const Triple place = finite("the point", x);
  const double outside = distance_to_material(data, place);
  if (outside == 0) return x;
  // A point on a curved face is nearer to it than the map's triangles are.
  const Foot foot = SurfaceMap<Dim>(data).nearest(place)[0];
  const double close = 0.01 * to_brick(data.grid.cell(foot.cell)).radius();
  return outside < std::min(close, foot.distance / 5) ? x : to_point<Dim>(foot.position);
}

}  // namespace cutspline
