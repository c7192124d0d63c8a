#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// A subset of a box of cells or of functions.
class Selection {
 public:
  Selection() = default;

  /// The whole box.
  explicit Selection(const Box3& box) : box_(box), size_(count(box)) {}

  /// The indices of `within` that `keep` accepts, in their tightest box.
  template <class Keep>
  Selection(const Box3& within, Keep&& keep) {
    std::vector<Index3> kept;
    for_each_index(within, [&](const Index3& index) {
      if (keep(index)) kept.push_back(index);
    });
    *this = Selection(kept);
  }

  explicit Selection(const std::vector<Index3>& indices) {
    for (const Index3& index : indices) box_ = hull(box_, box_around(index));
    mask_.resize(count(box_));
    for (const Index3& index : indices) {
      size_ += std::exchange(mask_[place(index)], 1) == 0 ? 1 : 0;
    }
    if (size_ == count(box_)) mask_ = {};
  }

  [[nodiscard]] const Box3& box() const { return box_; }
  [[nodiscard]] Index size() const { return size_; }

  /// For an index known to lie in the box.
  [[nodiscard]] bool keeps(const Index3& index) const {
    return mask_.empty() || mask_[place(index)] != 0;
  }

  [[nodiscard]] bool has(const Index3& index) const {
    return contains(box_, index) && keeps(index);
  }

 private:
  // Direction 2 runs fastest, as in the sweep that reads the mask.
  [[nodiscard]] Index place(const Index3& index) const {
    return ((index[0] - box_[0].begin) * box_[1].size() + index[1] - box_[1].begin) *
               box_[2].size() +
           index[2] - box_[2].begin;
  }

  Box3 box_;
  Index size_ = 0;
  std::vector<std::uint8_t> mask_;
};

/// Some cells, integrated for some test functions with one rule per direction.
struct Region {
  Selection cells;
  Selection tests;
  Box3 rule_cells;  // weighted rules span these cells, with discontinuities at their faces
};

/// How the uncut cells are shared out between WQ, DWQ and Gauss rules. Every pair of a test
/// function and an uncut cell of its support lies in exactly one region.
struct Placement {
  std::vector<Region> wq;
  std::vector<Region> dwq;
  std::vector<Region> gauss;
  Index wq_functions = 0;
  Index dwq_functions = 0;
  Index gauss_cells = 0;
};

inline void add_region(std::vector<Region>& regions, Region region) {
  if (region.cells.size() > 0 && region.tests.size() > 0) regions.push_back(std::move(region));
}

/// Gives Gauss rules to the uncut cells that `keep` accepts, for all their test functions.
template <class Keep>
void place_gauss_cells(const Topology& topology, Placement& placement, Keep&& keep) {
  Selection cells(whole_box(topology.cell_counts), [&](const Index3& cell) {
    return topology.is_full(topology.flat_cell(cell)) && keep(topology.flat_cell(cell));
  });
  placement.gauss_cells = cells.size();
  const Selection tests(topology.functions_on(cells.box()));
  add_region(placement.gauss, {std::move(cells), tests, {}});
}

/// Gives WQ rules to the functions whose whole support `usable` counts.
inline void place_wq_functions(const Topology& topology, Placement& placement,
                               const BoxCounter& usable) {
  Selection tests(whole_box(topology.function_counts), [&](const Index3& function) {
    return usable(topology.support(function)) == count(topology.support(function));
  });
  placement.wq_functions = tests.size();
  Selection cells(topology.support(tests.box()),
                  [&](const Index3& cell) { return usable(box_around(cell)) > 0; });
  add_region(placement.wq, {std::move(cells), std::move(tests), whole_box(topology.cell_counts)});
}

[[nodiscard]] inline Placement gauss_placement(const Topology& topology) {
  Placement placement;
  place_gauss_cells(topology, placement, [](Index) { return true; });
  return placement;
}

/// Boxes of equal width over the grid, moved down by `shift` cells and clipped to it.
struct BoxPartition {
  Index3 cell_counts;
  Index width;
  Index3 shift;

