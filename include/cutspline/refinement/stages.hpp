#pragma once

#include <algorithm>

#include "cutspline/core/marks.hpp"
#include "cutspline/linear/tiling.hpp"
#include "cutspline/linear/values.hpp"
#include "cutspline/refinement/hierarchy.hpp"
#include "cutspline/solve/levels.hpp"

namespace cutspline::detail {

/// Places for `Dissection`: where each support ends, as a rank along each direction. A separator
/// then holds just the functions that cross its plane, whatever their level.
template <int Dim>
[[nodiscard]] List<Index3> places_of(const Hierarchy<Dim>& hierarchy,
                                     const List<TruncatedBasis::Member>& members) {
  List<Index3> places(members.size());
  for (int d = 0; d < 3; ++d) {
    Values ends;
    for (const auto [l, number] : members) {
      const LevelNodes& level = hierarchy.levels[l];
      const LevelNodes::Node& node = level.nodes[number];
      const CellKnots knots =
          level.lines[d].knots(hierarchy.forest->levels[l].cell_of(node.piece).index[d]);
      ends.push_inline(knots.inner_knots(level.place_in_cell(node.local)[d])[knots.degree]);
    }
    Values sorted = ends;
    std::sort(sorted.begin(), sorted.end());
    sorted.truncate(std::unique(sorted.begin(), sorted.end()) - sorted.begin());
    for (std::size_t i = 0; i < ends.size(); ++i)
      places[i][d] = std::lower_bound(sorted.begin(), sorted.end(), ends[i]) - sorted.begin();
  }
  return places;
}

/// Plans multigrid on a hierarchy. Each stage drops as many of the finest levels as halve the
/// functions, and smooths only on those. Below level 0 come the stages of a plain grid.
template <int Dim>
class StagePlanner {
 public:
  /// `functions` are those with unknowns.
  StagePlanner(const Hierarchy<Dim>& hierarchy, const List<Index>& functions, int width)
      : hierarchy_(hierarchy), topology_(hierarchy.forest->base().topology) {
    for (const Index function : functions) members_.push_back(hierarchy.basis.members[function]);
    for (int top = hierarchy.forest->depth() - 1; top > 0;) {
      int next = top - 1;
      while (next > 0 && 2 * size_up_to(next) > size_up_to(top)) --next;
      Levels::Smoothed& stage = levels.smoothed.emplace_back();
      stage.graph.places = places_of(hierarchy, members_);
      for (int l = next + 1; l <= top; ++l) add_tiles(l, stage.tiles);
      stage.prolongation = coarsen(top, next);
      top = next;
    }
    add_plain_stages(Costs(topology_, std::ssize(functions), width), width);
  }

  Levels levels;

 private:
  using Member = TruncatedBasis::Member;

  [[nodiscard]] Index size_up_to(int top) const {
    Index size = 0;
    for (int l = 0; l <= top; ++l) {
      for (const LevelNodes::Node& node : hierarchy_.levels[l].nodes)
        size += node.is_inner && (node.has_leaf || l == top) ? 1 : 0;
    }
    return size;
  }

  /// By node of a level: its place among the members, or -1.
  [[nodiscard]] List<int> members_on(int l) const {
    List<int> places(hierarchy_.levels[l].nodes.size(), -1);
    for (int i = 0; i < std::ssize(members_); ++i) {
      if (members_[i].level == l) places[members_[i].node] = i;
    }
    return places;
  }

  /// A tile also takes the coarser functions that its own have truncated.
  void add_tiles(int l, List<List<int>>& tiles) const {
    const LevelNodes& level = hierarchy_.levels[l];
    const List<int> own = members_on(l);
    const List<int> coarser = members_on(l - 1);
    List<int> nodes;
    NodeGraph graph = graph_on(l, own, nodes);
    Marks marks;
    marks.resize(std::ssize(members_));
    for (const List<int>& tile : Tiling(graph, tile_shape(topology_)).tiles) {
      for (const int k : tile) {
        marks.mark(own[nodes[k]]);
        for (const Transfer::Share& parent : level.subdivision.row(nodes[k])) {
          if (coarser[parent.index] >= 0) marks.mark(coarser[parent.index]);
        }
      }
      marks.drain(tiles.emplace_back());
    }
  }

