#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/analysis/peaks.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/geometry/drawing.hpp"

namespace cutspline {

template <int Dim>
  requires Dimension<Dim>
std::vector<Point<Dim>> sample_points(const Domain<Dim>& domain) {
  const detail::DomainData<Dim>& data = detail::data_of(domain);
  const detail::List<Index> cells = detail::material_cells(*data.cut_grid);
  const detail::Drawing<Dim> drawing(
      data.grid, *data.cut_grid, cells,
      detail::subdivisions_for(*data.cut_grid, 0, data.topology.highest_degree()));
  std::vector<Point<Dim>> points;
  points.reserve(drawing.point_count() + cells.size());
  for (Index i = 0; i < drawing.point_count(); ++i) points.push_back(drawing.point(i));
  for (const Index cell : cells) {
    const Box<Dim> box = data.grid.cell(cell);
    if (data.topology.is_full(cell)) points.emplace_back((box.lower + box.upper) / 2);
  }
  return points;
}

template <int Dim>
  requires Dimension<Dim>
Peak<Dim> peak_of(const std::vector<Point<Dim>>& points,
                  const std::type_identity_t<std::function<double(const Point<Dim>&)>>& quantity) {
  if (points.empty()) detail::fail("a peak needs at least one point");
  detail::List<double> values(points.size());
  detail::parallel_chunks(std::ssize(points), 1024, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      values[i] = quantity(points[i]);
      if (!std::isfinite(values[i]))
        detail::fail("the quantity is not finite at ", detail::tuple_text(points[i]));
    }
  });
  const double* largest = std::max_element(values.begin(), values.end());
  return {*largest, points[largest - values.begin()]};
}

}  // namespace cutspline
