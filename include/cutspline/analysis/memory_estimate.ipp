#pragma once

#include <algorithm>

#include "cutspline/analysis/memory_estimate.hpp"
#include "cutspline/assembly/pattern.hpp"
#include "cutspline/constraints/constraints.hpp"
#include "cutspline/domain/coupled_pairs.hpp"
#include "cutspline/solve/band.hpp"
#include "cutspline/solve/choice.hpp"
#include "cutspline/solve/levels.hpp"

namespace cutspline {

// It makes the default solver's choice and plans its levels, neither of which needs the matrix.
template <int Dim>
  requires Dimension<Dim>
double estimate_memory(const Domain<Dim>& domain, int components) {
  using namespace detail;
  constexpr double program_bytes = 2e7;
  constexpr double bytes_per_row = 250;  // vectors, the extension and the maps between levels
  if (components < 1 || components > 32)
    fail("there are ", components, " components: the range is 1 to 32");
  const Topology& topology = data_of(domain).topology;
  const double whole = 8.0 * components * components * coupled_pairs(topology);
  const double matrix = whole / 2;
  const double moments = 8 * Costs(topology, std::ssize(data_of(domain).cut_cells), 1).nonzeros;
  const double assembly = moments + std::min(whole, 8.0 * batch_values);

  const auto extraction = extraction_of(domain, 1);
  const Choice choice(*extraction, components, regular_functions(*extraction, {}));
  double solver = 0;
  if (choice.prefers_box(true)) {
    solver = 8 * choice.band.peak_entries + 1.5 * matrix * choice.band_share();
  } else if (const FactorCost direct = choice.direct(); choice.prefers(direct)) {
    solver = 8 * direct.peak_entries + 1.2 * matrix;
  } else {
    const Levels levels(topology, choice.functions, components);
    solver = levels.tile_bytes(topology, components) + levels.coarsest_bytes +
             matrix * levels.coarse_share();
  }
  const double rest = bytes_per_row * static_cast<double>(topology.size() * components);
  return program_bytes + matrix + std::max(assembly, solver + rest);
}

}  // namespace cutspline
