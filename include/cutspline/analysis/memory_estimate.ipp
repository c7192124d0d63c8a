#pragma once

#include <algorithm>

#include "cutspline/analysis/memory_estimate.hpp"
#include "cutspline/assembly/pattern.hpp"
#include "cutspline/constraints/constraints.hpp"
#include "cutspline/domain/coupled_pairs.hpp"
#include "cutspline/linear/sparse_factors.hpp"
#include "cutspline/solve/band.hpp"
#include "cutspline/solve/choice.hpp"
#include "cutspline/solve/levels.hpp"

namespace cutspline {

namespace detail {

/// The entries that factorizing some unknowns holds at its peak, from the pattern of one component.
[[nodiscard]] inline double factoring_entries(const Extraction& extraction,
                                              const List<Index>& unknowns) {
  const Topology& topology = extraction.topology;
  const Nodes nodes(extraction, unknowns);
  BlockMatrix pattern(topology.size(), 1, true);
  CoupledFunctions coupled(topology);
  const Values values = probe(topology.size(), 1);
  List<BlockMatrix::Block> blocks;
  for (const Index row : nodes.reached()) {
    blocks.clear();
    for (const int column : coupled(row)) blocks.push_back({column, 1, &values[column]});
    pattern.set_whole_row(row, blocks);
  }
  const Shared<const BlockMatrix> reduced = galerkin(pattern, nodes.extension);
  return reduced->entries() +
         SparseFactors(*reduced, places_of(topology, nodes.functions), true).peak_bytes() / 8;
}

/// On a refined domain the patches' matrix and two forms of the whole one are held at once. The
/// solver needs no more than that beside its own.
template <int Dim>
[[nodiscard]] double refined_bytes(const Domain<Dim>& domain, int components) {
  double pairs = 0;
  for (const Domain<Dim>& patch : patches_of(domain))
    pairs += coupled_pairs(data_of(patch).topology);
  const Costs costs(base_of(domain).topology, domain.function_count(), components);
  return 8.0 * components * components * pairs + 4 * costs.tile_entries;
}

}  // namespace detail

// It makes the default solver's choice and plans its levels, neither of which needs the matrix.
template <int Dim>
  requires Dimension<Dim>
double estimate_memory(const Domain<Dim>& domain, int components) {
  using namespace detail;
  constexpr double program_bytes = 2e7;
  constexpr double bytes_per_row = 250;  // vectors, the extension and the maps between levels
  if (components < 1 || components > 32)
    fail("there are ", components, " components: the range is 1 to 32");
  if (refinement_of(domain) != nullptr) return program_bytes + refined_bytes(domain, components);
  const Topology& topology = data_of(domain).topology;
  const double whole = 8.0 * components * components * coupled_pairs(topology);
  const double matrix = whole / 2;
  const double moments = 8 * Costs(topology, std::ssize(data_of(domain).cut_cells), 1).nonzeros;
  const double assembly = moments + std::min(whole, 8.0 * batch_values);

  const auto extraction = extraction_of(domain, 1);
  const List<std::uint8_t> regular = regular_functions(*extraction, {});
  const Choice choice(*extraction, components, regular);
  double solver = 8.0 * components * components;
  if (choice.prefers_box(true)) {
    solver *= factoring_entries(*extraction, band_of(*extraction, regular));
  } else if (choice.prefers(choice.direct())) {
    solver *= factoring_entries(*extraction, indices_in({0, extraction->size()}));
  } else {
    const Levels levels(topology, choice.functions, components);
    solver = levels.tile_bytes(topology, components) + levels.coarsest_bytes +
             matrix * levels.coarse_share();
  }
  const double rest = bytes_per_row * static_cast<double>(topology.size() * components);
  return program_bytes + matrix + std::max(assembly, solver + rest);
}

}  // namespace cutspline
