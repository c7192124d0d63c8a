#pragma once

// What the searches for errors below the scale of a cell share.

#include <algorithm>
#include <cmath>
#include <utility>

#include "cutspline/fields/tractions.hpp"
#include "cutspline/refinement/leaves.hpp"

namespace cutspline::detail {

/// Splines follow a patch that covers this share of their cell's section.
inline constexpr double resolved_share = 0.25;

/// Some energy that a cell's splines cannot hold, whatever their degree.
template <int Dim>
using HiddenEnergy = std::pair<LevelCell<Dim>, double>;

/// A place far smaller than its cell, and the energy around it.
template <int Dim>
struct Concentration {
  Triple centre;
  Triple extents;  // along the axes
  double length;   // in 2D the same as the width
  double width;
  List<HiddenEnergy<Dim>> energies;
};

/// One boundary's terms on one piece of a cell.
template <int Dim>
struct Site {
  const BoundaryTerms<Dim>* terms;
  Shared<const BoundaryRule<Dim>> rule;
  const DomainData<Dim>* patch;
  Index piece;
  int level;
  int cell;  // its number on that level of the forest

  [[nodiscard]] bool is_load() const { return terms->matrix.empty(); }
};

/// A site's rule, and the same in the box's coordinates.
template <int Dim>
struct SitePoints {
  explicit SitePoints(const Site<Dim>& site) {
    rule.make(*site.patch, *site.rule, site.piece);
    if (site.patch->is_mapped()) site.rule->points_on(site.piece, unmapped);
  }

  [[nodiscard]] const List<SurfacePoint<Dim>>& in_box() const {
    return unmapped.empty() ? rule.points : unmapped;
  }

  SurfaceRule<Dim> rule;
  List<SurfacePoint<Dim>> unmapped;
};

/// A form whose conditions are spelt out, and its solution. Both must outlive it.
template <int Dim>
struct SolvedForm {
  SolvedForm(const FormData<Dim>& spelt, const SplineData<Dim>& solution)
      : form(spelt), u(solution), leaves(u.domain), forest(*leaves.forest) {
    for (const BoundaryTerms<Dim>& terms : form.boundaries) {
      for (const Domain<Dim>& each : patches_of(u.domain)) {
        const DomainData<Dim>& patch = data_of(each);
        const auto rule = share<const BoundaryRule<Dim>>(patch, terms.boundary);
        rule->for_each_piece([&](Index piece) {
          const LevelCell<Dim> cell = patch.level_cell(patch.topology.pieces.cell_of(piece));
          const int number = forest.levels[cell.level].find(index_of(cell));
          sites.push_back({&terms, rule, &patch, piece, cell.level, number});
        });
      }
    }
  }

  [[nodiscard]] LevelCell<Dim> cell_of(const Site<Dim>& site) const {
    return level_cell<Dim>(site.level, forest.levels[site.level].cells[site.cell].index);
  }

  /// The least diagonal coefficient of second order: the shear modulus, or the conductivity.
  /// With the factor by which a map stretches areas, it suits lengths in the box.
  [[nodiscard]] double modulus_at(const Triple& x, double stretch = 1) const {
    const Integrand& volume = form.matrix;
    const Values slots = volume.evaluate({1, {x.data(), &x[1], &x[2]}});
    Values diagonal(Dim * u.components);
    for (const Term& term : volume.terms) {
      if (term.test == term.trial && term.test_derivative == term.trial_derivative &&
          term.test_derivative > 0)
        diagonal[Dim * term.test + term.test_derivative - 1] +=
            term.scale * slots[volume.slot(term)];
    }
    return std::ranges::min(diagonal) * (Dim == 3 ? std::sqrt(stretch) : 1);
  }

  const FormData<Dim>& form;
  const SplineData<Dim>& u;
  Leaves<Dim> leaves;
  const Forest<Dim>& forest;
  List<Site<Dim>> sites;
};

}  // namespace cutspline::detail
