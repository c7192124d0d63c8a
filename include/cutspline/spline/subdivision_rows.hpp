#pragma once

#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/spline/basis.hpp"

namespace cutspline::detail {

/// One row of a subdivision matrix: the share of a fine function in the coarse ones from `first`
/// on.
struct SubdivisionRow {
  Index first;
  CellValues values;
};

/// The Oslo algorithm. `fine` may cover only a part of `coarse`.
[[nodiscard]] inline SubdivisionRow subdivision_row(const Basis& coarse, const Basis& fine,
                                                    Index function) {
  const Index cell = coarse.cell_of(fine.knots()[function]);
  return {coarse.first_function(cell), blossom(coarse, cell, &fine.knots()[function + 1])};
}

/// The basis on `cells` alone: what knot insertion leaves between two discontinuities.
[[nodiscard]] inline Basis restricted(const Basis& basis, Range cells) {
  List<double> knots;
  for (Index k = cells.begin; k <= cells.end; ++k) {
    const bool at_end = k == cells.begin || k == cells.end;
    knots.append(at_end ? basis.degree() + 1 : multiplicity(basis, k), basis.breakpoints()[k]);
  }
  return {basis.degree(), {knots.begin(), knots.end()}};
}

}  // namespace cutspline::detail
