#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "cutspline/core/disjoint_sets.hpp"
#include "cutspline/core/index_box.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// Blocks of unknowns at places of a grid. Several may have one place.
struct NodeGraph {
  [[nodiscard]] Index size() const { return std::ssize(places); }

  [[nodiscard]] List<int> all() const {
    List<int> nodes(size());
    for (int i = 0; i < size(); ++i) nodes[i] = i;
    return nodes;
  }

  /// The nodes one place further along a direction that a node shares material with.
  [[nodiscard]] std::span<const int> linked(Index node) const {
    return {links.data() + starts[node], links.data() + starts[node + 1]};
  }

  /// Numbers the parts of some nodes that links among them connect, and returns how many there are.
  /// `local` is by node, and holds -1 before and after.
  [[gnu::noinline]] int find_parts(const List<int>& nodes, List<int>& local,
                                   List<int>& parts) const {
    const int count = static_cast<int>(nodes.size());
    DisjointSets sets(count);
    for (int i = 0; i < count; ++i) local[nodes[i]] = i;
    for (int i = 0; i < count; ++i) {
      for (const int other : linked(nodes[i])) {
        if (local[other] >= 0) sets.unite(i, local[other]);
      }
    }
    for (const int node : nodes) local[node] = -1;
    return sets.number(parts);
  }

  List<Index3> places;
  List<Index> starts = {0};
  List<int> links = {};
};

struct TileShape {
  Index stride;   // between neighbouring tiles in bulk material
  Index overlap;  // in places
  Index nodes;    // the most that a tile holds, unless it is too narrow to cut
};

/// Overlapping sets of nodes, for a Schwarz smoother. They come from cutting the longest side again
/// and again, so a thin wall gets wide tiles and is not cut through its thickness.
class Tiling {
 public:
  [[gnu::noinline]] Tiling(const NodeGraph& graph, const TileShape& shape)
      : graph_(graph), shape_(shape), local_(graph.size(), -1) {
    if (graph.size() > 0) separate(graph.all());
    drop_repeats();
  }

  List<List<int>> tiles;  // nodes ascend, and tiles that follow each other are mostly neighbours

 private:
  void separate(const List<int>& nodes) {
    if (std::ssize(nodes) > 8 * shape_.nodes) return cut(nodes);
    List<int> numbers;
    List<List<int>> parts(graph_.find_parts(nodes, local_, numbers));
    for (std::size_t i = 0; i < nodes.size(); ++i) parts[numbers[i]].push_inline(nodes[i]);
    for (const List<int>& part : parts) cut(part);
  }

  void cut(const List<int>& nodes) {
    IndexBox<3> box;
    for (const int node : nodes) box = hull(box, box_around(graph_.places[node]));
    int d = 2;
    for (int other = 1; other >= 0; --other) d = box[other].size() > box[d].size() ? other : d;
    const Index length = box[d].size() - shape_.overlap;
    if (std::ssize(nodes) <= shape_.nodes || length < 2) return tiles.push_back(nodes);
    const Index count = std::max<Index>(2, (length + shape_.stride - 1) / shape_.stride);
    const Index at = box[d].begin + (length * (count / 2) + count / 2) / count;
    for (const Range side : {Range{0, at + shape_.overlap}, Range{at, box[d].end}}) {
      List<int> kept;
      for (const int node : nodes) {
        if (side.contains(graph_.places[node][d])) kept.push_inline(node);
      }
      separate(kept);
    }
  }

  /// Drops the tiles that lie within another.
  void drop_repeats() {
    List<List<int>> tiles_of(graph_.size());
    List<bool> is_first(graph_.size());
    for (const List<int>& tile : tiles) is_first[tile[0]] = true;
    for (int t = 0; t < std::ssize(tiles); ++t) {
      for (const int node : tiles[t]) {
        if (is_first[node]) tiles_of[node].push_back(t);
      }
    }
    for (List<int>& tile : tiles) {
      for (const int t : tiles_of[tile[0]]) {
        const List<int>& other = tiles[t];
        if (&other != &tile && std::includes(other.begin(), other.end(), tile.begin(), tile.end()))
          tile.clear();
      }
    }
    tiles.erase_if([](const List<int>& tile) { return tile.empty(); });
  }

  const NodeGraph& graph_;
  TileShape shape_;
  List<int> local_;
};

}  // namespace cutspline::detail
