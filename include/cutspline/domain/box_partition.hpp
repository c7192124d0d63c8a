#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

#include "cutspline/core/list.hpp"
#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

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

  [[nodiscard, gnu::noinline]] IndexBox<3> cells(const IndexBox<3>& boxes) const {
    IndexBox<3> result;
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
      const IndexBox<3> cells = partition.cells(box_around(box));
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
/// No patch reaches across a multiple of `block` boxes.
[[nodiscard]] inline List<IndexBox<3>> admissible_patches(
    const BoxPartition& partition, const BoxCounter& full,
    Index block = std::numeric_limits<Index>::max()) {
  const Index3 counts = partition.counts();
  List<std::uint8_t> taken(product(counts));
  auto is_free = [&](const IndexBox<3>& boxes) {
    if (full(partition.cells(boxes)) != count(partition.cells(boxes))) return false;
    bool result = true;
    for_each_index(boxes, [&](const Index3& b) { result = result && !taken[flatten(b, counts)]; });
    return result;
  };
  List<IndexBox<3>> patches;
  for_each_index(whole_box(counts), [&](const Index3& seed) {
    IndexBox<3> boxes = box_around(seed);
    if (!is_free(boxes)) return;
    for (int d = 2; d >= 0; --d) {
      for (IndexBox<3> layer = boxes; boxes[d].end < counts[d]; ++boxes[d].end) {
        layer[d] = {boxes[d].end, boxes[d].end + 1};
        if (layer[d].begin % block == 0 || !is_free(layer)) break;
      }
    }
    for_each_index(boxes, [&](const Index3& box) { taken[flatten(box, counts)] = 1; });
    patches.push_back(partition.cells(boxes));
  });
  return patches;
}

}  // namespace cutspline::detail
