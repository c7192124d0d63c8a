#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/linear/block_matrix.hpp"
#include "cutspline/linear/tile_factors.hpp"
#include "cutspline/linear/tiling.hpp"
#include "cutspline/linear/transfer.hpp"

namespace cutspline::detail {

/// The subspaces of a Schwarz smoother for Eᵀ A E, which is never formed as a whole. Each is a
/// tile's columns of E, with the factors of its own matrix.
class Tiles {
 public:
  struct Tile {
    List<int> nodes;  // by place, which keeps the envelope narrow
    List<int> rows;   // of A that E spreads them to, ascending
    Transfer map;     // E on those
    TileFactors factors;
  };

  /// One thread's working memory for `solve`.
  struct Scratch {
    Values rows;  // the caller's residual, and then the correction, on a tile's rows
    Values nodes;
    List<float> single;
  };

  [[gnu::noinline]] Tiles(const NodeGraph& graph, const List<List<int>>& sets, const Transfer& map,
                          int block_size)
      : all(sets.size()), width(block_size) {
    const Transfer spread = map.transposed();
    using Finder = std::pair<Marks, List<int>>;
    parallel_for_with<Finder>(std::ssize(all), [&](Index t, Finder& finder) {
      auto& [marks, local] = finder;
      Tile& tile = all[t];
      tile.nodes = by_place(graph, sets[t]);
      tile.map.columns = std::ssize(tile.nodes);
      marks.resize(map.rows());
      local.resize(map.columns);
      for (int i = 0; i < tile.map.columns; ++i) {
        local[tile.nodes[i]] = i + 1;
        for (const Transfer::Share& share : spread.row(tile.nodes[i])) marks.mark(share.index);
      }
      marks.drain(tile.rows);
      for (const int row : tile.rows) {
        for (Transfer::Share share : map.row(row)) {
          share.index = local[share.index] - 1;
          if (share.index >= 0) tile.map.shares.push_inline(share);
        }
        tile.map.end_row();
      }
      for (const int node : tile.nodes) local[node] = 0;
    });
  }

  /// Factorizes some tiles. `matrix` must have their rows.
  [[gnu::noinline]] void factor(const BlockMatrix& matrix, Range which, bool symmetric) {
    using Kind = TileFactors::Kind;
    const Kind kind = matrix.mirrored ? Kind::mirrored
                      : symmetric     ? Kind::symmetric
                                      : Kind::general;
    parallel_for_with<Former>(which.size(), [&](Index t, Former& former) {
      Tile& tile = all[which.begin + t];
      tile.factors.factor(form(matrix, tile, former), tile.map.columns * width, kind, former.work,
                          pool_);
    });
  }

  [[nodiscard]] bool is_positive() const {
    for (const Tile& tile : all) {
      if (!tile.factors.is_positive()) return false;
    }
    return true;
  }

  /// Turns the residual in `s.rows` into the tile's correction.
  [[gnu::noinline]] void solve(const Tile& tile, Scratch& s) const {
    s.nodes.clear();
    s.nodes.resize(tile.map.columns * width);
    for (Index i = 0; i < tile.map.rows(); ++i)
      tile.map.add_transposed(width, i, &s.rows[i * width], s.nodes.data());
    tile.factors.solve(s.nodes.data(), s.single);
    tile.map.apply(width, s.nodes.data(), s.rows.data(), 0, tile.map.rows());
  }

  List<Tile> all;
  const int width;

 private:
  struct Former {
    Buffer dense;
    Values row;
    List<int> local;  // by row of A: one more than its place in the tile
    TileFactors::Workspace work;
  };

  /// Layer after layer along the longest side.
  static List<int> by_place(const NodeGraph& graph, const List<int>& nodes) {
    IndexBox<3> box;
    for (const int node : nodes) box = hull(box, box_around(graph.places[node]));
    std::array<int, 3> slowest{2, 1, 0};
    for (const int k : {0, 1, 0}) {
      if (box[slowest[k]].size() < box[slowest[k + 1]].size())
        std::swap(slowest[k], slowest[k + 1]);
    }
    const Index size = std::ssize(nodes);
    List<Index> keys(size);
    for (Index i = 0; i < size; ++i) {
      for (const int d : slowest)
        keys[i] = keys[i] * box[d].size() + graph.places[nodes[i]][d] - box[d].begin;
      keys[i] = keys[i] * size + i;
    }
    std::sort(keys.begin(), keys.end());
    List<int> sorted(size);
    for (Index i = 0; i < size; ++i) sorted[i] = nodes[keys[i] % size];
    return sorted;
  }

  /// The tile's part of Eᵀ S E, by rows.
  double* form(const BlockMatrix& matrix, const Tile& tile, Former& former) const {
    const Index n = width;
    const Index stride = TileFactors::stride_for(tile.map.columns * n);
    double* dense = former.dense.zeros(tile.map.columns * n * stride);
    former.local.resize(matrix.size());
    former.row.resize(n * stride);
    for (int i = 0; i < tile.map.rows(); ++i) former.local[tile.rows[i]] = i + 1;
    for (Index i = 0; i < tile.map.rows(); ++i) {
      const std::span<const Transfer::Share> shares = tile.map.row(i);
      const bool is_plain =
          shares.size() == 1 && shares[0].weight == 1 && shares[0].components == Transfer::all;
      double* row = is_plain ? dense + shares[0].index * n * stride : former.row.data();
      const BlockMatrix::Row& from = matrix.row(tile.rows[i]);
      const Range used = n == 3 ? add_row<3>(from, tile.map, former.local, row, stride)
                                : add_row<0>(from, tile.map, former.local, row, stride);
      for (Index a = 0; a < n && !is_plain && !used.empty(); ++a) {
        double* sum = row + a * stride + used.begin * n;
        for (const Transfer::Share& share : shares) {
          add_multiple(dense + (share.index * n + a) * stride + used.begin * n, share.weight_of(a),
                       sum, used.size() * n);
        }
        std::fill_n(sum, used.size() * n, 0.0);
      }
    }
    for (const int row : tile.rows) former.local[row] = 0;
    return dense;
  }

  /// Adds a row times a tile's map to dense rows, and returns the nodes that it reached. A `Width`
  /// of 0 stands for any.
  template <int Width>
  Range add_row(const BlockMatrix::Row& from, const Transfer& map, const List<int>& local,
                double* to, Index stride) const {
    const Index n = Width > 0 ? Width : width;
    Range used{map.columns, 0};
    const double* values = from.values;
    for (const auto [first, count] : from.runs) {
      for (Index k = 0; k < count; ++k) {
        if (local[first + k] == 0) continue;
        for (const Transfer::Share& share : map.row(local[first + k] - 1)) {
          used = {std::min<Index>(used.begin, share.index),
                  std::max<Index>(used.end, share.index + 1)};
          for (Index b = 0; b < n; ++b) {
            const double weight = share.weight_of(b);
            for (Index a = 0; a < n; ++a)
              to[a * stride + share.index * n + b] += weight * values[(a * count + k) * n + b];
          }
        }
      }
      values += count * n * n;
    }
    return used;
  }

  Pool pool_{"the next part of the smoother"};
};

}  // namespace cutspline::detail
