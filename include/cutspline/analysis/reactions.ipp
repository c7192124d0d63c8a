#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "cutspline/analysis/reactions.hpp"
#include "cutspline/assembly/cell_loads.hpp"
#include "cutspline/assembly/load.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/fields/tractions.hpp"
#include "cutspline/forms/pull_back.hpp"
#include "cutspline/linear/values.hpp"

namespace cutspline {
namespace detail {

/// The part of the load that comes from weak supports: their values, and loads that lie on them.
template <int Dim>
[[nodiscard]] Eigen::VectorXd support_load(const Domain<Dim>& domain, FormData<Dim> form) {
  if (!form.conditions.empty()) spell_out_conditions(base_of(domain), form);
  form.boundaries.erase_if(
      [](const BoundaryTerms<Dim>& terms) { return terms.matrix.empty() && terms.support < 0; });
  form.load = {};
  return load_of(domain, form);
}

// The functions sum to one and a translation strains nothing, so of the sum of the matrix's rows
// only the weak supports are left. Strong ones carry the residual that the unknowns' equations
// leave.
template <int Dim>
void sum_reactions(const Domain<Dim>& domain, const Extraction& extraction,
                   const FormData<Dim>& form, const Eigen::VectorXd& forces, double* totals) {
  Eigen::VectorXd rows = support_load(domain, form) - forces;
  if (!extraction.conditions.empty()) {
    const Eigen::VectorXd residual = forces - load_of(domain, form);
    const Values ones(extraction.size(), 1.0);
    Values free_share(extraction.rows());
    extraction.multiply(ones.data(), free_share.data());
    for (Index row = 0; row < rows.size(); ++row)
      rows[row] += (1 - free_share[row]) * residual[row];
  }
  std::fill_n(totals, form.components, 0.0);
  for (Index row = 0; row < rows.size(); ++row) totals[row % form.components] += rows[row];
}

/// The force and the moment that some terms exert on a rule's points.
template <int Dim>
[[nodiscard]] std::array<Triple, 2> resultant_of(const BoundaryTerms<Dim>& terms,
                                                 const SurfaceRule<Dim>& rule,
                                                 const Field<Dim, Dim>& u) {
  if (rule.points.empty()) return {};
  const Values tractions = tractions_at(rule, terms, data_of(u));
  std::array<Triple, 2> sums{};
  for (Index i = 0; i < std::ssize(rule.points); ++i) {
    const SurfacePoint<Dim>& point = rule.points[i];
    Triple traction{};
    std::copy_n(&tractions[Dim * i], Dim, traction.begin());
    sums[0] += point.weight * traction;
    sums[1] +=
        point.weight * cross(to_triple(base_of(u.domain()).physical(point.position)), traction);
  }
  return sums;
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
std::vector<Resultant<Dim>> support_reactions(const Form<Dim, Dim>& form,
                                              const Field<Dim, Dim>& u) {
  using namespace detail;
  FormData<Dim> spelt = data_of(form);
  std::vector<Resultant<Dim>> reactions(spelt.conditions.size());
  spell_out_conditions(base_of(u.domain()), spelt);
  spelt.boundaries.erase_if([](const BoundaryTerms<Dim>& terms) { return terms.support < 0; });
  for (const BoundaryTerms<Dim>& terms : spelt.boundaries) {
    for (const Domain<Dim>& patch : patches_of(u.domain())) {
      const DomainData<Dim>& domain = data_of(patch);
      const BoundaryRule<Dim> rule(domain, terms.boundary);
      List<Index> pieces;
      rule.for_each_piece([&](Index piece) { pieces.push_back(piece); });
      List<std::array<Triple, 2>> sums(pieces.size());
      parallel_for_with<SurfaceRule<Dim>>(std::ssize(pieces), [&](Index k, SurfaceRule<Dim>& own) {
        own.make(domain, rule, pieces[k]);
        sums[k] = resultant_of(terms, own, u);
      });
      for (const auto& [force, moment] : sums) {
        reactions[terms.support].force += to_point<Dim>(force);
        reactions[terms.support].moment += to_point<3>(moment);
      }
    }
  }
  return reactions;
}

}  // namespace cutspline
