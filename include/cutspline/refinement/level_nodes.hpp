#pragma once

#include <cstdint>
#include <span>

#include "cutspline/core/disjoint_sets.hpp"
#include "cutspline/linear/transfer.hpp"
#include "cutspline/refinement/forest.hpp"

namespace cutspline::detail {

/// Calls visit(place in a cell, product) for the products of one factor a direction that are not
/// zero.
template <class Visit>
void for_each_product(const Index3& orders, const std::array<const CellValues*, 3>& factors,
                      Visit&& visit) {
  for (Index i = 0, line = 0; i < orders[0]; ++i) {
    for (Index j = 0; j < orders[1]; ++j, line += orders[2]) {
      const double across = (*factors[0])[i] * (*factors[1])[j];
      for (Index k = 0; k < orders[2] && across != 0; ++k) {
        if ((*factors[2])[k] != 0) visit(line + k, across * (*factors[2])[k]);
      }
    }
  }
}

/// The B-splines of one level on the cells that exist there, with one node for each part of a
/// support that those cells' material connects.
class LevelNodes {
 public:
  struct Node {
    int piece;              // one on which it is not zero
    int local;              // its place among that piece's
    bool is_inner = true;   // whether its material all lies in cells of this level
    bool has_leaf = false;  // whether some of that is not refined further

    /// Whether it is in the hierarchical basis. The others that have a leaf follow their parents.
    [[nodiscard]] bool is_own() const { return is_inner && has_leaf; }
  };

  /// `coarser` are those of the level before, if there is one. See `LevelLine` for `raise`.
  template <int Dim>
  LevelNodes(const Forest<Dim>& forest, int l, int raise, const LevelNodes* coarser)
      : lines{forest.line(l, 0, raise), forest.line(l, 1, raise), forest.line(l, 2, raise)},
        orders{lines[0].degree() + 1, lines[1].degree() + 1, lines[2].degree() + 1},
        size(product(orders)),
        level_(&forest.levels[l]) {
    if (size * std::ssize(level_->pieces) > std::numeric_limits<int>::max())
      fail<TooLarge>(level_->cells.size(), " cells on one level are too many for one machine");
    for (Index a = 0; a < size; ++a)
      places_.push_back({a / (orders[1] * orders[2]), a / orders[2] % orders[1], a % orders[2]});
    connect();
    exits_.resize(level_->pieces.size());
    if (coarser == nullptr) return;
    find_exits(*coarser);
    subdivide(*coarser);
  }

  /// The nodes on a piece, as [x][y][z].
  [[nodiscard]] std::span<const int> on(Index piece) const {
    return {&on_pieces_[piece * size], static_cast<std::size_t>(size)};
  }

  [[nodiscard]] Index3 place_in_cell(Index local) const { return places_[local]; }

  /// A node's position in the level's three bases.
  [[nodiscard]] Index3 function(Index node) const {
    const Index3& cell = level_->cell_of(nodes[node].piece).index;
    Index3 index = place_in_cell(nodes[node].local);
    for (int d = 0; d < 3; ++d) index[d] += lines[d].first_function(cell[d]);
    return index;
  }

  /// Calls visit(node of `other`, weight) for the terms of one of these nodes' coefficient in the
  /// polynomial that a spline of `other` is on one of its pieces. The degrees must agree.
  template <class Visit>
  void for_each_share(Index node, const LevelNodes& other, Index piece, Visit&& visit) const {
    const Index3& own = level_->cell_of(nodes[node].piece).index;
    const Index3& cell = other.level_->cell_of(piece).index;
    const Index3 place = place_in_cell(nodes[node].local);
    std::array<CellValues, 3> factors;
    for (int d = 0; d < 3; ++d)
      factors[d] =
          other.lines[d].knots(cell[d]).blossoms(lines[d].knots(own[d]).inner_knots(place[d]));
    for_each_product(orders, {&factors[0], &factors[1], &factors[2]},
                     [&](Index a, double weight) { visit(other.on(piece)[a], weight); });
  }

  std::array<LevelLine, 3> lines;
  Index3 orders;
  Index size;  // of the nodes on one piece
  List<Node> nodes;
  Transfer subdivision;  // from the nodes of the level before

 private:
  /// Calls visit(place in a cell, place in its neighbour) for the functions that go on across a
  /// face. A face of -1 leads to the cell itself.
  template <class Visit>
  void for_each_shared(const Index3& cell, int face, Visit&& visit) const {
    Index3 shift{};
    if (face >= 0) {
      const int d = face / 2;
      shift[d] =
          face % 2 == 1 ? lines[d].multiplicity(cell[d] + 1) : -lines[d].multiplicity(cell[d]);
    }
    const auto range = [&](int d) {
      return Range{std::max<Index>(shift[d], 0), orders[d] + std::min<Index>(shift[d], 0)};
    };
    const Index step = (shift[0] * orders[1] + shift[1]) * orders[2] + shift[2];
    const Range xs = range(0);
    const Range ys = range(1);
    const Range zs = range(2);
    for (Index i = xs.begin; i < xs.end; ++i) {
      for (Index j = ys.begin; j < ys.end; ++j) {
        const Index line = (i * orders[1] + j) * orders[2];
        for (Index k = zs.begin; k < zs.end; ++k) visit(line + k, line + k - step);
      }
    }
  }