  /// The graph of the members on one level, whose nodes it lists.
  [[nodiscard]] NodeGraph graph_on(int l, const List<int>& own, List<int>& nodes) const {
    const LevelNodes& level = hierarchy_.levels[l];
    NodeGraph graph;
    List<int> local(own.size(), -1);
    for (int node = 0; node < std::ssize(own); ++node) {
      if (own[node] < 0) continue;
      local[node] = static_cast<int>(nodes.size());
      nodes.push_back(node);
      graph.places.push_back(level.function(node));
    }
    List<List<int>> links(nodes.size());
    const Index3 steps{level.orders[1] * level.orders[2], level.orders[2], 1};
    for (Index piece = 0; piece < std::ssize(hierarchy_.forest->levels[l].pieces); ++piece) {
      const std::span<const int> on = level.on(piece);
      for (Index a = 0; a < level.size; ++a) {
        if (local[on[a]] < 0) continue;
        const Index3 place = level.place_in_cell(a);
        for (int d = 0; d < 3; ++d) {
          const int next = place[d] + 1 < level.orders[d] ? local[on[a + steps[d]]] : -1;
          if (next >= 0) position_in(links[local[on[a]]], next);
        }
      }
    }
    for (const List<int>& linked : links) {
      graph.links.append(linked.begin(), linked.end());
      graph.starts.push_back(std::ssize(graph.links));
    }
    return graph;
  }

  /// Replaces the members by those of the next stage that have a share in them.
  [[nodiscard]] Transfer coarsen(int top, int next) {
    TruncatedBasis coarse(hierarchy_.levels, next);
    for (int l = next + 1; l <= top; ++l) coarse.add_coefficients(hierarchy_.levels[l], l);
    Transfer map = Hierarchy<Dim>::rows_of(members_, coarse.coefficients);
    List<std::pair<Index, int>> used;  // the order of the coarse members, and their numbers
    List<int> places(coarse.size(), -1);
    for (const Transfer::Share& share : map.shares) {
      if (std::exchange(places[share.index], 0) == 0) continue;
      used.push_back(
          {next == 0 ? base_number(coarse.members[share.index]) : share.index, share.index});
    }
    std::sort(used.begin(), used.end());
    members_.clear();
    for (const auto& [order, number] : used) {
      places[number] = static_cast<int>(members_.size());
      members_.push_back(coarse.members[number]);
    }
    for (Transfer::Share& share : map.shares) share.index = places[share.index];
    map.columns = std::ssize(members_);
    return map;
  }

  [[nodiscard]] Index base_number(Member member) const {
    const LevelNodes::Node& node = hierarchy_.levels[0].nodes[member.node];
    return CellFunctions(topology_, hierarchy_.forest->source_piece(0, node.piece))[node.local];
  }

  void add_plain_stages(const Costs& costs, int width) {
    List<Index> functions;
    for (const Member member : members_) functions.push_back(base_number(member));
    levels.coarsest = places_of(topology_, functions);
    const FactorCost factors = FactorCost(reach_of(topology_), width).add(levels.coarsest);
    if (Costs::coarsest(factors) <= 0.3 * costs.multigrid()) return;
    Levels plain(topology_, functions, width);
    for (Levels::Smoothed& stage : plain.smoothed) levels.smoothed.push_back(std::move(stage));
    levels.coarsest = std::move(plain.coarsest);
  }

  const Hierarchy<Dim>& hierarchy_;
  const Topology& topology_;
  List<Member> members_;  // of the current stage
};

}  // namespace cutspline::detail
