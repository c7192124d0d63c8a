#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// Asks a geometry for the pieces of its cut cells, and for their links.
template <int Dim>
class PieceFinder {
 public:
  PieceFinder(const Grid<Dim>& grid, const CutGrid<Dim>& cut_grid, const Topology& topology,
              const List<Index>& cut_cells)
      : graph(topology.cell_counts, full_cells(topology)),
        found(cut_cells.size()),
        grid_(grid),
        cut_grid_(cut_grid),
        topology_(topology),
        cut_cells_(cut_cells) {
    const Index count = std::ssize(cut_cells);
    List<Links> links(count);
    places_.resize(count > 0 ? grid.size() : 0);
    for (Index i = 0; i < count; ++i) places_[cut_cells[i]] = static_cast<std::uint32_t>(i);
    for (const bool linking : {false, true}) {
      parallel_chunks(count, 8, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
          if (linking) find_links(cut_cells[i], links[i]);
          if (!linking) found[i] = cut_grid.pieces(cut_cells[i], false);
        }
      });
      for (Index i = 0; i < count && !linking; ++i) graph.divide(cut_cells[i], found[i].count);
    }

    for (Index i = 0; i < count; ++i) {
      graph.link_across(cut_cells[i], links[i].faces);
      const List<Index>& pairs = links[i].pairs;
      for (std::size_t k = 0; k < pairs.size(); k += 2) graph.link(pairs[k], pairs[k + 1]);
    }
    for (Index i = 0; i < count; ++i) {
      for (int k = 0; k < found[i].count; ++k) {
        if (graph.is_alone(graph.piece(cut_cells[i], k))) attach_if_crumb(cut_cells[i], k);
      }
    }
  }

  PieceGraph graph;
  List<CellPieces> found;  // by cut cell

 private:
  struct Links {
    unsigned faces = 0;  // those across which two first pieces are joined, by direction
    List<Index> pairs;   // the others
  };

  [[nodiscard]] const CellPieces& pieces_in(Index cell) const {
    return topology_.is_cut(cell) ? found[places_[cell]] : whole_;
  }

  [[nodiscard]] Index beyond(const Index3& cell, int face) const {
    return topology_.material_beyond(cell, topology_.direction_of(face / 2), face % 2 == 1);
  }

  static List<std::uint8_t> full_cells(const Topology& topology) {
    List<std::uint8_t> full(topology.states.size());
    std::uint8_t* to = full.data();
    for (const CellState state : topology.states)
      *to++ = state == CellState::interior || state == CellState::lined;
    return full;
  }

  /// Lists the links across a cut cell's faces, except to cut cells below it.
  void find_links(Index cell, Links& links) const {
    const Index3 index = topology_.cell_at(cell);
    List<PiecePair> pairs;

    for (int face = 0; face < 2 * Dim; ++face) {
      const Index next = beyond(index, face);
      if (next < 0 || (next < cell && topology_.is_cut(next))) continue;
      const int axis = face / 2;
      const auto [lower, upper] = std::minmax(cell, next);
      const CellPieces& below = pieces_in(lower);
      const CellPieces& above = pieces_in(upper);
      const auto is_said = [&](unsigned CellPieces::* faces) {
        return ((below.*faces & face_bit(axis, true)) | (above.*faces & face_bit(axis, false))) !=
               0;
      };
      const unsigned bit = face_bit(topology_.direction_of(axis), next > cell);
      if (below.count == 1 && above.count == 1 && is_said(&CellPieces::open)) {
        links.faces |= bit;
        continue;
      }
      if (is_said(&CellPieces::closed)) continue;
      pairs.clear();
      cut_grid_.find_pairs({axis, {lower, upper}, {&below, &above}}, pairs);
      List<bool> seen(below.count * above.count);
      for (const auto [a, b] : pairs) {
        if (a + b == 0) links.faces |= bit;
        if (a + b == 0 || std::exchange(seen[a * above.count + b], true)) continue;
        links.pairs.push_back(graph.piece(lower, a));
        links.pairs.push_back(graph.piece(upper, b));
      }
    }
  }

  /// Joins a piece that only rounding may have cut off to the nearest other one.
  void attach_if_crumb(Index cell, int k) {
    Triple place{};
    const PieceLocator* own = locator_of(cell);
    if (!own->is_crumb(k, place)) return;
    PieceSearch search{.skipped = k};
    NearestPiece best = own->nearest(place, search);
    Index best_cell = cell;
    for (int face = 0; face < 2 * Dim; ++face) {
      const Index next = beyond(topology_.cell_at(cell), face);
      if (next < 0) continue;
      NearestPiece near{0, distance_to(to_brick(grid_.cell(next)), place)};
      if (topology_.is_cut(next)) near = locator_of(next)->nearest(place, search = {});
      if (near.distance >= best.distance) continue;
      best = near;
      best_cell = next;
    }
    if (std::isfinite(best.distance))
      graph.link(graph.piece(cell, k), graph.piece(best_cell, best.piece));
  }

  [[nodiscard, gnu::noinline]] const PieceLocator* locator_of(Index cell) {
    Shared<const PieceLocator>& known = found[places_[cell]].locator;
    if (!known) known = cut_grid_.pieces(cell, true).locator;
    return known.get();
  }

  const Grid<Dim>& grid_;
  const CutGrid<Dim>& cut_grid_;
  const Topology& topology_;
  const List<Index>& cut_cells_;
  List<std::uint32_t> places_;  // by cell: a cut one's among them
  CellPieces whole_;
};

}  // namespace cutspline::detail
