#pragma once

#include <algorithm>

#include "cutspline/analysis/memory_estimate.hpp"
#include "cutspline/assembly/pattern.hpp"
#include "cutspline/constraints/constraints.hpp"
#include "cutspline/constraints/reduction.hpp"
#include "cutspline/linear/sparse_factors.hpp"
#include "cutspline/solve/band.hpp"

namespace cutspline {

// Most bytes go into the factors, so their elimination is planned, on the pattern of one component.
template <int Dim>
  requires Dimension<Dim>
double estimate_memory(const Domain<Dim>& domain, int components) {
  using namespace detail;
  constexpr double program_bytes = 1e8;
  constexpr double entry_bytes = sizeof(double) + sizeof(int);
  if (components < 1 || components > 32)
    fail("there are ", components, " components: the range is 1 to 32");
  const Topology& topology = data_of(domain).topology;
  const RowBlock rows(topology, 1, indices_in({0, topology.size()}));
  SparseMatrix<> pattern = allocate_matrix<int>(topology.size(), rows.size());
  write_pattern(topology, 1, rows, pattern.outerIndexPtr(), pattern.innerIndexPtr());
  std::copy_n(probe(rows.size(), 1).data(), rows.size(), pattern.valuePtr());

  const auto extraction = extraction_of(domain, 1);
  List<std::uint8_t> regular(topology.size());
  for (Index number = 0; number < topology.size(); ++number) {
    const IndexBox<3> support = topology.support(topology.function_at(number));
    regular[number] = topology.full_cells_in(support) == count(support) ? 1 : 0;
  }
  List<Index> factorized = band_of(*extraction, regular);
  if (is_direct_as_cheap(*extraction, factorized)) factorized = indices_in({0, extraction->size()});
  const SparseMatrix<> entries = Reduction(*extraction, pattern, factorized).template matrix<int>();
  const double factors =
      SparseFactors(entries, places_of(*extraction, factorized), true).peak_bytes();
  return program_bytes +
         components * components *
             (entry_bytes * static_cast<double>(rows.size() + entries.nonZeros()) + factors);
}

}  // namespace cutspline
