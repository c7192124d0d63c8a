#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/estimation/concentrations.hpp"
#include "cutspline/estimation/error_estimate.hpp"
#include "cutspline/estimation/error_problem.hpp"
#include "cutspline/estimation/necks.hpp"
#include "cutspline/estimation/ripples.hpp"
#include "cutspline/estimation/slot_ends.hpp"
#include "cutspline/refinement/refine.hpp"

namespace cutspline::detail {

/// Throws unless each term has a mirror image. Fields are taken on trust.
template <int Dim>
void check_estimable(const FormData<Dim>& form, const Topology& topology) {
  if (topology.highest_degree() >= max_degree)
    fail("the error can be estimated up to degree ", max_degree - 1, ", and the space has ",
         max_degree);
  if (form.matrix.empty())
    fail("the error can only be estimated with the whole form, and this one has no matrix");
  for (const Term& term : form.matrix.terms) {
    double difference = 0;
    bool has_image = false;
    for (const Term& other : form.matrix.terms) {
      const bool is_image = other.pairing() == std::array{term.trial, term.trial_derivative,
                                                          term.test, term.test_derivative};
      has_image = has_image || is_image;
      if (other.field == no_field)
        difference +=
            other.scale * ((other.pairing() == term.pairing() ? 1 : 0) - (is_image ? 1 : 0));
    }
    if (!has_image || std::abs(difference) > 1e-9 * std::abs(term.scale))
      fail("the error can only be estimated for a symmetric form, such as diffusion or elasticity");
  }
}

template <int Dim>
void prepare_estimate_of(const Domain<Dim>& domain, const FormData<Dim>& form) {
  check_estimable(form, base_of(domain).topology);
  if (!base_of(domain).allows_copies && domain.split_function_count() > 0) {
    fail(
        "the error cannot be estimated where functions tie the sides of a gap together: "
        "leave DomainOptions::copies on");
  }
  if (form.matrix.fields > 0 || base_of(domain).is_mapped()) return;
  for (const Domain<Dim>& patch : patches_of(domain)) keep_cut_moments(data_of(patch), 1);
}

template <int Dim>
Domain<Dim> with_slots_opened(Domain<Dim> domain, const FormData<Dim>& form) {
  const Index count = std::ssize(domain.cells());
  for (int round = 0; round < 2; ++round) {
    prepare_estimate_of(domain, form);
    const std::vector<LevelCell<Dim>> cells = cells_at_slot_ends(domain);
    if (cells.empty() || std::ssize(cells) << Dim > count / 2 + 2000) break;
    domain = refined(domain, cells);
  }
  prepare_estimate_of(domain, form);
  return domain;
}

/// Adds the energy that lies below the scale of the splines to the errors of `cells`, which are
/// those of the solution's domain, or of one that it was refined from.
template <int Dim>
void add_hidden_energies(const SolvedForm<Dim>& solved, const List<Values>& energies,
                         const std::vector<LevelCell<Dim>>& cells, ErrorEstimate& estimate) {
  const auto key = [](int level, const Index3& at) { return key_of(level, at[0], at[1], at[2]); };
  KeyTable places(4);
  for (const LevelCell<Dim>& cell : cells)
    static_cast<void>(places.number(key(cell.level, index_of(cell)).data()));
  const auto add = [&](const HiddenEnergy<Dim>& hidden) {
    Index3 index = index_of(hidden.first);
    int level = hidden.first.level;
    for (; places.find(key(level, index).data()) < 0; --level) index = parent_of(index);
    const Index place = places.find(key(level, index).data());
    estimate.errors[place] += hidden.second;
    estimate.error += hidden.second;
    return place;
  };
  const std::vector<double> resolved = estimate.errors;
  for (const Concentration<Dim>& each : ConcentrationFinder<Dim>(solved).find()) {
    for (const HiddenEnergy<Dim>& hidden : each.energies) {
      if (const Index place = add(hidden); hidden.second > resolved[place])
        estimate.small_patches.push_back({place, each.centre, each.length});
    }
  }

  Values ripples(solved.sites.size());
  parallel_for(std::ssize(ripples),
               [&](Index k) { ripples[k] = ripple_energy(solved, solved.sites[k]); });
  for (Index k = 0; k < std::ssize(ripples); ++k)
    add({solved.cell_of(solved.sites[k]), ripples[k]});

  SurfaceCells<Dim> surface(solved.forest);
  const List<FeatureEnergy> features = FineFeatures<Dim>(solved, surface).find();
  for (Index k = 0; k < std::ssize(features); ++k) add({surface.cells[k].name, features[k].total});
  const List<Neck<Dim>> necks = necks_of(surface, solved.forest, features, energies);
  double total = 0;
  for (const Neck<Dim>& neck : necks) total += neck.hidden.second;
  // Each is taken for the only bridge, and the many in a casting are not. Ordinary steps untie
  // those far more cheaply. So until the other errors are small, necks only raise them alike.
  const double others = estimate.error;
  if (others > 0.05 * estimate.energy) {
    const double factor = 1 + std::min(1.0, total / others);
    estimate.error *= factor;
    for (double& error : estimate.errors) error *= factor;
    return;
  }
  for (const Neck<Dim>& neck : necks) {
    const Index place = add(neck.hidden);
    if (neck.hidden.second * static_cast<double>(necks.size()) < 0.02 * others) continue;
    for (const Triple& point : neck.outline)
      estimate.necks.push_back({place, point, neck.cell_size()});
  }
}

template <int Dim>
ErrorEstimate estimate_of(FormData<Dim> form, const SplineData<Dim>& u,
                          const List<FaceCondition>& conditions) {
  for (const FaceCondition* condition = conditions.begin(); condition != conditions.end();
       ++condition) {
    std::uint32_t components = condition->components;
    for (const FaceCondition* later = condition + 1; later != conditions.end(); ++later)
      components &= is_same(later->face, condition->face) ? ~later->components : ~0U;
    if (components != 0)
      form.conditions.push_back({condition->face, condition->value, components, 1, nullptr});
  }
  const std::vector<LevelCell<Dim>> cells = u.domain.cells();
  const Domain<Dim> finer = with_slots_opened(u.domain, form);
  SplineData<Dim> opened{finer, u.components, prolonged_coefficients(u, finer)};
  if (const Refinement<Dim>* refinement = refinement_of(finer)) refinement->spread(opened);
  ErrorProblem<Dim> problem(form, opened);
  const List<Values> errors = problem.solve();
  const Forest<Dim>& forest = problem.space().forest;
  ErrorEstimate estimate;
  for (const LevelCell<Dim>& each : cells) {
    const ForestLevel& level = forest.levels[each.level];
    const ForestLevel::Cell& cell = level.cells[level.find(index_of(each))];
    const auto total = [&](const Values& by_piece) {
      double sum = 0;
      for (int k = 0; k < cell.piece_count; ++k) sum += by_piece[cell.first_piece + k] / 2;
      return std::max(sum, 0.0);
    };
    estimate.error += estimate.errors.emplace_back(total(errors[each.level]));
    estimate.energy += estimate.energies.emplace_back(total(problem.energies[each.level]));
  }
  add_hidden_energies(SolvedForm<Dim>(problem.spelt, opened), problem.energies, cells, estimate);
  if (!std::isfinite(estimate.error)) fail<NotConverged>("the estimate of the error is not finite");
  if (std::max(estimate.error, estimate.energy) > problem.rounding)
    estimate.relative = estimate.error / (estimate.energy + estimate.error / 2);
  return estimate;
}

}  // namespace cutspline::detail
