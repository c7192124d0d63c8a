#pragma once

#include <algorithm>
#include <tuple>

#include "cutspline/domain/refinement.hpp"
#include "cutspline/refinement/level_nodes.hpp"

namespace cutspline::detail {

/// The truncated hierarchical B-splines of some levels. A spline's coefficient in a node is that of
/// the node's own function if it has one, and otherwise follows from the level before.
struct TruncatedBasis {
  struct Member {
    int level;
    int node;
  };

  /// All that lies deeper than level `top` is left out.
  TruncatedBasis(const List<LevelNodes>& levels, int top) : numbers(top + 1), is_split(top + 1) {
    List<Member> further;
    for (int l = 0; l <= top; ++l) list_members(levels[l], l, l == top, further);
    copy_count = std::ssize(further);
    members.append(further.begin(), further.end());
    for (int number = 0; number < size(); ++number)
      numbers[members[number].level][members[number].node] = number;
    for (int l = 0; l <= top; ++l) add_coefficients(levels[l], l);
  }

  [[nodiscard]] Index size() const { return std::ssize(members); }

  /// Appends the map to the nodes of the next level, which may lie deeper than `top`.
  void add_coefficients(const LevelNodes& level, int l) {
    Transfer map{size()};
    List<Index> places(size());
    for (Index node = 0; node < std::ssize(level.nodes); ++node) {
      const bool is_deeper = l >= std::ssize(numbers);
      if (!is_deeper && level.nodes[node].is_inner) {
        if (numbers[l][node] >= 0) map.shares.push_inline({numbers[l][node], Transfer::all, 1});
      } else {
        for (const Transfer::Share& parent : level.subdivision.row(node)) {
          for (const Transfer::Share& share : coefficients[l - 1].row(parent.index))
            map.add({share.index, Transfer::all, parent.weight * share.weight}, places);
        }
      }
      map.end_row();
    }
    coefficients.push_back(std::move(map));
  }

  List<Member> members;         // by number
  List<List<int>> numbers;      // by level and node, or -1
  List<List<bool>> is_split;    // by level and node: whether its B-spline has other nodes
  List<Transfer> coefficients;  // by level: from the functions to the nodes
  Index copy_count = 0;
  Index split_count = 0;

 private:
  void list_members(const LevelNodes& level, int l, bool is_top, List<Member>& further) {
    List<std::array<Index, 4>> order;
    for (Index node = 0; node < std::ssize(level.nodes); ++node) {
      const Index3 index = level.function(node);
      order.push_inline({index[2], index[1], index[0], node});
    }
    std::sort(order.begin(), order.end());
    numbers[l].assign(order.size(), -1);
    is_split[l].resize(order.size());
    for (const auto *first = order.begin(), *last = first; first != order.end(); first = last) {
      while (last != order.end() && std::equal(first->begin(), first->end() - 1, last->begin()))
        ++last;
      int copies = 0;
      for (const auto* each = first; each != last; ++each) {
        const auto node = static_cast<int>(each->back());
        is_split[l][node] = last - first > 1;
        if (is_top ? level.nodes[node].is_inner : level.nodes[node].is_own())
          (copies++ == 0 ? members : further).push_back({l, node});
      }
      split_count += copies > 1 ? 1 : 0;
    }
  }
};

}  // namespace cutspline::detail
