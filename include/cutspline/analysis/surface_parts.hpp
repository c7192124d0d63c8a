#pragma once

#include <utility>

#include "cutspline/analysis/selections.hpp"
#include "cutspline/domain/domain_data.hpp"

namespace cutspline::detail {

/// Adds a boundary that has been chosen on the domain. The surface is in doubt where the choice is,
/// and where the geometry's own rules miss some area, as at a jump in a level set.
template <int Dim>
void add_part(const DomainData<Dim>& domain, BoundaryData<Dim> boundary,
              SelectedSurface<Dim>& surface) {
  const BoundaryChoice<Dim>& choice = *boundary.choice;
  for (const Index cell : choice.cells) {
    if (!boundary.face)
      record(surface.accuracy, domain.grid.cell(cell), {0, domain.cut_cell(cell).error().area});
  }
  surface.accuracy.area_error += choice.accuracy.area_error;
  for (const Box<Dim>& cell : choice.accuracy.cells) surface.accuracy.cells.push_back(cell);
  surface.boundaries.emplace_back(std::move(boundary));
}

}  // namespace cutspline::detail
