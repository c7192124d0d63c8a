#pragma once

#include <cstdint>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/domain/box_partition.hpp"
#include "cutspline/domain/selection.hpp"
#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// Some cells, integrated for some test functions with one rule per direction.
struct Region {
  Selection cells;
  Selection tests;
  IndexBox<3> rule_cells;  // weighted rules span these cells, with discontinuities at their faces
  int chart = 0;
};

/// How the uncut cells are shared out between WQ, DWQ and Gauss rules. Every pair of a test
/// function and an uncut cell of its support lies in exactly one region.
struct Regions {
  List<Region> wq;
  List<Region> dwq;
  List<Region> gauss;
  Index wq_functions = 0;
  Index dwq_functions = 0;
  Index gauss_cells = 0;
};

[[gnu::noinline]] inline void add_region(List<Region>& regions, Region region) {
  if (region.cells.size() > 0 && region.tests.size() > 0) regions.push_back(std::move(region));
}

/// Gives Gauss rules to the plain cells that `keep` accepts, for all their test functions.
template <class Keep>
void place_gauss_cells(const Topology& topology, Regions& regions, Keep&& keep) {
  Selection cells(whole_box(topology.cell_counts), [&](const Index3& cell) {
    return topology.is_plain(topology.flat_cell(cell)) && keep(topology.flat_cell(cell));
  });
  regions.gauss_cells = cells.size();
  const Selection tests(topology.functions_on(cells.box()));
  add_region(regions.gauss, {std::move(cells), tests, {}});
}

/// Gives Gauss rules to the uncut cells that further copies cover, which no placement sees.
inline void place_charts(const Topology& topology, Regions& regions) {
  for (int chart = 1; chart < topology.chart_count(); ++chart) {
    List<Index3> full;
    for (const Index cell : topology.copies.charts[chart].cells) {
      if (topology.is_full(cell)) full.push_back(topology.cell_at(cell));
    }
    regions.gauss_cells += std::ssize(full);
    const Selection tests(topology.functions_on(Selection(full).box()));
    add_region(regions.gauss, {Selection(full), tests, {}, chart});
  }
}

/// Gives WQ rules to the functions whose whole support `usable` counts.
inline void place_wq_functions(const Topology& topology, Regions& regions,
                               const BoxCounter& usable) {
  Selection tests(whole_box(topology.function_counts), [&](const Index3& function) {
    return usable(topology.support(function)) == count(topology.support(function));
  });
  regions.wq_functions = tests.size();
  Selection cells(topology.support(tests.box()),
                  [&](const Index3& cell) { return usable(box_around(cell)) > 0; });
  add_region(regions.wq, {std::move(cells), std::move(tests), whole_box(topology.cell_counts)});
}

[[nodiscard]] inline Regions gauss_regions(const Topology& topology) {
  Regions regions;
  place_gauss_cells(topology, regions, [](Index) { return true; });
  return regions;
}

/// Weighted rules on disjoint boxes of plain cells, and Gauss rules on the other plain cells.
[[nodiscard]] inline Regions patch_regions(const Topology& topology,
                                           const List<IndexBox<3>>& patches) {
  const IndexBox<3> grid = whole_box(topology.cell_counts);
  Regions regions;
  List<std::uint8_t> admitted(count(grid));
  for (const IndexBox<3>& patch : patches) {
    for_each_index(patch, [&](const Index3& cell) { admitted[topology.flat_cell(cell)] = 1; });
  }
  const BoxCounter usable(topology.cell_counts, [&](Index cell) { return admitted[cell] != 0; });
  place_wq_functions(topology, regions, usable);
  place_gauss_cells(topology, regions, [&](Index cell) { return admitted[cell] == 0; });

  const BoxCounter crossing(topology.function_counts, [&](Index function) {
    const IndexBox<3> support = topology.support(unflatten(function, topology.function_counts));
    return usable(support) > 0 && usable(support) < count(support);
  });
  regions.dwq_functions = crossing(whole_box(topology.function_counts));
  for (const IndexBox<3>& patch : patches) {
    Selection tests(topology.functions_on(patch),
                    [&](const Index3& function) { return crossing(box_around(function)) > 0; });
    Selection cells(patch,
                    [&](const Index3& cell) { return crossing(topology.functions_on(cell)) > 0; });
    add_region(regions.dwq, {std::move(cells), std::move(tests), patch});
  }
  return regions;
}

/// The paper's placement by a global interface.
[[nodiscard]] inline Regions global_regions(const Topology& topology, Index box_width) {
  if (box_width < 1) fail("the box width is ", box_width, ": it must be at least 1 cell");
  const IndexBox<3> grid = whole_box(topology.cell_counts);
  const BoxCounter& full = topology.plain_cells_in();
  if (full(grid) < count(grid)) {
    return patch_regions(
        topology, admissible_patches(best_partition(topology.cell_counts, box_width, full), full));
  }
  Regions regions;
  regions.wq_functions = topology.size();
  add_region(regions.wq, {Selection(grid), Selection(topology.functions_on(grid)), grid});
  return regions;
}

}  // namespace cutspline::detail
