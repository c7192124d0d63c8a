#pragma once

#include <algorithm>
#include <cutspline/cutspline.hpp>
#include <vector>

namespace part {

namespace cs = cutspline;

/// The bytes that a solve will take at its peak, given those of its matrix. Most go into the
/// factors, so their elimination is planned on the pattern of one component, a ninth of the size.
[[nodiscard]] inline double peak_memory(const cs::Domain<3>& domain, double matrix_bytes) {
  namespace detail = cs::detail;
  const detail::Topology& topology = domain.detail_data().topology;
  const detail::RowBlock rows(topology, 1, detail::indices_in({0, topology.size()}));
  cs::SparseMatrix<> pattern = detail::allocate_matrix<int>(topology.size(), rows.size());
  detail::write_pattern(topology, 1, rows, pattern.outerIndexPtr(), pattern.innerIndexPtr());
  std::ranges::copy(detail::probe(rows.size(), 1), pattern.valuePtr());

  // The solver factorizes the unknowns at the boundary, or all if those are over two fifths.
  const detail::Extraction extraction(domain.detail_data(), {}, 1);
  std::vector<cs::Index> unknowns = detail::indices_in({0, extraction.size()});
  std::vector<cs::Index> band = unknowns;
  std::erase_if(band, [&](cs::Index unknown) {
    const detail::Box3 support = topology.support(extraction.function_of(unknown));
    return topology.full_cells_in(support) == detail::count(support);
  });
  if (5 * band.size() <= 2 * unknowns.size()) unknowns = band;

  std::vector<detail::Index3> places(unknowns.size());
  std::ranges::transform(unknowns, places.begin(),
                         [&](cs::Index unknown) { return extraction.function_of(unknown); });
  const auto reduced = detail::Reduction(extraction, pattern, unknowns).matrix<int>();
  const double factors = detail::SparseFactors(reduced, places, true).peak_bytes();
  return 1e8 + matrix_bytes + 9 * (12 * static_cast<double>(reduced.nonZeros()) + factors);
}

}  // namespace part
