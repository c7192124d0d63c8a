#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "cutspline/interop/petsc/local_system.hpp"

namespace cutspline::petsc {

/// What one rank would have to do.
struct RankWork {
  Index functions = 0;  ///< Those whose rows it forms: its own, and those that extend into them.
  Index cost = 0;       ///< Their estimated time, in units of one matrix entry in the bulk.
  Index nonzeros = 0;   ///< Of its rows of the system.
  Index cut_cells = 0;  ///< Those that it integrates.
};

/// How a run on so many ranks would share out a problem, from the real partition. It needs no MPI.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] std::vector<RankWork> plan_work(
    int ranks, const Domain<Dim>& domain,
    const std::vector<Dirichlet<Dim, Components>>& dirichlet = {}) {
  namespace distributed = detail::distributed;
  if (ranks < 1) detail::fail("the number of ranks is ", ranks, ": it must be at least 1");
  const detail::DomainData<Dim>& data = detail::data_of(domain);
  const detail::Topology& topology = data.topology;
  const distributed::Partition partition(topology, Components, ranks);
  const distributed::Numbering numbering(
      topology, Components, partition,
      distributed::find_ties(data, detail::indices_in({0, topology.size()}),
                             detail::face_conditions(dirichlet), Components, true));
  const std::vector<Index> costs = distributed::row_costs(topology, Components);
  std::vector<RankWork> plan(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    const std::span<const Index> own = partition.functions_of(rank);
    const std::vector<Index> formed = numbering.formed_functions(own, rank);
    const detail::RowBlock block(topology, Components,
                                 {formed.data(), formed.data() + formed.size()});
    plan[rank].functions = std::ssize(formed);
    for (const Index number : formed) plan[rank].cost += costs[number];
    plan[rank].nonzeros = distributed::LocalSystem<Index>(numbering, own, rank).rows->nonzeros();
    plan[rank].cut_cells = std::ranges::count_if(data.cut_cells, [&](Index cell) {
      bool needed = false;
      for (int k = 0; k < topology.pieces.count_in(cell); ++k)
        needed = needed || block.needs(topology.pieces.piece(cell, k));
      return needed;
    });
  }
  return plan;
}

}  // namespace cutspline::petsc
