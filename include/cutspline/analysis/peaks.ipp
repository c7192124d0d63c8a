#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/analysis/peaks.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/domain/refinement.hpp"
#include "cutspline/geometry/drawing.hpp"

namespace cutspline {
namespace detail {

/// Drops all but the first of equal points from lists of coordinates. Each slab of the box has a
/// table of its own, which one thread fills and which stays in its cache.
template <int Dim>
[[nodiscard]] std::vector<Point<Dim>> distinct_points(const List<List<double>>& runs,
                                                      const Box<Dim>& box) {
  constexpr int slabs = 16;
  constexpr int axis = Dim - 1;
  List<const double*> all;
  std::array<List<Index>, slabs> members;
  const double scale = slabs / side_length(box, axis);
  for (const List<double>& run : runs) {
    for (const double* x = run.begin(); x != run.end(); x += Dim) {
      const int slab = static_cast<int>((x[axis] - box.lower[axis]) * scale);
      members[std::clamp(slab, 0, slabs - 1)].push_inline(std::ssize(all));
      all.push_inline(x);
    }
  }
  parallel_for(slabs, [&](Index slab) {
    KeyTable table(Dim);
    table.reserve(std::ssize(members[slab]));
    for (const Index i : members[slab]) {
      if (const Index known = table.size(); table.number(all[i]) < known) all[i] = nullptr;
    }
  });
  members = {};
  std::vector<Point<Dim>> points;
  points.reserve(all.size());
  for (const double* x : all) {
    if (x != nullptr) std::copy_n(x, Dim, points.emplace_back().data());
  }
  return points;
}

/// The points of a `Drawing` of some cells, in its order. Threads draw runs of cells, so the
/// picture's own cells are never all held.
template <int Dim>
[[nodiscard]] std::vector<Point<Dim>> drawn_points(const DomainData<Dim>& domain,
                                                   const List<Index>& cells) {
  constexpr Index run = 64;
  const DrawingStyle style =
      style_for(*domain.cut_grid, 0, false, domain.topology.highest_degree());
  List<List<double>> runs((cells.size() + run - 1) / run);
  parallel_chunks(std::ssize(cells), run, [&](Index begin, Index end) {
    const Drawing<Dim> drawing(domain.grid, *domain.cut_grid,
                               {cells.data() + begin, cells.data() + end}, style);
    runs[begin / run] = drawing.coordinates();
  });
  return distinct_points(runs, domain.grid.box());
}

template <int Dim>
void append_samples(const DomainData<Dim>& domain, const List<Index>& cells,
                    std::vector<Point<Dim>>& points) {
  const std::vector<Point<Dim>> drawn = drawn_points(domain, cells);
  points.insert(points.end(), drawn.begin(), drawn.end());
  for (const Index cell : cells) {
    const Box<Dim> box = domain.grid.cell(cell);
    if (domain.topology.is_full(cell)) points.emplace_back((box.lower + box.upper) / 2);
  }
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
std::vector<Point<Dim>> sample_points(const Domain<Dim>& domain) {
  std::vector<Point<Dim>> points;
  for (const Domain<Dim>& patch : detail::patches_of(domain)) {
    const detail::DomainData<Dim>& data = detail::data_of(patch);
    detail::append_samples(data, detail::material_cells(*data.cut_grid), points);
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
