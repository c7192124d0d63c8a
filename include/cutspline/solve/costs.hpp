#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/domain/topology.hpp"
#include "cutspline/linear/tiling.hpp"
#include "cutspline/solve/factor_cost.hpp"

namespace cutspline::detail {

/// How far apart coupled functions can be.
[[nodiscard]] inline Index3 reach_of(const Topology& topology) {
  return {topology.orders[0] - 1, topology.orders[1] - 1, topology.orders[2] - 1};
}

/// The smoother's tiles. A narrower overlap misses the functions that thin material makes nearly
/// dependent, and then the iterations grow with the degree.
[[nodiscard]] inline TileShape tile_shape(const Topology& topology) {
  const Index degree = topology.highest_degree();
  const bool is_plane = topology.dimension == 2;
  const Index overlap = is_plane ? std::max<Index>(degree, 2) : std::max<Index>(degree - 1, 2);
  const Index stride = is_plane ? 8 : std::max<Index>(degree, 4);
  const Index side = stride + overlap;
  return {stride, overlap, side * side * (is_plane ? 1 : side) * 13 / 10};
}

/// Rough costs of the preconditioners, in floating-point operations or the time that they take.
/// They depend on the grid and the material, not on the machine or the threads.
struct Costs {
  static constexpr double per_byte_read = 2;
  static constexpr double per_fresh_entry = 100;
  static constexpr double cycles = 15;

  Costs(const Topology& topology, Index nodes, int width) {
    const TileShape shape = tile_shape(topology);
    nonzeros = static_cast<double>(nodes) * width * width;
    for (const Index reach : reach_of(topology)) nonzeros *= static_cast<double>(2 * reach + 1);
    const double tiles = static_cast<double>(nodes) / std::pow(shape.stride, topology.dimension);
    const double size = std::pow(shape.stride + shape.overlap, topology.dimension) * width;
    // The envelope and partial tiles save about what the coarse levels add.
    tile_entries = tiles * size * size / (topology.dimension == 2 ? 4 : 2);
    multigrid_set_up = tile_entries * (size / 2 + per_fresh_entry) + 300 * nonzeros;
    multigrid_iteration = per_byte_read * (8 * tile_entries + 45 * nonzeros);
  }

  [[nodiscard]] double multigrid() const { return multigrid_set_up + cycles * multigrid_iteration; }

  [[nodiscard]] static double factoring(const FactorCost& factors) {
    return factors.operations + per_fresh_entry * factors.peak_entries;
  }
  [[nodiscard]] static double coarsest(const FactorCost& factors) {
    return factoring(factors) + cycles * per_byte_read * 16 * factors.entries;
  }
  [[nodiscard]] double direct(const FactorCost& all) const {
    return factoring(all) + 300 * nonzeros;
  }

  [[nodiscard]] double box_iteration(const FactorCost& band) const {
    return per_byte_read * (12 * nonzeros + 32 * band.entries);
  }
  [[nodiscard]] double box(const FactorCost& band) const {
    return factoring(band) + 35 * box_iteration(band);
  }

  double nonzeros;
  double tile_entries;
  double multigrid_set_up;
  double multigrid_iteration;
};

}  // namespace cutspline::detail
