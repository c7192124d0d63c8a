#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <vector>

#include "cutspline/assembly/pattern.hpp"
#include "cutspline/domain/topology.hpp"

namespace cutspline::detail::distributed {

/// The time that each function's rows take, in units of one matrix entry away from the boundary.
[[nodiscard]] inline std::vector<Index> row_costs(const Topology& topology, int components) {
  // A cut cell adds its own entries to each of its functions, and its quadrature is shared by them.
  constexpr Index quadrature_per_function = 400;
  const Index block = Index{components} * components;
  const Index per_cut_cell = product(topology.orders) * block / 2 + quadrature_per_function;
  const BoxCounter cut(topology.cell_counts, [&](Index cell) { return topology.is_cut(cell); });
  std::vector<Index> costs(topology.size());
  for (Index number = 0; number < topology.size(); ++number) {
    const Index3 function = topology.function_at(number);
    costs[number] =
        topology.neighbour_count(function) * block + cut(topology.support(function)) * per_cut_cell;
  }
  return costs;
}

/// The smallest box around some functions.
[[nodiscard]] inline IndexBox<3> hull_of(const Topology& topology,
                                         std::span<const Index> functions) {
  IndexBox<3> box;
  for (const Index number : functions) box = hull(box, box_around(topology.function_at(number)));
  return box;
}

/// The active functions, dealt out to ranks in compact parts of equal cost by recursive bisection.
/// It needs no quadrature and only integers, so every rank finds the same parts on its own.
class Partition {
 public:
  Partition(const Topology& topology, int components, int ranks)
      : functions_(indices_in({0, topology.size()})), starts_(ranks + 1, topology.size()) {
    starts_[0] = 0;
    bisect(topology, row_costs(topology, components), 0, ranks);
  }

  [[nodiscard]] int ranks() const { return static_cast<int>(starts_.size()) - 1; }

  /// Ascending.
  [[nodiscard]] std::span<const Index> functions_of(int rank) const {
    return {functions_.begin() + starts_[rank], functions_.begin() + starts_[rank + 1]};
  }

 private:
  void bisect(const Topology& topology, const std::vector<Index>& costs, int first, int end) {
    if (end - first == 1) return;
    const int middle = (first + end) / 2;
    const std::span<Index> part(functions_.begin() + starts_[first],
                                functions_.begin() + starts_[end]);
    starts_[middle] = starts_[first];
    if (!part.empty()) starts_[middle] += split(topology, costs, part, middle - first, end - first);
    bisect(topology, costs, first, middle);
    bisect(topology, costs, middle, end);
  }

  /// Moves `share` in `whole` of the cost to the front, and returns how many functions that is. The
  /// cut goes across the longest side, with a step in it where it divides a plane of functions.
  static Index split(const Topology& topology, const std::vector<Index>& costs,
                     std::span<Index> part, Index share, Index whole) {
    const IndexBox<3> box = hull_of(topology, part);
    int d = 2;
    for (const int other : {1, 0}) d = box[other].size() > box[d].size() ? other : d;
    const auto plane_of = [&](Index f) { return topology.function_at(f)[d] - box[d].begin; };
    std::vector<Index> planes(box[d].size());
    for (const Index f : part) planes[plane_of(f)] += costs[f];

    Index left = std::accumulate(planes.begin(), planes.end(), Index{0}) * share / whole;
    Index divided = 0;
    while (planes[divided] < left) left -= planes[divided++];
    std::vector<Index> back;
    Index front = 0;
    for (const Index f : part) {
      const Index plane = plane_of(f);
      if (plane < divided || (plane == divided && 2 * left > costs[f])) {
        part[front++] = f;
      } else {
        back.push_back(f);
      }
      if (plane == divided) left -= costs[f];
    }
    std::copy(back.begin(), back.end(), part.begin() + front);
    return front;
  }

  List<Index> functions_;  // rank after rank
  std::vector<Index> starts_;
};

/// Finds a function in a compact list of them, in constant time.
class FunctionIndex {
 public:
  FunctionIndex(const Topology& topology, std::span<const Index> functions)
      : topology_(&topology),
        box_(hull_of(topology, functions)),
        positions_(count(box_), -1),
        further_(topology.size() - topology.first_copies(), -1) {
    for (Index i = 0; i < std::ssize(functions); ++i) {
      const Index further = functions[i] - topology.first_copies();
      (further >= 0 ? further_[further] : positions_[slot(topology.function_at(functions[i]))]) = i;
    }
  }

  [[nodiscard]] const IndexBox<3>& box() const { return box_; }

  /// The position of its first copy in the list, or -1.
  [[nodiscard]] Index operator()(const Index3& function) const {
    return contains(box_, function) ? positions_[slot(function)] : -1;
  }
  [[nodiscard]] Index operator()(Index number) const {
    const Index further = number - topology_->first_copies();
    return further >= 0 ? further_[further] : (*this)(topology_->function_at(number));
  }

 private:
  [[nodiscard]] Index slot(const Index3& f) const {
    return ((f[2] - box_[2].begin) * box_[1].size() + f[1] - box_[1].begin) * box_[0].size() +
           f[0] - box_[0].begin;
  }

  const Topology* topology_;
  IndexBox<3> box_;
  std::vector<Index> positions_;
  std::vector<Index> further_;  // of the copies after the first
};

}  // namespace cutspline::detail::distributed
