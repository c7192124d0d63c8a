#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/core/memory.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/solve/coarsening.hpp"
#include "cutspline/solve/costs.hpp"
#include "cutspline/solve/nodes.hpp"

namespace cutspline::detail {

/// All of a multigrid hierarchy that needs no matrix.
struct Levels {
  struct Smoothed {
    NodeGraph graph;
    List<List<int>> tiles;
    Transfer prolongation;  // from the next level
  };

  static constexpr double bytes_per_function = 1000;  // at the peak of planning

  Levels() = default;

  /// `functions` are those with unknowns. It coarsens once, and on until a factorization is cheap
  /// beside one rank's share of the rest.
  [[gnu::noinline]] Levels(const Topology& topology, const List<Index>& functions, int width,
                           int ranks = 1) {
    require_memory(bytes_per_function * static_cast<double>(functions.size()),
                   "planning the multigrid levels");
    SplineLevel level{{}, graph_of(topology, functions)};
    for (const Direction& direction : topology.directions) level.bases.push_back(direction.basis);
    const Costs costs(topology, std::ssize(functions), width);
    const TileShape shape = tile_shape(topology);
    for (bool goes_on = true; goes_on;) {
      Coarsening next(level);
      smoothed.push_back({std::move(level.graph), {}, std::move(next.prolongation)});
      level = std::move(next.coarse);
      FactorCost factors(reach_of(topology), width);
      for (const List<Index3>& body : places_by_body(level.graph)) factors.add(body);
      coarsest_bytes = 8 * factors.peak_entries;
      goes_on = level.cells() > 1 && Costs::coarsest(factors) > 0.06 * costs.multigrid() / ranks;
    }
    coarsest = std::move(level.graph.places);
    parallel_for(std::ssize(smoothed),
                 [&](Index l) { smoothed[l].tiles = Tiling(smoothed[l].graph, shape).tiles; });
  }

  /// The single-precision factors of all tiles, on one side.
  [[nodiscard, gnu::noinline]] double tile_bytes(const Topology& topology, int width) const {
    double blocks = 0;
    for (const Smoothed& level : smoothed) {
      for (const List<int>& tile : level.tiles) {
        IndexBox<3> box;
        for (const int node : tile) box = hull(box, box_around(level.graph.places[node]));
        const Index longest = std::max({box[0].size(), box[1].size(), box[2].size()});
        const double band =
            std::min(1.0, (topology.highest_degree() + 1.0) / static_cast<double>(longest));
        blocks += std::pow(static_cast<double>(tile.size()), 2) * band * (1 - band / 2);
      }
    }
    return 4 * blocks * width * width;
  }

  /// The nodes of all coarse levels over those of the finest.
  [[nodiscard]] double coarse_share() const {
    auto nodes = static_cast<double>(coarsest.size());
    for (std::size_t l = 1; l < smoothed.size(); ++l)
      nodes += static_cast<double>(smoothed[l].graph.size());
    return nodes / static_cast<double>(smoothed[0].graph.size());
  }

  List<Smoothed> smoothed;  // from fine to coarse
  List<Index3> coarsest;
  double coarsest_bytes = 0;

 private:
  /// Each body keeps a cell's functions on every level, but they are factorized apart.
  static List<List<Index3>> places_by_body(const NodeGraph& graph) {
    List<int> local(graph.size(), -1);
    List<int> body_of;
    List<List<Index3>> bodies(graph.find_parts(graph.all(), local, body_of));
    for (Index node = 0; node < graph.size(); ++node)
      bodies[body_of[node]].push_back(graph.places[node]);
    return bodies;
  }
};

}  // namespace cutspline::detail
