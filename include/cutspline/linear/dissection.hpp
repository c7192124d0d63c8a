#pragma once

#include <algorithm>
#include <limits>
#include <span>
#include <utility>

#include "cutspline/core/disjoint_sets.hpp"
#include "cutspline/core/index_box.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/linear/block_matrix.hpp"

namespace cutspline::detail {

/// An order of elimination in which separating planes of the grid come last.
class Dissection {
 public:
  /// `places` holds the place of each block of unknowns.
  Dissection(const BlockMatrix& matrix, const List<Index3>& places)
      : smallest_(64 / matrix.width), places_(places), lowest_(places) {
    DisjointSets bodies(static_cast<int>(matrix.size()));
    List<bool> joins_next(matrix.size());
    for (int row = 0; row < matrix.size(); ++row) {
      const Index3 own = places[row];
      Index3 lowest = lowest_[row];
      for (const auto [first, count] : matrix.row(row).runs) {
        bodies.unite(row, first);
        for (int column = first; column < first + count; ++column) {
          if (column > first && !std::exchange(joins_next[column - 1], true))
            bodies.unite(column - 1, column);
          for (int d = 0; d < 3; ++d) {
            lowest[d] = std::min(lowest[d], places[column][d]);
            lowest_[column][d] = std::min(lowest_[column][d], own[d]);
          }
        }
      }
      lowest_[row] = lowest;
    }
    // Separate bodies may have the same places, which no cut could part.
    List<int> body_of;
    List<List<Index>> members(bodies.number(body_of));
    for (Index row = 0; row < matrix.size(); ++row) members[body_of[row]].push_inline(row);
    for (const List<Index>& body : members) {
      order.append(body.begin(), body.end());
      split({std::ssize(order) - std::ssize(body), std::ssize(order)});
    }
  }

  List<Index> order;   // the blocks of unknowns, as they are eliminated
  List<Range> blocks;  // consecutive positions in `order` that are eliminated together

 private:
  /// Unknowns from `at` on along a direction; those with a neighbour before `at` separate.
  struct Cut {
    int direction = -1;
    Index at = 0;
    double cost = std::numeric_limits<double>::infinity();
  };

  [[nodiscard]] Cut best_cut(std::span<const Index> unknowns) const {
    IndexBox<3> box;
    for (const Index u : unknowns) box = hull(box, box_around(places_[u]));
    Cut best;
    for (int d = 0; d < 3; ++d) {
      List<Index> here(box[d].size());
      List<Index> reaching(box[d].size());
      for (const Index u : unknowns) {
        ++here[places_[u][d] - box[d].begin];
        ++reaching[std::max<Index>(lowest_[u][d] - box[d].begin, 0)];
      }
      Index before = 0;
      Index after = std::ssize(unknowns);
      for (Index k = 0; k + 1 < box[d].size(); ++k) {
        before += here[k];
        after -= reaching[k];
        if (after == 0) break;
        const auto separator = static_cast<double>(std::ssize(unknowns) - before - after + 1);
        const double cost =
            separator / static_cast<double>(before) + separator / static_cast<double>(after);
        if (cost < best.cost) best = {d, box[d].begin + k + 1, cost};
      }
    }
    return best;
  }

  void split(Range range) {
    const std::span unknowns(order.data() + range.begin, range.size());
    if (const Cut cut = range.size() > smallest_ ? best_cut(unknowns) : Cut{}; cut.direction >= 0) {
      std::array<List<Index>, 3> parts;
      for (const Index u : unknowns) {
        const bool reaches = lowest_[u][cut.direction] < cut.at;
        parts[places_[u][cut.direction] < cut.at ? 0 : reaches ? 2 : 1].push_back(u);
      }
      auto to = unknowns.begin();
      for (const List<Index>& part : parts) to = std::copy(part.begin(), part.end(), to);
      for (int k = 0; k < 2; ++k) {
        split({range.begin, range.begin + std::ssize(parts[k])});
        range.begin += std::ssize(parts[k]);
      }
    }
    if (!range.empty()) blocks.push_back(range);
  }

  Index smallest_;
  const List<Index3>& places_;
  List<Index3> lowest_;
};

}  // namespace cutspline::detail
