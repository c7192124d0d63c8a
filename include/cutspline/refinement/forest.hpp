#pragma once

#include <array>

#include "cutspline/core/key_table.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/spline/level_line.hpp"

namespace cutspline::detail {

/// The cells of one level that exist and hold material, with their pieces. Refinement only appends
/// to it, so numbers stay valid from one step to the next.
class ForestLevel {
 public:
  struct Cell {
    Index3 index;
    int first_piece;
    int piece_count;
    int source;   // the domain that has its rules
    Index place;  // its flat index there
    bool is_refined = false;
  };

  struct Piece {
    int cell;
    int parent;  // a piece of the level before
  };

  /// The number of a cell, or -1.
  [[nodiscard]] int find(const Index3& index) const {
    return static_cast<int>(table_.find(key_of(index[0], index[1], index[2]).data()));
  }

  [[nodiscard]] const Cell& cell_of(Index piece) const { return cells[pieces[piece].cell]; }
  [[nodiscard]] bool is_leaf(Index piece) const { return !cell_of(piece).is_refined; }

  template <class Visit>
  void for_each_linked(Index piece, Visit&& visit) const {
    for (int k = last_links_[piece]; k >= 0; k = links_[k].before) visit(links_[k].other);
  }

  /// Its pieces have no parents yet.
  void add(const Index3& index, int piece_count, int source, Index place) {
    const auto number =
        static_cast<int>(table_.number(key_of(index[0], index[1], index[2]).data()));
    cells.push_back({index, static_cast<int>(pieces.size()), piece_count, source, place});
    pieces.append(piece_count, {number, -1});
    last_links_.append(piece_count, -1);
  }

  void link(int a, int b) {
    for (const auto [from, to] : {std::array{a, b}, std::array{b, a}})
      links_.push_inline({to, std::exchange(last_links_[from], static_cast<int>(links_.size()))});
  }

  List<Cell> cells;
  List<Piece> pieces;

 private:
  struct Link {
    int other;
    int before;  // the same piece's link before this one, or -1
  };

  KeyTable table_{3};
  List<int> last_links_;
  List<Link> links_;
};

/// The face of a cell that a neighbour lies beyond, as 2 · direction + 1 if it is the upper one.
/// It is -1 for the cell itself.
[[nodiscard]] inline int face_towards(const Index3& cell, const Index3& other) {
  for (int d = 0; d < 3; ++d) {
    if (cell[d] != other[d]) return 2 * d + (other[d] > cell[d] ? 1 : 0);
  }
  return -1;
}

[[nodiscard]] inline Index3 parent_of(const Index3& cell) {
  return {cell[0] >> 1, cell[1] >> 1, cell[2] >> 1};
}

template <int Dim>
[[nodiscard]] IndexBox<3> children_of(const Index3& cell) {
  IndexBox<3> children = box_around(cell);
  for (int d = 3 - Dim; d < 3; ++d) children[d] = {2 * cell[d], 2 * cell[d] + 2};
  return children;
}

template <int Dim>
[[nodiscard]] Index3 index_of(const LevelCell<Dim>& cell) {
  Index3 index{};
  std::copy(cell.index.begin(), cell.index.end(), index.end() - Dim);
  return index;
}

template <int Dim>
[[nodiscard]] LevelCell<Dim> level_cell(int level, const Index3& index) {
  LevelCell<Dim> cell{level};
  std::copy_n(index.end() - Dim, Dim, cell.index.begin());
  return cell;
}

/// The material of a domain on all levels. It is sparse, so depth costs nothing by itself. It knows
/// cells and pieces, not functions.
template <int Dim>
struct Forest {
  /// Level 0 alone.
  explicit Forest(const Shared<const DomainData<Dim>>& unrefined) : sources{unrefined}, levels(1) {
    const Topology& topology = unrefined->topology;
    const PieceGraph& graph = topology.pieces;
    ForestLevel& level = levels[0];
    for (Index cell = 0; cell < std::ssize(topology.states); ++cell) {
      if (topology.has_material(cell))
        level.add(topology.cell_at(cell), graph.count_in(cell), 0, cell);
    }
    for (int piece = 0; piece < std::ssize(level.pieces); ++piece) {
      graph.for_each_linked(source_piece(0, piece), [&](Index other) {
        const int cell = level.find(topology.cell_at(graph.cell_of(other)));
        const int next = level.cells[cell].first_piece + graph.place_in_cell(other);
        if (next < piece) level.link(piece, next);
      });
    }
  }

