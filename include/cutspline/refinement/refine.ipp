#pragma once

#include <algorithm>

#include "cutspline/refinement/growth.hpp"
#include "cutspline/refinement/leaves.hpp"
#include "cutspline/refinement/refine.hpp"
#include "cutspline/refinement/refined_domain.hpp"

namespace cutspline {

namespace detail {

template <int Dim>
const Hierarchy<Dim>* hierarchy_of(const Domain<Dim>& domain) {
  const auto* refinement = static_cast<const RefinedDomain<Dim>*>(refinement_of(domain));
  return refinement != nullptr ? &refinement->hierarchy : nullptr;
}

template <int Dim>
DomainParts<Dim> refined_parts(const Domain<Dim>& domain,
                               const std::vector<LevelCell<Dim>>& cells) {
  const DomainParts<Dim>& parts = Access::parts(domain);
  if (!parts.base->allows_copies)
    fail("a domain without copies of functions cannot be refined: leave DomainOptions::copies on");
  if (cells.empty()) return parts;
  const auto forest = share<Forest<Dim>>(*Leaves<Dim>(domain).forest);
  Growth<Dim>(*forest).refine(cells);
  if (forest->depth() == 1) return parts;
  return {parts.base, share<const RefinedDomain<Dim>>(forest)};
}

/// Whether one forest has grown from another.
template <int Dim>
[[nodiscard]] bool has_grown_from(const Forest<Dim>& fine, const Forest<Dim>& coarse) {
  return fine.sources.size() >= coarse.sources.size() &&
         fine.sources[coarse.sources.size() - 1].get() == coarse.sources.back().get();
}

// A node that had unrefined pieces keeps its coefficient. All others follow from their parents.
template <int Dim>
Eigen::VectorXd prolonged_coefficients(const SplineData<Dim>& spline, const Domain<Dim>& finer) {
  if (origin_of(spline.domain).data == origin_of(finer).data) return spline.coefficients;
  const Leaves<Dim> old(spline.domain);
  const Hierarchy<Dim>* hierarchy = hierarchy_of(finer);
  if (hierarchy == nullptr || !has_grown_from(*hierarchy->forest, *old.forest))
    fail("a field can only be prolonged to a domain that was refined from its own");
  const int n = spline.components;
  List<Values> values(hierarchy->levels.size());
  for (int l = 0; l < std::ssize(values); ++l) {
    const LevelNodes& level = hierarchy->levels[l];
    values[l].resize(level.nodes.size() * n);
    if (l > 0) level.subdivision.apply(n, values[l - 1].data(), values[l].data());
    for (Index piece = 0;
         l < old.forest->depth() && piece < std::ssize(old.forest->levels[l].pieces); ++piece) {
      if (!old.forest->levels[l].is_leaf(piece)) continue;
      const PatchPiece home = old.home(l, piece);
      const SplineData<Dim>& part = spline.patches()[home.patch];
      const int* node = level.on(piece).data();
      for (const Index function : CellFunctions(data_of(part.domain).topology, home.piece))
        std::copy_n(part.of(function), n, &values[l][*node++ * n]);
    }
  }
  Eigen::VectorXd result(hierarchy->basis.size() * n);
  for (double* to = result.data(); const auto [level, node] : hierarchy->basis.members)
    to = std::copy_n(&values[level][node * n], n, to);
  return result;
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
std::vector<LevelCell<Dim>> cells_near(const Domain<Dim>& domain,
                                       const std::type_identity_t<Boundary<Dim>>& boundary,
                                       int layers) {
  using namespace detail;
  if (layers < 0 || layers > 64)
    fail(layers, " layers of cells were asked for: the range is 0 to 64");
  const BoundaryData<Dim> chosen = chosen_on(base_of(domain), data_of(boundary));
  std::vector<LevelCell<Dim>> cells;
  KeyTable known(4);
  List<SurfacePoint<Dim>> points;
  for (const Domain<Dim>& patch : patches_of(domain)) {
    const BoundaryRule<Dim> rule(data_of(patch), chosen);
    for (const Index flat : rule.cells()) {
      rule.points(flat, points);
      if (points.empty()) continue;
      const LevelCell<Dim> cell = data_of(patch).level_cell(flat);
      MultiIndex<Dim> counts;
      for (int d = 0; d < Dim; ++d) counts[d] = domain.space().basis(d).cell_count() << cell.level;
      for_each_index(intersect(box_around(cell.index, layers), whole_box(counts)),
                     [&](const MultiIndex<Dim>& at) {
                       if (known.number(key_of(cell.level, at[0], at[1], at[Dim - 1]).data()) ==
                           std::ssize(cells))
                         cells.push_back({cell.level, at});
                     });
    }
  }
  if (cells.empty()) BoundaryRule<Dim>(base_of(domain), chosen).fail_as_empty();
  return cells;
}

}  // namespace cutspline
