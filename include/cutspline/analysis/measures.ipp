#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "cutspline/analysis/measures.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/boundary_rule.hpp"
#include "cutspline/fields/integrate.hpp"

namespace cutspline {
namespace detail {

struct BoundarySurvey {
  double area;
  KnownCells known;
};

template <int Dim>
[[nodiscard]] BoundarySurvey survey(const DomainData<Dim>& domain, const Boundary<Dim>& boundary) {
  using Points = List<SurfacePoint<Dim>>;
  const BoundaryRule<Dim> rule(domain, boundary);
  List<std::optional<double>> areas(rule.cells().size());
  parallel_for_with<Points>(std::ssize(areas), [&](Index i, Points& points) {
    rule.points(rule.cells()[i], points);
    double area = 0;
    for (SurfacePoint<Dim>& point : points) {
      if (domain.is_mapped())
        push_forward(metric_at(domain.map, point.position), point.normal, point.weight);
      area += point.weight;
    }
    if (!points.empty()) areas[i] = area;
  });
  BoundarySurvey result{0, {domain.cut_grid.get(), domain.cut_grid.owner(), {}}};
  for (std::size_t i = 0; i < areas.size(); ++i) {
    result.area += areas[i].value_or(0);
    if (areas[i]) result.known.cells.push_back(rule.cells()[i]);
  }
  return result;
}

}  // namespace detail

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
  return detail::survey(detail::data_of(domain), boundary).area;
}

template <int Dim>
  requires Dimension<Dim>
SelectedSurface<Dim> select_surface(const Domain<Dim>& domain,
                                    const typename Boundary<Dim>::Filter& filter) {
  SelectedSurface<Dim> surface;
  const auto keep_if_found = [&](const Boundary<Dim>& boundary) {
    auto [area, known] = detail::survey(detail::data_of(domain), boundary);
    if (area > 0) surface.boundaries.emplace_back(boundary, std::move(known));
    surface.area += area;
  };
  keep_if_found({immersed_boundary, filter});
  for (int axis = 0; axis < Dim; ++axis) {
    for (const Side side : {Side::lower, Side::upper}) keep_if_found({Face{axis, side}, filter});
  }
  return surface;
}

}  // namespace cutspline
