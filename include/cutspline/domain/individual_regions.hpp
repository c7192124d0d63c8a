#pragma once

#include <algorithm>
#include <array>
#include <map>

#include "cutspline/domain/regions.hpp"

namespace cutspline::detail {

/// Calls visit(rule_cells) for each side of the discontinuities at `split`. A split at the start
/// of the support is none.
template <class Visit>
void for_each_side(const IndexBox<3>& support, const Index3& split, const Index3& counts,
                   Visit&& visit) {
  Index3 sides;
  for (int d = 0; d < 3; ++d) sides[d] = split[d] == support[d].begin ? 1 : 2;
  for_each_index(whole_box(sides), [&](const Index3& side) {
    IndexBox<3> cells = whole_box(counts);
    for (int d = 0; d < 3; ++d) {
      if (sides[d] == 2) (side[d] == 0 ? cells[d].end : cells[d].begin) = split[d];
    }
    visit(cells);
  });
}

/// The paper's placement for each test function: at most one discontinuity per direction, where it
/// leaves the most cells to DWQ. Functions that end up with the same rules share a region.
[[nodiscard]] inline Regions individual_regions(const Topology& topology) {
  const Index3& counts = topology.cell_counts;
  const BoxCounter& full = topology.plain_cells_in();
  Regions regions;
  place_wq_functions(topology, regions, full);

  std::map<std::array<Index, 6>, List<Index3>> tests_by_rule;
  std::map<Index, List<Index3>> tests_by_gauss_cell;
  for_each_index(whole_box(topology.function_counts), [&](const Index3& function) {
    const IndexBox<3> support = topology.support(function);
    if (full(support) == 0 || full(support) == count(support)) return;
    Index3 best{support[0].begin, support[1].begin, support[2].begin};
    Index most = 0;
    for_each_index(support, [&](const Index3& split) {
      Index cells = 0;
      for_each_side(support, split, counts, [&](const IndexBox<3>& side) {
        const IndexBox<3> part = intersect(side, support);
        if (full(part) == count(part)) cells += count(part);
      });
      if (cells > most) best = split;
      most = std::max(most, cells);
    });
    regions.dwq_functions += most > 0 ? 1 : 0;
    for_each_side(support, best, counts, [&](const IndexBox<3>& side) {
      const IndexBox<3> part = intersect(side, support);
      if (full(part) == count(part)) {
        const auto [x, y, z] = side;
        return tests_by_rule[{x.begin, x.end, y.begin, y.end, z.begin, z.end}].push_back(function);
      }
      for_each_index(part, [&](const Index3& cell) {
        const Index flat = topology.flat_cell(cell);
        if (topology.is_plain(flat)) tests_by_gauss_cell[flat].push_back(function);
      });
    });
  });

  for (const auto& [key, tests] : tests_by_rule) {
    const IndexBox<3> side{{{key[0], key[1]}, {key[2], key[3]}, {key[4], key[5]}}};
    List<Index3> cells;
    for (const Index3& test : tests) {
      for_each_index(intersect(side, topology.support(test)),
                     [&](const Index3& cell) { cells.push_back(cell); });
    }
    regions.dwq.push_back({Selection(cells), Selection(tests), side});
  }
  for (const auto& [cell, tests] : tests_by_gauss_cell) {
    regions.gauss.push_back({Selection(box_around(topology.cell_at(cell))), Selection(tests), {}});
  }
  regions.gauss_cells = std::ssize(regions.gauss);
  return regions;
}

}  // namespace cutspline::detail
