#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/analysis/reactions.hpp"
#include "cutspline/assembly/cell_loads.hpp"
#include "cutspline/forms/pull_back.hpp"
#include "cutspline/linear/values.hpp"

namespace cutspline::detail {

/// The part of the load that comes from the values that weak supports prescribe.
template <int Dim>
[[nodiscard]] Eigen::VectorXd support_load(const DomainData<Dim>& domain, FormData<Dim> form) {
  form.boundaries.erase_if([](const BoundaryTerms<Dim>& terms) { return terms.matrix.empty(); });
  form = on_box(std::move(form), domain);
  form.load = {};
  return load_on_box(domain, form);
}

// The functions sum to one and a translation strains nothing, so of the sum of the matrix's rows
// only the weak supports are left. Strong ones carry the residual that the unknowns' equations
// leave.
template <int Dim>
void sum_reactions(const Domain<Dim>& domain, const Extraction& extraction,
                   const FormData<Dim>& form, const Eigen::VectorXd& forces, double* totals) {
  Eigen::VectorXd rows = support_load(data_of(domain), form) - forces;
  if (!extraction.conditions.empty()) {
    const Eigen::VectorXd residual =
        forces - load_on_box(data_of(domain), on_box(form, data_of(domain)));
    const Values ones(extraction.size(), 1.0);
    Values free_share(extraction.rows());
    extraction.multiply(ones.data(), free_share.data());
    for (Index row = 0; row < rows.size(); ++row)
      rows[row] += (1 - free_share[row]) * residual[row];
  }
  std::fill_n(totals, form.components, 0.0);
  for (Index row = 0; row < rows.size(); ++row) totals[row % form.components] += rows[row];
}

}  // namespace cutspline::detail
