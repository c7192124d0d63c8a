#pragma once

#include <algorithm>

#include "cutspline/domain/neighbours.hpp"

namespace cutspline::detail {

/// Lists the functions and copies that share a cell with material with a given one. The others in
/// its row of the matrix are zeros.
class CoupledFunctions {
 public:
  explicit CoupledFunctions(const Topology& topology)
      : topology_(topology),
        material_(topology.cell_counts, [&](Index cell) { return topology.has_material(cell); }) {}

  /// Ascending, and valid until the next call.
  [[nodiscard, gnu::noinline]] const List<int>& operator()(Index number) {
    const Index3 function = topology_.function_at(number);
    if (topology_.is_near_copies(function)) return lister_(topology_, number);
    found_.clear();
    for_each_index(topology_.neighbours(function), [&](const Index3& other) {
      if (material_(intersect(topology_.support(function), topology_.support(other))) > 0)
        found_.push_back(static_cast<int>(topology_.number(other)));
    });
    return found_;
  }

 private:
  const Topology& topology_;
  BoxCounter material_;
  NeighbourLister lister_;
  List<int> found_;
};

/// About how many there are for all functions together, from a sample.
[[nodiscard, gnu::noinline]] inline double coupled_pairs(const Topology& topology) {
  CoupledFunctions coupled(topology);
  const Index step = 1 + topology.size() / 500;
  double pairs = 0;
  for (Index first = 0; first < topology.size(); first += step) {
    const Index count = std::min(step, topology.size() - first);
    // Scattered, so that the sample does not follow a line of the grid.
    pairs += static_cast<double>(count * std::ssize(coupled(first + first / step * 7919 % count)));
  }
  return pairs;
}

}  // namespace cutspline::detail
