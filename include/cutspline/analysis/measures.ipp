#pragma once

#include <numeric>
#include <vector>

#include "cutspline/analysis/measures.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/boundary_rule.hpp"
#include "cutspline/fields/integrate.hpp"

namespace cutspline {

template <int Dim>
  requires Dimension<Dim>
double material_volume(const Domain<Dim>& domain) {
  const detail::DomainData<Dim>& data = detail::data_of(domain);
  if (data.is_mapped()) return integrate(domain, [](const Point<Dim>&) { return 1.0; });
  detail::parallel_for(std::ssize(data.cut_cells),
                       [&](Index i) { static_cast<void>(data.cell_fraction(data.cut_cells[i])); });
  double volume = 0;
  for (Index cell = 0; cell < data.grid.size(); ++cell)
    volume += data.cell_fraction(cell) * detail::volume(data.grid.cell(cell));
  return volume;
}

template <int Dim>
  requires Dimension<Dim>
double boundary_area(const Domain<Dim>& domain,
                     const std::type_identity_t<Boundary<Dim>>& boundary) {
  using Points = detail::List<SurfacePoint<Dim>>;
  const detail::DomainData<Dim>& data = detail::data_of(domain);
  const detail::BoundaryRule<Dim> rule(data, boundary);
  detail::List<double> areas(rule.cells().size());
  detail::parallel_for_with<Points>(std::ssize(areas), [&](Index i, Points& points) {
    rule.points(rule.cells()[i], points);
    for (SurfacePoint<Dim>& point : points) {
      if (data.is_mapped())
        detail::push_forward(detail::metric_at(data.map, point.position), point.normal,
                             point.weight);
      areas[i] += point.weight;
    }
  });
  return std::accumulate(areas.begin(), areas.end(), 0.0);
}

template <int Dim>
  requires Dimension<Dim>
SelectedSurface<Dim> select_surface(const Domain<Dim>& domain,
                                    const typename Boundary<Dim>::Filter& filter) {
  SelectedSurface<Dim> surface;
  const auto keep_if_found = [&](const Boundary<Dim>& boundary) {
    const double area = boundary_area(domain, boundary);
    if (area > 0) surface.boundaries.push_back(boundary);
    surface.area += area;
  };
  keep_if_found({immersed_boundary, filter});
  for (int axis = 0; axis < Dim; ++axis) {
    for (const Side side : {Side::lower, Side::upper}) keep_if_found({Face{axis, side}, filter});
  }
  return surface;
}

}  // namespace cutspline
