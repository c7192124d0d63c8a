#pragma once

// Where a coefficient is too rough for weighted rules, a placement is amended much as it is beside
// a cut. A test function with a rough cell in its support takes Gauss points there, and
// discontinuous weighted rules on the smooth patches around. All others keep their rules.

#include <cstdint>
#include <utility>

#include "cutspline/domain/regions.hpp"

namespace cutspline::detail {

/// The smooth patches are made of boxes this many cells wide.
inline constexpr Index smooth_box_width = 3;

/// A patch stays within a fixed block of this many cells, so that a row depends only on the
/// coefficient nearby and is the same whichever other rows are formed with it.
inline constexpr Index smooth_block_width = 4 * smooth_box_width;

/// The whole blocks that hold some cells.
[[nodiscard]] inline IndexBox<3> blocks_around(IndexBox<3> cells, const Index3& counts) {
  constexpr Index width = smooth_block_width;
  for (Range& range : cells)
    range = {range.begin / width * width, (range.end + width - 1) / width * width};
  return intersect(cells, whole_box(counts));
}

/// Sets the entries of a flat array that some regions select.
[[gnu::noinline]] inline void mark_members(const List<Region>& regions, Selection Region::* members,
                                           const Index3& counts, List<bool>& marks) {
  marks.resize(product(counts));
  for (const Region& region : regions) {
    if (region.chart > 0) continue;
    for_each_index((region.*members).box(), [&](const Index3& index) {
      if ((region.*members).keeps(index)) marks[flatten(index, counts)] = true;
    });
  }
}

/// Recounts what `AssemblyStatistics` reports.
inline void count_shares(const Topology& topology, Regions& regions) {
  const auto members = [](const List<Region>& some, Selection Region::* which,
                          const Index3& counts) {
    List<bool> marks;
    mark_members(some, which, counts, marks);
    return std::count(marks.begin(), marks.end(), true);
  };
  regions.wq_functions = members(regions.wq, &Region::tests, topology.function_counts);
  regions.dwq_functions = members(regions.dwq, &Region::tests, topology.function_counts);
  regions.gauss_cells = members(regions.gauss, &Region::cells, topology.cell_counts);
  for (const Region& region : regions.gauss)
    regions.gauss_cells += region.chart > 0 ? region.cells.size() : 0;
}

/// The regions of `placed`, amended for some rough cells.
[[nodiscard, gnu::noinline]] inline Regions rough_regions(const Topology& topology,
                                                          const Regions& placed,
                                                          const List<Index3>& rough_cells) {
  const Index3& counts = topology.cell_counts;
  List<bool> is_weighted;
  List<bool> is_gauss;
  mark_members(placed.wq, &Region::cells, counts, is_weighted);
  mark_members(placed.dwq, &Region::cells, counts, is_weighted);
  mark_members(placed.gauss, &Region::cells, counts, is_gauss);
  List<bool> is_rough(product(counts));
  for (const Index3& cell : rough_cells)
    is_rough[topology.flat_cell(cell)] = is_weighted[topology.flat_cell(cell)];
  const BoxCounter rough(counts, [&](Index cell) { return is_rough[cell]; });
  const BoxCounter rough_tests(topology.function_counts, [&](Index function) {
    return rough(topology.support(unflatten(function, topology.function_counts))) > 0;
  });

  // The share of a region that belongs to the rough test functions, or to the others.
  const auto add_share = [&](List<Region>& regions, const Region& region, bool of_rough) {
    const auto takes_any = [&](const IndexBox<3>& functions) {
      return of_rough ? rough_tests(functions) > 0 : rough_tests(functions) < count(functions);
    };
    if (!takes_any(region.tests.box())) return;
    Selection tests(region.tests.box(), [&](const Index3& function) {
      return region.tests.keeps(function) && takes_any(box_around(function));
    });
    Selection cells(intersect(region.cells.box(), topology.support(tests.box())),
                    [&](const Index3& cell) {
                      return region.cells.keeps(cell) && takes_any(topology.functions_on(cell));
                    });
    add_region(regions, {std::move(cells), std::move(tests), region.rule_cells});
  };

  Regions regions;
  for (List<Region> Regions::* kind : {&Regions::wq, &Regions::dwq, &Regions::gauss}) {
    for (const Region& region : placed.*kind) {
      if (region.chart > 0 || rough_tests(region.tests.box()) == 0) {
        (regions.*kind).push_back(region);
      } else {
        add_share(regions.*kind, region, false);
      }
    }
  }

  const BoxCounter smooth(
      counts, [&](Index cell) { return is_weighted[cell] && !is_gauss[cell] && !is_rough[cell]; });
  List<bool> in_patch(product(counts));
  for (const IndexBox<3>& patch : admissible_patches({counts, smooth_box_width, {}}, smooth,
                                                     smooth_block_width / smooth_box_width)) {
    add_share(regions.dwq, {Selection(patch), Selection(topology.functions_on(patch)), patch},
              true);
    for_each_index(patch, [&](const Index3& cell) { in_patch[topology.flat_cell(cell)] = true; });
  }
  Regions rest;
  place_gauss_cells(topology, rest, [&](Index cell) { return !in_patch[cell]; });
  for (const Region& region : rest.gauss) add_share(regions.gauss, region, true);
  count_shares(topology, regions);
  return regions;
}

}  // namespace cutspline::detail
