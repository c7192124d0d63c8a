#pragma once

#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// The connected bodies of a domain's material, in the order of their first cells.
struct Bodies {
  [[gnu::noinline]] Bodies(const Topology& topology, const PieceGraph& graph)
      : of_piece(graph.size(), -1) {
    for (Index seed = 0; seed < graph.size(); ++seed) {
      if (of_piece[seed] >= 0 || !topology.has_material(graph.cell_of(seed))) continue;
      const int body = of_piece[seed] = static_cast<int>(size());
      List<Index>& own = pieces.emplace_back(1, seed);
      for (std::size_t k = 0; k < own.size(); ++k) {
        graph.for_each_linked(own[k], [&](Index next) {
          if (std::exchange(of_piece[next], body) < 0) own.push_inline(next);
        });
      }
    }
  }

  [[nodiscard]] Index size() const { return std::ssize(pieces); }

  List<int> of_piece;
  List<List<Index>> pieces;  // by body
};

}  // namespace cutspline::detail
