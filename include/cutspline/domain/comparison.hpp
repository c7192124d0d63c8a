#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/domain_data.hpp"

namespace cutspline::detail {

/// Tells whether two domains are one in effect, as when a geometry is immersed twice. It goes by
/// what they have on record where it can, so that it is cheap and calls no callable again.
template <int Dim>
class DomainComparison {
 public:
  DomainComparison(const char* what, const DomainData<Dim>& other, const DomainData<Dim>& own)
      : what_(what), a_(other), b_(own), tolerance_(std::max(a_.tolerance, b_.tolerance)) {}

  /// Throws if they differ. See `check_origin` for `lazily`.
  void run(bool lazily) const {
    for (int d = 0; d < Dim; ++d) {
      if (a_.space.basis(d) != b_.space.basis(d))
        refuse(text("the spaces differ in direction ", d));
    }
    if (a_.is_mapped() != b_.is_mapped()) refuse("the maps differ, as only one has any");
    const Topology& a = a_.topology;
    const Topology& b = b_.topology;
    for (Index cell = 0; cell < std::ssize(a.states); ++cell) {
      if (a.is_cut(cell) != b.is_cut(cell) || a.is_full(cell) != b.is_full(cell))
        refuse("the material differs in ", cell);
    }
    if (!std::equal(a.active.begin(), a.active.end(), b.active.begin(), b.active.end()) ||
        !std::equal(a.copies.chart_of.begin(), a.copies.chart_of.end(), b.copies.chart_of.begin(),
                    b.copies.chart_of.end()))
      refuse("the copies of functions differ");
    parallel_chunks(std::ssize(a.states), 256, [&](Index begin, Index end) {
      for (Index cell = begin; cell < end; ++cell) {
        if (a.is_cut(cell) && lazily && !a_.is_integrated(cell)) continue;
        if (a.is_cut(cell)) compare_material(cell);
        if (a_.is_mapped()) compare_maps(cell);
      }
    });
  }

 private:
  void compare_material(Index cell) const {
    const double difference = std::abs(a_.imprint(cell) - b_.imprint(cell));
    // The imprint's integrand is below 6, and both rules may be off.
    const double error = std::max(tolerance_, 1e-12) * volume(a_.grid.cell(cell)) +
                         a_.known_error(cell).volume + b_.known_error(cell).volume;
    if (difference > 12 * error) refuse("the material differs in ", cell);
  }

  /// Rules of two tolerances have other points, and leave the maps to the full cells.
  void compare_maps(Index cell) const {
    const std::optional<Triple> x = a_.map_point(cell);
    if (!x || x != b_.map_point(cell)) return;
    const MapWitness& a = a_.map_witness(cell);
    const MapWitness& b = b_.map_witness(cell);
    if (a.jacobian.differs_from(b.jacobian, harmless_change(tolerance_)))
      refuse("the maps differ in ", cell);
  }

  [[noreturn, gnu::cold]] void refuse(const char* how, Index cell) const {
    refuse(text(how, cell_text(to_brick(a_.grid.cell(cell)))));
  }

  [[noreturn, gnu::cold]] void refuse(const std::string& how) const {
    fail(what_, " comes from another domain than the constraints (", how,
         "): make both on one domain");
  }

  const char* what_;
  const DomainData<Dim>& a_;
  const DomainData<Dim>& b_;
  double tolerance_;
};

}  // namespace cutspline::detail
