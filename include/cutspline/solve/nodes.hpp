#pragma once

#include "cutspline/constraints/extraction.hpp"
#include "cutspline/linear/tiling.hpp"
#include "cutspline/linear/transfer.hpp"

namespace cutspline::detail {

/// Some unknowns, in blocks of one function each. The other components of such a node are zero.
struct Nodes {
  /// `unknowns` ascend.
  [[gnu::noinline]] Nodes(const Extraction& extraction, const List<Index>& unknowns) {
    const int n = extraction.components;
    List<int> node_of(extraction.size(), -1);
    for (const Index unknown : unknowns) {
      const Index row = extraction.free_rows[unknown];
      if (functions.empty() || functions.back() != row / n) functions.push_back(row / n);
      node_of[unknown] = static_cast<int>(functions.size()) - 1;
      slots.push_inline(Index{node_of[unknown]} * n + row % n);
    }
    extension.columns = std::ssize(functions);
    List<Index> places(functions.size(), -1);
    for (Index function = 0; function < extraction.rows() / n; ++function) {
      for (int c = 0; c < n; ++c) {
        const int role = extraction.role[function * n + c];
        if (role >= 0) add(node_of[role], c, n, 1, places);
        if (role >= Extraction::fixed) continue;
        for (const auto& share : extraction.shares[Extraction::extended_index(role)])
          add(node_of[share.index], c, n, share.weight, places);
      }
      extension.end_row();
    }
  }

  /// The functions that the extension spreads the nodes to.
  [[nodiscard]] List<Index> reached() const {
    List<Index> rows;
    for (Index row = 0; row < extension.rows(); ++row) {
      if (!extension.row(row).empty()) rows.push_back(row);
    }
    return rows;
  }

  List<Index> functions;  // by node
  List<Index> slots;      // by unknown: its place in a vector of nodes
  Transfer extension;     // from nodes to all functions

 private:
  /// Components with one weight have one share.
  [[gnu::noinline]] void add(int node, int component, int components, double weight,
                             List<Index>& places) {
    if (node < 0) return;
    if (places[node] < extension.starts.back() || extension.shares[places[node]].weight != weight) {
      places[node] = std::ssize(extension.shares);
      extension.shares.push_back({node, components < 32 ? Transfer::all << components : 0, weight});
    }
    extension.shares[places[node]].components |= 1U << component;
  }
};

[[nodiscard, gnu::noinline]] inline List<Index3> places_of(const Topology& topology,
                                                           const List<Index>& functions) {
  List<Index3> places(functions.size());
  for (std::size_t i = 0; i < places.size(); ++i) places[i] = topology.function_at(functions[i]);
  return places;
}

/// The graph of some functions and copies.
[[nodiscard, gnu::noinline]] inline NodeGraph graph_of(const Topology& topology,
                                                       const List<Index>& functions) {
  NodeGraph graph{places_of(topology, functions)};
  List<int> node_of(topology.size(), -1);
  for (int node = 0; node < graph.size(); ++node) node_of[functions[node]] = node;
  const BoxCounter material(topology.cell_counts,
                            [&](Index cell) { return topology.has_material(cell); });
  List<Index> pieces;
  for (Index node = 0; node < graph.size(); ++node) {
    const auto link = [&](Index number) {
      const auto known = graph.links.begin() + graph.starts.back();
      if (number >= 0 && node_of[number] >= 0 &&
          std::find(known, graph.links.end(), node_of[number]) == graph.links.end())
        graph.links.push_back(node_of[number]);
    };
    pieces.clear();
    for (int d = 0; d < 3; ++d) {
      Index3 next = graph.places[node];
      if (++next[d] == topology.function_counts[d]) continue;
      const IndexBox<3> shared =
          intersect(topology.support(graph.places[node]), topology.support(next));
      if (topology.slot_of(graph.places[node]) < 0 && topology.slot_of(next) < 0) {
        if (count(shared) > 0 && material(shared) > 0) link(topology.number(next));
        continue;
      }
      if (pieces.empty()) topology.list_pieces_of(functions[node], pieces);
      for (int chart = -1; const Index piece : pieces) {
        if (topology.chart_of(piece) != chart &&
            contains(shared, topology.cell_at(topology.pieces.cell_of(piece))))
          link(topology.number(next, chart = topology.chart_of(piece)));
      }
    }
    graph.starts.push_back(std::ssize(graph.links));
  }
  return graph;
}

}  // namespace cutspline::detail
