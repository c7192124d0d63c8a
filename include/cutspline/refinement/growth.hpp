#pragma once

#include <algorithm>
#include <span>

#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/volume_rules.hpp"
#include "cutspline/refinement/forest.hpp"
#include "cutspline/refinement/stability.hpp"

namespace cutspline::detail {

/// A point well inside a piece.
template <int Dim>
[[nodiscard]] Triple point_in(const DomainData<Dim>& domain, Index piece) {
  VolumeRules<Dim> rules;
  Triple best = to_brick(domain.grid.cell(domain.topology.pieces.cell_of(piece))).centre();
  double most = 0;
  for_each_point(rules.make(domain, piece, 1), 1, [&](const Point<Dim>& x, double weight) {
    if (weight > most) best = to_triple(x);
    most = std::max(most, weight);
  });
  return best;
}

/// Refines cells of a forest. Only the new cells are cut; the others keep their sources.
template <int Dim>
class Growth {
 public:
  explicit Growth(Forest<Dim>& forest) : forest_(forest) {}

  /// A cell that does not exist yet has its ancestors refined. One without material is skipped.
  void refine(std::span<const LevelCell<Dim>> cells) {
    List<KeyTable> wanted(max_level + 1, KeyTable(3));
    for (const LevelCell<Dim>& cell : cells) {
      check_cell(forest_.base().space, cell);
      Index3 index = index_of(cell);
      if (!forest_.can_refine(cell.level, index)) {
        fail("cell ", tuple_text(cell.index), " of level ", cell.level,
             " is too small to refine: its halves would be lost in rounding");
      }
      for (int level = cell.level; level >= 0; --level, index = parent_of(index)) {
        const Index known = wanted[level].size();
        if (wanted[level].number(key_of(index[0], index[1], index[2]).data()) < known) break;
      }
    }
    for (int level = 0; level < forest_.depth(); ++level) {
      List<int> marked;
      for (Index k = 0; k < wanted[level].size(); ++k) {
        Index3 index;
        std::copy_n(wanted[level].key(k), 3, index.begin());
        mark(forest_.levels[level], forest_.levels[level].find(index), marked);
      }
      add_slivers(level, marked);
      split(level, marked);
    }
  }

 private:
  static void mark(ForestLevel& level, int cell, List<int>& marked) {
    if (cell >= 0 && !std::exchange(level.cells[cell].is_refined, true)) marked.push_back(cell);
  }

  /// A sliver and the piece that it leans on are refined together. Apart, the sliver's functions
  /// would have no stable cell of their own size to follow.
  void add_slivers(int l, List<int>& marked) {
    ForestLevel& level = forest_.levels[l];
    const Stability<Dim> stability(forest_, l);
    for (std::size_t k = 0; k < marked.size(); ++k) {
      const ForestLevel::Cell cell = level.cells[marked[k]];
      for (int piece = cell.first_piece; piece < cell.first_piece + cell.piece_count; ++piece) {
        mark(level, level.pieces[stability.host(piece)].cell, marked);
        for (const int other : stability.around(piece)) {
          if (level.is_leaf(other) && stability.host(other) == piece)
            mark(level, level.pieces[other].cell, marked);
        }
      }
    }
  }

  void split(int l, List<int>& marked) {
    if (marked.empty()) return;
    require_memory(4e3 * static_cast<double>(marked.size() << Dim), "the refined grid");
    std::sort(marked.begin(), marked.end());
    List<Index3> parents;
    for (const int cell : marked) parents.push_back(forest_.levels[l].cells[cell].index);
    List<List<Index3>> clusters;
    add_clusters(std::move(parents), clusters);
    if (forest_.depth() == l + 1) forest_.levels.emplace_back();
    for (const List<Index3>& cluster : clusters) add_children(l + 1, cluster);
    if (forest_.levels.back().cells.empty()) forest_.levels.pop_back();
  }

  /// Their neighbours that exist already are cut again, to find the links to them.
  void add_children(int l, const List<Index3>& parents) {
    ForestLevel& level = forest_.levels[l];
    List<Index3> children;
    IndexBox<3> box;
    for (const Index3& parent : parents) {
      box = hull(box, children_of<Dim>(parent));
      for_each_index(children_of<Dim>(parent),
                     [&](const Index3& child) { children.push_back(child); });
    }
    const Space<Dim> space = forest_.window(l, box, 2);
    const auto place_of = [&](const Index3& cell) {
      return flatten(Index3{cell[0] - box[0].begin, cell[1] - box[1].begin, cell[2] - box[2].begin},
                     Index3{box[0].size(), box[1].size(), box[2].size()});
    };
    const DomainData<Dim>& base = forest_.base();
    Window window{to_brick(base.grid.box()), List<std::uint8_t>(count(box))};
    for (const Index3& child : children) {
      window.wanted[place_of(child)] = 1;
      for (int face = 2 * (3 - Dim); face < 6; ++face) {
        Index3 next = child;
        next[face / 2] += face % 2 == 0 ? -1 : 1;
        if (level.find(next) >= 0) window.wanted[place_of(next)] = 1;
      }
    }
    const auto source = share<const DomainData<Dim>>(
        space, base.geometry, DomainOptions<Dim>{.tolerance = base.tolerance}, &window);
    const auto first = static_cast<int>(level.pieces.size());
    for (const Index3& child : children) {
      const Index place = place_of(child);
      if (!source->topology.has_material(place)) continue;
      level.add(child, source->topology.pieces.count_in(place),
                static_cast<int>(forest_.sources.size()), place);
    }
    forest_.sources.push_back(source);
    find_parents(l, first);
    link(l, first, *source, {box[0].begin, box[1].begin, box[2].begin});
  }

  void find_parents(int l, int first) {
    ForestLevel& level = forest_.levels[l];
    const ForestLevel& coarse = forest_.levels[l - 1];
    parallel_chunks(std::ssize(level.pieces) - first, 64, [&](Index begin, Index end) {
      for (Index piece = first + begin; piece < first + end; ++piece) {
        const auto& parent = coarse.cells[coarse.find(parent_of(level.cell_of(piece).index))];
        level.pieces[piece].parent =
            match(parent, forest_.source_of(l, piece), forest_.source_piece(l, piece));
      }
    });
  }

  /// The piece of a cell that holds a piece of another domain.
  [[nodiscard]] int match(const ForestLevel::Cell& cell, const DomainData<Dim>& other,
                          Index piece) const {
    if (cell.piece_count == 1) return cell.first_piece;
    return forest_.nearest_piece(cell, point_in(other, piece)).piece;
  }

  void link(int l, int first, const DomainData<Dim>& source, const Index3& corner) {
    ForestLevel& level = forest_.levels[l];
    const PieceGraph& graph = source.topology.pieces;
    for (int piece = first; piece < std::ssize(level.pieces); ++piece) {
      graph.for_each_linked(forest_.source_piece(l, piece), [&](Index other) {
        Index3 index = source.topology.cell_at(graph.cell_of(other));
        for (int d = 0; d < 3; ++d) index[d] += corner[d];
        const ForestLevel::Cell& cell = level.cells[level.find(index)];
        const int next = cell.first_piece >= first ? cell.first_piece + graph.place_in_cell(other)
                                                   : match(cell, source, other);
        if (next < piece) level.link(piece, next);
      });
    }
  }

  Forest<Dim>& forest_;
};

}  // namespace cutspline::detail
