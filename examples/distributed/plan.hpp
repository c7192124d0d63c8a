#pragma once

#include <algorithm>
#include <cutspline/interop/petsc.hpp>
#include <vector>

#include "../support/benchmark_report.hpp"

namespace paper {

/// What a run on so many ranks would give each to do, from the real partition and ties.
template <int Dim>
[[nodiscard]] Json plan_for(int ranks, const cs::Domain<Dim>& domain,
                            const std::vector<cs::Dirichlet<Dim, Dim>>& dirichlet) {
  namespace detail = cs::detail;
  namespace distributed = detail::distributed;
  const detail::DomainData<Dim>& data = domain.detail_data();
  const detail::Topology& topology = data.topology;
  const distributed::Partition partition(topology, Dim, ranks);
  const distributed::Numbering numbering(
      topology, Dim, partition,
      distributed::find_ties(data, detail::indices_in({0, topology.size()}),
                             detail::face_conditions(dirichlet), Dim, true));
  const std::vector<cs::Index> costs = distributed::row_costs(topology, Dim);

  Eigen::ArrayXd cost = Eigen::ArrayXd::Zero(ranks);
  Eigen::ArrayXd nonzeros = cost;
  Eigen::ArrayXd cut_cells = cost;
  double rows = 0;
  for (int rank = 0; rank < ranks; ++rank) {
    const std::span<const cs::Index> own = partition.functions_of(rank);
    const std::vector<cs::Index> formed = numbering.formed_functions(own, rank);
    for (const cs::Index number : formed) cost[rank] += static_cast<double>(costs[number]);
    rows += static_cast<double>(formed.size());
    nonzeros[rank] = static_cast<double>(
        distributed::LocalSystem<cs::Index>(numbering, own, rank).rows->nonzeros());
    const detail::RowBlock block(topology, Dim, formed);
    cut_cells[rank] = static_cast<double>(std::ranges::count_if(
        data.cut_cells, [&](cs::Index cell) { return block.needs(topology.cell_at(cell)); }));
  }
  return {{"ranks", ranks},
          {"active_functions", topology.size()},
          {"cut_cells", data.cut_cells.size()},
          {"largest_cost_over_mean", cost.maxCoeff() / cost.mean()},
          {"largest_nonzeros_over_mean", nonzeros.maxCoeff() / nonzeros.mean()},
          {"ranks_per_row", rows / static_cast<double>(topology.size())},
          {"ranks_per_cut_cell", cut_cells.sum() / static_cast<double>(data.cut_cells.size())},
          {"most_cut_cells_on_a_rank", static_cast<cs::Index>(cut_cells.maxCoeff())}};
}

}  // namespace paper
