#pragma once

#include <algorithm>
#include <array>

#include "cutspline/spline/basis.hpp"
#include "cutspline/spline/level_cell.hpp"
#include "cutspline/spline/space.hpp"

namespace cutspline::detail {

/// Doubles can tell this many levels of cells apart, with digits to spare for their rules.
inline constexpr int max_level = 30;

/// The knots that the functions on one cell depend on.
struct CellKnots {
  /// The blossoms of the cell's functions. See `detail::blossom`.
  [[nodiscard]] CellValues blossoms(const double* arguments) const {
    return blossom(&knots[degree], degree, arguments);
  }

  /// Those of the cell's function `a`, without the first and the last.
  [[nodiscard]] const double* inner_knots(Index a) const { return &knots[a + 1]; }

  int degree;
  std::array<double, 2 * max_degree + 2> knots;  // the cell starts at knots[degree]
};

/// One direction of one level. It computes what is asked, since a deep level has too many knots
/// to list. With `raise`, the degree and every multiplicity are higher by that much, which keeps
/// the smoothness.
struct LevelLine {
  [[nodiscard]] int degree() const { return base->degree() + raise; }
  [[nodiscard]] Index cell_count() const { return base->cell_count() << level; }

  /// The same to the bit on every level that has it.
  [[nodiscard]] double breakpoint(Index k) const {
    const double* ends = &base->breakpoints()[k >> level];
    const double share = static_cast<double>(within(k)) / static_cast<double>(Index{1} << level);
    return share == 0 ? ends[0] : ends[0] + share * (ends[1] - ends[0]);
  }

  [[nodiscard]] int multiplicity(Index k) const {
    return raise + (within(k) == 0 ? detail::multiplicity(*base, k >> level) : 1);
  }

  [[nodiscard]] Index first_function(Index cell) const {
    return base->first_function(cell >> level) - (cell >> level) + (1 + raise) * cell;
  }

  [[nodiscard]] CellKnots knots(Index cell) const {
    CellKnots result{degree(), {}};
    double* const middle = &result.knots[degree() + 1];
    for (Index k = cell, i = 0; i <= degree(); --k) {
      for (int m = multiplicity(k); m > 0 && i <= degree(); --m) middle[-++i] = breakpoint(k);
    }
    for (Index k = cell + 1, i = 0; i <= degree(); ++k) {
      for (int m = multiplicity(k); m > 0 && i <= degree(); --m) middle[i++] = breakpoint(k);
    }
    return result;
  }

  /// The share of a cell's function `a` in each function on the cell's parent, which `coarser` has.
  /// Blossoms on the cell where the function starts give exact zeros, as those on others do not.
  [[nodiscard]] CellValues subdivision(const LevelLine& coarser, Index cell, Index a) const {
    const CellKnots own = knots(cell);
    Index start = cell / 2;
    while (coarser.breakpoint(start) > own.knots[a]) --start;
    const CellValues shares = coarser.knots(start).blossoms(own.inner_knots(a));
    const Index shift = coarser.first_function(cell / 2) - coarser.first_function(start);
    CellValues row{};
    std::copy(shares.begin() + shift, shares.begin() + degree() + 1, row.begin());
    return row;
  }

  /// The cells that overlap an interval. For a point, those that touch it.
  [[nodiscard]] Range cells_meeting(double lower, double upper) const {
    if (!(lower <= upper)) return {};
    const auto breaks_below = [&](double x, bool or_equal) {
      Range range{0, cell_count() + 1};
      while (!range.empty()) {
        const Index k = range.begin + range.size() / 2;
        const bool is_below = breakpoint(k) < x || (or_equal && breakpoint(k) == x);
        range = is_below ? Range{k + 1, range.end} : Range{range.begin, k};
      }
      return range.begin;
    };
    const bool is_point = lower == upper;
    return intersect(Range{breaks_below(lower, !is_point) - 1, breaks_below(upper, is_point)},
                     Range{0, cell_count()});
  }

  /// The basis on some cells alone. On those that lie `degree()` cells or more from its open ends,
  /// its functions are the level's.
  [[nodiscard]] Basis window(Range cells) const {
    List<double> all;
    for (Index k = cells.begin; k <= cells.end; ++k)
      all.append(k == cells.begin || k == cells.end ? degree() + 1 : multiplicity(k),
                 breakpoint(k));
    return {degree(), {all.begin(), all.end()}};
  }

  const Basis* base;
  int level;
  int raise = 0;

 private:
  [[nodiscard]] Index within(Index k) const { return k & ((Index{1} << level) - 1); }
};

/// Throws unless a space has this cell.
template <int Dim>
void check_cell(const Space<Dim>& space, const LevelCell<Dim>& cell) {
  if (cell.level < 0 || cell.level > max_level)
    fail("a cell of level ", cell.level, " was given: levels run from 0 to ", max_level);
  for (int d = 0; d < Dim; ++d) {
    if (cell.index[d] < 0 || cell.index[d] >= space.basis(d).cell_count() << cell.level)
      fail("cell ", tuple_text(cell.index), " of level ", cell.level, " lies outside the space");
  }
}

template <int Dim>
[[nodiscard]] Box<Dim> box_of(const Space<Dim>& space, const LevelCell<Dim>& cell) {
  Box<Dim> box;
  for (int d = 0; d < Dim; ++d) {
    const LevelLine line{&space.basis(d), cell.level};
    box.lower[d] = line.breakpoint(cell.index[d]);
    box.upper[d] = line.breakpoint(cell.index[d] + 1);
  }
  return box;
}

}  // namespace cutspline::detail