  [[nodiscard]] Index3 counts() const {
    Index3 result;
    for (int d = 0; d < 3; ++d) result[d] = (cell_counts[d] + shift[d] + width - 1) / width;
    return result;
  }

  [[nodiscard]] Box3 cells(const Box3& boxes) const {
    Box3 result;
    for (int d = 0; d < 3; ++d) {
      result[d] = {boxes[d].begin * width - shift[d], boxes[d].end * width - shift[d]};
    }
    return intersect(result, whole_box(cell_counts));
  }
};

/// The shift that leaves the fewest Gauss cells, so the most cells in boxes without a cut or void.
[[nodiscard]] inline BoxPartition best_partition(const Index3& cell_counts, Index width,
                                                 const BoxCounter& full) {
  width = std::min(width, *std::max_element(cell_counts.begin(), cell_counts.end()));
  BoxPartition best{cell_counts, width, {}};
  Index most = -1;
  Index3 shifts;
  for (int d = 0; d < 3; ++d) shifts[d] = cell_counts[d] > 1 ? width : 1;
  for_each_index(whole_box(shifts), [&](const Index3& shift) {
    const BoxPartition partition{cell_counts, width, shift};
    Index admitted = 0;
    for_each_index(whole_box(partition.counts()), [&](const Index3& box) {
      const Box3 cells = partition.cells(box_around(box));
      if (full(cells) == count(cells)) admitted += count(cells);
    });
    if (admitted > most) {
      most = admitted;
      best = partition;
    }
  });
  return best;
}

/// The admissible boxes, merged greedily into large disjoint boxes of cells. Their faces are
/// Γ^disc and its extensions: the fewer there are, the fewer nested points the DWQ rules need.
[[nodiscard]] inline std::vector<Box3> admissible_patches(const BoxPartition& partition,
                                                          const BoxCounter& full) {
  const Index3 counts = partition.counts();
  std::vector<std::uint8_t> taken(product(counts));
  auto is_free = [&](const Box3& boxes) {
    if (full(partition.cells(boxes)) != count(partition.cells(boxes))) return false;
    bool result = true;
    for_each_index(boxes, [&](const Index3& b) { result = result && !taken[flatten(b, counts)]; });
    return result;
  };
  std::vector<Box3> patches;
  for_each_index(whole_box(counts), [&](const Index3& seed) {
    Box3 boxes = box_around(seed);
    if (!is_free(boxes)) return;
    for (int d = 2; d >= 0; --d) {
      for (Box3 layer = boxes; boxes[d].end < counts[d]; ++boxes[d].end) {
        layer[d] = {boxes[d].end, boxes[d].end + 1};
        if (!is_free(layer)) break;
      }
    }
    for_each_index(boxes, [&](const Index3& box) { taken[flatten(box, counts)] = 1; });
    patches.push_back(partition.cells(boxes));
  });
  return patches;
}

/// The paper's placement by a global interface.
[[nodiscard]] inline Placement global_placement(const Topology& topology, Index box_width) {
  if (box_width < 1) fail("the box width is ", box_width, ": it must be at least 1 cell");
  const Box3 grid = whole_box(topology.cell_counts);
  const BoxCounter& full = topology.full_cells_in;
  Placement placement;
  if (full(grid) == count(grid)) {
    placement.wq_functions = topology.size();
    placement.wq.push_back({Selection(grid), Selection(topology.functions_on(grid)), grid});
    return placement;
  }
  const std::vector<Box3> patches =
      admissible_patches(best_partition(topology.cell_counts, box_width, full), full);
  std::vector<std::uint8_t> admitted(count(grid));
  for (const Box3& patch : patches) {
    for_each_index(patch, [&](const Index3& cell) { admitted[topology.flat_cell(cell)] = 1; });
  }
  const BoxCounter usable(topology.cell_counts, [&](Index cell) { return admitted[cell] != 0; });
  place_wq_functions(topology, placement, usable);
  place_gauss_cells(topology, placement, [&](Index cell) { return admitted[cell] == 0; });

  const BoxCounter crossing(topology.function_counts, [&](Index function) {
    const Box3 support = topology.support(unflatten(function, topology.function_counts));
    return usable(support) > 0 && usable(support) < count(support);
  });
  placement.dwq_functions = crossing(whole_box(topology.function_counts));
  for (const Box3& patch : patches) {
    Selection tests(topology.functions_on(patch),
                    [&](const Index3& function) { return crossing(box_around(function)) > 0; });
    Selection cells(patch,
                    [&](const Index3& cell) { return crossing(topology.functions_on(cell)) > 0; });
    add_region(placement.dwq, {std::move(cells), std::move(tests), patch});
  }
  return placement;
}

