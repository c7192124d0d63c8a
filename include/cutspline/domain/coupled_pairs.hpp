#pragma once

#include <algorithm>

#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// About how many ordered pairs of functions share a cell with material, from a sample of them.
/// Copies only share those pairs out.
[[nodiscard, gnu::noinline]] inline double coupled_pairs(const Topology& topology) {
  const BoxCounter material(topology.cell_counts,
                            [&](Index cell) { return topology.has_material(cell); });
  const Index step = 1 + topology.first_copies() / 1000;
  double pairs = 0;
  double samples = 0;
  for (Index first = 0; first < topology.first_copies(); first += step, ++samples) {
    const Index own = std::min(first + first / step * 7919 % step, topology.first_copies() - 1);
    const Index3 function = topology.function_at(own);
    for_each_index(topology.neighbours(function), [&](const Index3& other) {
      pairs += material(intersect(topology.support(function), topology.support(other))) > 0 ? 1 : 0;
    });
  }
  return pairs / std::max(samples, 1.0) * static_cast<double>(topology.first_copies());
}

}  // namespace cutspline::detail
