#pragma once

#include <cstdint>
#include <utility>

#include "cutspline/core/shared.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/domain/individual_regions.hpp"
#include "cutspline/domain/placement.hpp"
#include "cutspline/domain/regions.hpp"

namespace cutspline {

namespace detail {

template <int Dim>
[[nodiscard]] Placement<Dim> placement_of(const Domain<Dim>& domain, Regions&& regions,
                                          PointLayout layout = PointLayout::spread) {
  place_charts(data_of(domain).topology, regions);
  return {domain, {detail::share<const Regions>(std::move(regions)), layout}};
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
Placement<Dim> gauss_placement(const Domain<Dim>& domain) {
  return detail::placement_of(domain, detail::gauss_regions(detail::data_of(domain).topology));
}

template <int Dim>
  requires Dimension<Dim>
Placement<Dim> patch_placement(const Domain<Dim>& domain, const std::vector<CellBox<Dim>>& patches,
                               PointLayout layout) {
  const detail::Topology& topology = detail::data_of(domain).topology;
  const detail::IndexBox<3> grid = detail::whole_box(topology.cell_counts);
  detail::List<std::uint8_t> taken(detail::count(grid));
  detail::List<detail::IndexBox<3>> boxes;
  for (const CellBox<Dim>& patch : patches) {
    const auto refuse = [&](const char* fault) {
      detail::fail("the patch from cell ", detail::tuple_text(patch.begin), " to ",
                   detail::tuple_text(patch.end), " ", fault);
    };
    detail::IndexBox<3> box = grid;
    for (int axis = 0; axis < Dim; ++axis)
      box[topology.direction_of(axis)] = {patch.begin[axis], patch.end[axis]};
    if (detail::intersect(box, grid) != box) refuse("leaves the grid");
    for (int axis = 0; axis < Dim; ++axis) {
      if (patch.begin[axis] >= patch.end[axis])
        refuse("is empty: its end lies one past its last cell");
    }
    if (topology.full_cells_in(box) < detail::count(box)) refuse("holds a cut or exterior cell");
    detail::for_each_index(box, [&](const detail::Index3& cell) {
      if (std::exchange(taken[topology.flat_cell(cell)], 1) != 0) refuse("overlaps an earlier one");
    });
    if (topology.plain_cells_in()(box) == detail::count(box)) {
      boxes.push_back(box);
      continue;
    }
    const detail::BoxCounter plain(topology.cell_counts, [&](Index cell) {
      return topology.is_plain(cell) && contains(box, topology.cell_at(cell));
    });
    for (const auto& part : detail::admissible_patches({topology.cell_counts, 1, {}}, plain))
      boxes.push_back(part);
  }
  return detail::placement_of(domain, detail::patch_regions(topology, boxes), layout);
}

template <int Dim>
  requires Dimension<Dim>
Placement<Dim> global_placement(const Domain<Dim>& domain, Index box_width, PointLayout layout) {
  return detail::placement_of(
      domain, detail::global_regions(detail::data_of(domain).topology, box_width), layout);
}

template <int Dim>
  requires Dimension<Dim>
Placement<Dim> individual_placement(const Domain<Dim>& domain, PointLayout layout) {
  return detail::placement_of(domain, detail::individual_regions(detail::data_of(domain).topology),
                              layout);
}

}  // namespace cutspline