/// Calls visit(rule_cells) for each side of the discontinuities at `split`. A split at the start
/// of the support is none.
template <class Visit>
void for_each_side(const Box3& support, const Index3& split, const Index3& counts, Visit&& visit) {
  Index3 sides;
  for (int d = 0; d < 3; ++d) sides[d] = split[d] == support[d].begin ? 1 : 2;
  for_each_index(whole_box(sides), [&](const Index3& side) {
    Box3 cells = whole_box(counts);
    for (int d = 0; d < 3; ++d) {
      if (sides[d] == 2) (side[d] == 0 ? cells[d].end : cells[d].begin) = split[d];
    }
    visit(cells);
  });
}

/// The paper's placement for each test function: at most one discontinuity per direction, where it
/// leaves the most cells to DWQ. Functions that end up with the same rules share a region.
[[nodiscard]] inline Placement individual_placement(const Topology& topology) {
  const Index3& counts = topology.cell_counts;
  const BoxCounter& full = topology.full_cells_in;
  Placement placement;
  place_wq_functions(topology, placement, full);

  std::map<std::array<Index, 6>, std::vector<Index3>> tests_by_rule;
  std::map<Index, std::vector<Index3>> tests_by_gauss_cell;
  for_each_index(whole_box(topology.function_counts), [&](const Index3& function) {
    const Box3 support = topology.support(function);
    if (full(support) == 0 || full(support) == count(support)) return;
    Index3 best{support[0].begin, support[1].begin, support[2].begin};
    Index most = 0;
    for_each_index(support, [&](const Index3& split) {
      Index cells = 0;
      for_each_side(support, split, counts, [&](const Box3& side) {
        const Box3 part = intersect(side, support);
        if (full(part) == count(part)) cells += count(part);
      });
      if (cells > most) best = split;
      most = std::max(most, cells);
    });
    placement.dwq_functions += most > 0 ? 1 : 0;
    for_each_side(support, best, counts, [&](const Box3& side) {
      const Box3 part = intersect(side, support);
      if (full(part) == count(part)) {
        const auto [x, y, z] = side;
        return tests_by_rule[{x.begin, x.end, y.begin, y.end, z.begin, z.end}].push_back(function);
      }
      for_each_index(part, [&](const Index3& cell) {
        const Index flat = topology.flat_cell(cell);
        if (topology.is_full(flat)) tests_by_gauss_cell[flat].push_back(function);
      });
    });
  });

  for (const auto& [key, tests] : tests_by_rule) {
    const Box3 side{{{key[0], key[1]}, {key[2], key[3]}, {key[4], key[5]}}};
    std::vector<Index3> cells;
    for (const Index3& test : tests) {
      for_each_index(intersect(side, topology.support(test)),
                     [&](const Index3& cell) { cells.push_back(cell); });
    }
    placement.dwq.push_back({Selection(cells), Selection(tests), side});
  }
  for (const auto& [cell, tests] : tests_by_gauss_cell) {
    placement.gauss.push_back(
        {Selection(box_around(topology.cell_at(cell))), Selection(tests), {}});
  }
  placement.gauss_cells = std::ssize(placement.gauss);
  return placement;
}

}  // namespace cutspline::detail