  /// A piece takes over the labels of its earlier neighbours, and unites them where they differ.
  void connect() {
    const Index pieces = std::ssize(level_->pieces);
    on_pieces_.assign(pieces * size, -1);
    DisjointSets sets;
    int labels = 0;
    for (Index piece = 0; piece < pieces; ++piece) {
      int* own = &on_pieces_[piece * size];
      const Index3& cell = level_->cell_of(piece).index;
      level_->for_each_linked(piece, [&](int other) {
        if (other > piece) return;
        const int* known = &on_pieces_[other * size];
        for_each_shared(cell, face_towards(cell, level_->cell_of(other).index),
                        [&](Index a, Index b) {
                          if (own[a] >= 0 && own[a] != known[b]) sets.unite(own[a], known[b]);
                          own[a] = known[b];
                        });
      });
      const int before = labels;
      for (Index a = 0; a < size; ++a) own[a] = own[a] < 0 ? labels++ : own[a];
      sets.add(labels - before);
    }
    List<int> numbers;
    nodes.assign(sets.number(numbers), {-1, 0});
    for (int piece = 0; piece < pieces; ++piece) {
      const bool is_leaf = level_->is_leaf(piece);
      for (int a = 0; a < size; ++a) {
        int& number = on_pieces_[piece * size + a];
        Node& node = nodes[number = numbers[number]];
        if (node.piece < 0 || (is_leaf && !node.has_leaf)) node = {piece, a, true, is_leaf};
      }
    }
  }

  /// A piece leaves the level where its parent goes on into a cell that is not refined.
  void find_exits(const LevelNodes& coarser) {
    const ForestLevel& parents = *coarser.level_;
    for (Index piece = 0; piece < std::ssize(exits_); ++piece) {
      const int parent = level_->pieces[piece].parent;
      unsigned faces = coarser.exits_[parent];
      parents.for_each_linked(parent, [&](int other) {
        if (parents.is_leaf(other))
          faces |= 1U << face_towards(parents.cell_of(parent).index, parents.cell_of(other).index);
      });
      const Index3& cell = level_->cell_of(piece).index;
      for (int d = 0; d < 3; ++d) {
        const int face = 2 * d + static_cast<int>(cell[d] % 2);
        if ((faces >> face & 1U) == 0) continue;
        exits_[piece] |= 1U << face;
        for_each_shared(cell, face, [&](Index a, Index) { nodes[on(piece)[a]].is_inner = false; });
      }
    }
  }

  /// Exits are judged by the parent, so some are false. The children of a function that is
  /// replaced have none.
  void subdivide(const LevelNodes& coarser) {
    subdivision.columns = std::ssize(coarser.nodes);
    subdivision.shares.reserve(nodes.size() * size / 3);
    using Rows = std::array<CellValues, max_degree + 1>;
    Cache<Rows> known(2);
    std::array<const Rows*, 3> rows{};
    for (Index node = 0; node < std::ssize(nodes); ++node) {
      const int piece = nodes[node].piece;
      for (int d = 0; d < 3 && (node == 0 || piece != nodes[node - 1].piece); ++d) {
        const Index cell = level_->cell_of(piece).index[d];
        rows[d] = &known.at(key_of(d, cell).data(), [&] {
          Rows own{};
          for (Index a = 0; a < orders[d]; ++a)
            own[a] = lines[d].subdivision(coarser.lines[d], cell, a);
          return own;
        });
      }
      const Index3 a = place_in_cell(nodes[node].local);
      const int* parents = coarser.on(level_->pieces[piece].parent).data();
      for_each_product(orders, {&(*rows[0])[a[0]], &(*rows[1])[a[1]], &(*rows[2])[a[2]]},
                       [&](Index b, double weight) {
                         const int from = parents[b];
                         subdivision.shares.push_inline({from, Transfer::all, weight});
                         if (coarser.nodes[from].is_inner && !coarser.nodes[from].has_leaf)
                           nodes[node].is_inner = true;
                       });
      subdivision.end_row();
    }
  }

  const ForestLevel* level_;
  List<Index3> places_;
  List<int> on_pieces_;
  List<std::uint8_t> exits_;  // by piece: a bit for each face beyond which the material is coarser
};

/// The forest must outlive the result.
template <int Dim>
[[nodiscard]] List<LevelNodes> nodes_of(const Forest<Dim>& forest, int raise) {
  List<LevelNodes> levels;
  levels.reserve(forest.depth());
  for (int l = 0; l < forest.depth(); ++l)
    levels.emplace_back(forest, l, raise, l > 0 ? &levels[l - 1] : nullptr);
  return levels;
}

}  // namespace cutspline::detail
