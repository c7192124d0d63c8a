#pragma once

#include <algorithm>
#include <cutspline/interop/petsc.hpp>
#include <vector>

#include "../support/benchmark_report.hpp"

namespace paper {

/// Sums up what a run on so many ranks would give each to do.
template <int Dim>
[[nodiscard]] Json plan_for(int ranks, const cs::Domain<Dim>& domain,
                            const std::vector<cs::Dirichlet<Dim, Dim>>& dirichlet) {
  using Work = cs::petsc::RankWork;
  const std::vector<Work> plan = cs::petsc::plan_work(ranks, domain, dirichlet);
  const auto most = [&](cs::Index Work::* part) { return std::ranges::max(plan, {}, part).*part; };
  const auto total = [&](cs::Index Work::* part) {
    double sum = 0;
    for (const Work& work : plan) sum += static_cast<double>(work.*part);
    return sum;
  };
  const auto over_mean = [&](cs::Index Work::* part) {
    return static_cast<double>(most(part)) * ranks / total(part);
  };
  const cs::Index cut_cells = domain.cell_count(cs::CellKind::cut);
  return {{"ranks", ranks},
          {"active_functions", domain.function_count()},
          {"copies", domain.copy_count()},
          {"cut_cells", cut_cells},
          {"largest_cost_over_mean", over_mean(&Work::cost)},
          {"largest_nonzeros_over_mean", over_mean(&Work::nonzeros)},
          {"ranks_per_row", total(&Work::functions) / static_cast<double>(domain.function_count())},
          {"ranks_per_cut_cell", total(&Work::cut_cells) / static_cast<double>(cut_cells)},
          {"most_cut_cells_on_a_rank", most(&Work::cut_cells)}};
}

}  // namespace paper
