#pragma once

#include <algorithm>
#include <cmath>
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
      : graph(topology.cell_counts),
        found(cut_cells.size()),
        grid_(grid),
        cut_grid_(cut_grid),
        topology_(topology),
        cut_cells_(cut_cells) {
    const Index count = std::ssize(cut_cells);
    List<List<Index>> links(count);
    for (const bool linking : {false, true}) {
      parallel_for(count, [&](Index i) {
        if (linking) return find_links(cut_cells[i], links[i]);
        found[i] = cut_grid.pieces(cut_cells[i], false);
      });
      for (Index i = 0; i < count && !linking; ++i) graph.divide(cut_cells[i], found[i].count);
    }
    link_full_cells();
    for (const List<Index>& own : links) {
      for (const Index* link = own.begin(); link != own.end(); link += 2)
        link[1] < 0 ? graph.link_cells(link[0], static_cast<int>(-1 - link[1]))
                    : graph.link(link[0], link[1]);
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
  [[nodiscard, gnu::noinline]] const CellPieces& pieces_in(Index cell) const {
    if (!topology_.is_cut(cell)) return whole_;
    return found[std::lower_bound(cut_cells_.begin(), cut_cells_.end(), cell) - cut_cells_.begin()];
  }

  [[nodiscard]] Index beyond(const Index3& cell, int face) const {
    return topology_.material_beyond(cell, topology_.direction_of(face / 2), face % 2 == 1);
  }

  void link_full_cells() {
    const Index3& counts = topology_.cell_counts;
    for (Index d = 0, step = 1; d < 3; step *= counts[d++]) {
      for (Index begin = 0; begin < grid_.size() && counts[d] > 1; begin += step * counts[d]) {
        for (Index cell = begin, end = begin + step * (counts[d] - 1); cell < end; ++cell) {
          if (topology_.is_full(cell) && topology_.is_full(cell + step))
            graph.link_cells(cell, static_cast<int>(d));
        }
      }
    }
  }

  /// Lists the links across a cut cell's faces, except to cut cells below it. Each is two pieces,
  /// or for two first pieces the lower one and -1 - direction.
  void find_links(Index cell, List<Index>& links) const {
    const Index3 index = topology_.cell_at(cell);
    List<PiecePair> pairs;
    links.reserve(4 * Dim);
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
      pairs.clear();
      if (below.count == 1 && above.count == 1 && is_said(&CellPieces::open)) {
        pairs.push_back({});
      } else if (!is_said(&CellPieces::closed)) {
        cut_grid_.find_pairs({axis, {lower, upper}, {&below, &above}}, pairs);
      }
      List<bool> seen(pairs.size() > 1 ? below.count * above.count : 0);
      for (const auto [a, b] : pairs) {
        if (!seen.empty() && std::exchange(seen[a * above.count + b], true)) continue;
        links.push_back(graph.piece(lower, a));
        links.push_back(a + b == 0 ? -1 - topology_.direction_of(axis) : graph.piece(upper, b));
      }
    }
  }

  /// Joins a piece that only rounding may have cut off to the nearest other one.
  void attach_if_crumb(Index cell, int k) {
    Triple place{};
    const Shared<const PieceLocator> own = locator_of(cell);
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

  [[nodiscard, gnu::noinline]] Shared<const PieceLocator> locator_of(Index cell) const {
    const CellPieces& known = pieces_in(cell);
    return known.locator ? known.locator : cut_grid_.pieces(cell, true).locator;
  }

  const Grid<Dim>& grid_;
  const CutGrid<Dim>& cut_grid_;
  const Topology& topology_;
  const List<Index>& cut_cells_;
  CellPieces whole_;
};

}  // namespace cutspline::detail