  [[nodiscard]] const DomainData<Dim>& base() const { return *sources[0]; }
  [[nodiscard]] int depth() const { return static_cast<int>(levels.size()); }

  /// In 2D, direction 0 has one constant function on every level.
  [[nodiscard]] LevelLine line(int level, int d, int raise = 0) const {
    const Basis* basis = &base().topology.directions[d].basis;
    return d < 3 - Dim ? LevelLine{basis, 0} : LevelLine{basis, level, raise};
  }

  [[nodiscard]] Brick box(int level, const Index3& cell) const {
    return to_brick(box_of(base().space, level_cell<Dim>(level, cell)));
  }

  /// The cell of a level that is nearest to x, whether it exists or not.
  [[nodiscard]] Index3 cell_at(int level, const Triple& x) const {
    Index3 cell{};
    for (int d = 3 - Dim; d < 3; ++d) {
      const LevelLine own = line(level, d);
      for (Index end = own.cell_count(); end - cell[d] > 1;) {
        const Index middle = (cell[d] + end) / 2;
        (own.breakpoint(middle) <= x[d + Dim - 3] ? cell[d] : end) = middle;
      }
    }
    return cell;
  }

  /// Whether the children of a cell would be far wider than rounding.
  [[nodiscard]] bool can_refine(int level, const Index3& cell) const {
    const Brick own = box(level, cell);
    const Brick all = to_brick(base().grid.box());
    for (int d = 0; d < Dim; ++d) {
      if (own.side(d) < 1e-9 * std::max(-all.lower[d], all.upper[d])) return false;
    }
    return level < max_level;
  }

  /// The space on some cells of a level, with `margin` more on each side where the box has them.
  /// `cells` becomes that wider range.
  [[nodiscard]] Space<Dim> window(int level, IndexBox<3>& cells, Index margin) const {
    for (int d = 0; d < 3; ++d) {
      cells[d] = intersect(Range{cells[d].begin - margin, cells[d].end + margin},
                           Range{0, line(level, d).cell_count()});
    }
    const auto along = [&](int d) { return line(level, d).window(cells[d]); };
    if constexpr (Dim == 2) {
      return Space<Dim>({along(1), along(2)});
    } else {
      return Space<Dim>({along(0), along(1), along(2)});
    }
  }

  [[nodiscard]] const DomainData<Dim>& source_of(int level, Index piece) const {
    return *sources[levels[level].cell_of(piece).source];
  }

  /// A piece's number in its source.
  [[nodiscard]] Index source_piece(int level, Index piece) const {
    const ForestLevel::Cell& cell = levels[level].cell_of(piece);
    return sources[cell.source]->topology.pieces.piece(cell.place,
                                                       static_cast<int>(piece - cell.first_piece));
  }

  /// The share of its cell that a piece fills.
  [[nodiscard]] double fraction(int level, Index piece) const {
    return source_of(level, piece).volume_fraction(source_piece(level, piece));
  }

  /// The piece of a cell that is nearest to x.
  [[nodiscard]] NearestPiece nearest_piece(const ForestLevel::Cell& cell, const Triple& x) const {
    PieceSearch search;
    NearestPiece found = sources[cell.source]->nearest_piece(cell.place, x, search);
    found.piece = cell.first_piece + (cell.piece_count > 1 ? found.piece : 0);
    return found;
  }

  List<Shared<const DomainData<Dim>>> sources;  // the first is the unrefined domain
  List<ForestLevel> levels;
};

/// Splits cells into groups that each fill a fair share of their bounding box, so that arrays over
/// such a box stay in proportion to the cells.
inline void add_clusters(List<Index3> cells, List<List<Index3>>& clusters) {
  if (cells.empty()) return;
  IndexBox<3> box;
  for (const Index3& cell : cells) box = hull(box, box_around(cell));
  double volume = 1;
  int d = 0;
  for (int other = 0; other < 3; ++other) {
    volume *= static_cast<double>(box[other].size());
    if (box[other].size() > box[d].size()) d = other;
  }
  if (volume <= 2e4 + 32 * static_cast<double>(cells.size()))
    return clusters.push_back(std::move(cells));
  List<Index3> upper;
  cells.erase_if([&, middle = box[d].begin + box[d].size() / 2](const Index3& cell) {
    if (cell[d] >= middle) upper.push_inline(cell);
    return cell[d] >= middle;
  });
  add_clusters(std::move(cells), clusters);
  add_clusters(std::move(upper), clusters);
}

}  // namespace cutspline::detail
