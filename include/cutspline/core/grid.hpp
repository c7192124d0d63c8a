#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "cutspline/core/error.hpp"
#include "cutspline/core/index_box.hpp"
#include "cutspline/core/memory.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// A rectilinear grid of cells, numbered with direction 0 fastest.
template <int Dim>
struct Grid {
  std::array<std::vector<double>, Dim> breaks;  // strictly increasing

  [[nodiscard]] MultiIndex<Dim> counts() const {
    MultiIndex<Dim> result;
    for (int d = 0; d < Dim; ++d) result[d] = std::ssize(breaks[d]) - 1;
    return result;
  }

  [[nodiscard]] Index size() const { return product(counts()); }

  [[nodiscard]] Box<Dim> box(const IndexBox<Dim>& cells) const {
    Box<Dim> result;
    for (int d = 0; d < Dim; ++d) {
      result.lower[d] = breaks[d][cells[d].begin];
      result.upper[d] = breaks[d][cells[d].end];
    }
    return result;
  }

  [[nodiscard]] Box<Dim> box() const { return box(whole_box(counts())); }
  [[nodiscard]] Box<Dim> cell(const MultiIndex<Dim>& index) const { return box(box_around(index)); }
  [[nodiscard]] Box<Dim> cell(Index flat) const { return cell(unflatten(flat, counts())); }
};

template <int Dim>
[[nodiscard]] double side_length(const Box<Dim>& box, int axis) {
  return box.upper[axis] - box.lower[axis];
}

template <int Dim>
[[nodiscard]] double volume(const Box<Dim>& box) {
  double result = side_length(box, 0);
  for (int d = 1; d < Dim; ++d) result *= side_length(box, d);
  return result;
}

[[nodiscard]] inline std::vector<double> uniform_breaks(double lower, double upper, Index cells) {
  if (!std::isfinite(upper - lower) || !(lower < upper)) {
    fail("the box runs from ", lower, " to ", upper,
         ": its ends must be finite, the lower one first");
  }
  if (cells < 1) fail("the number of cells is ", cells, ": it must be at least 1");
  require_memory(256.0 * static_cast<double>(cells), "the grid");
  std::vector<double> breaks(cells + 1, lower);
  for (Index i = 1; i <= cells; ++i) {
    const double offset = (upper - lower) * static_cast<double>(i) / static_cast<double>(cells);
    breaks[i] = i == cells ? upper : lower + offset;
    if (!(breaks[i] > breaks[i - 1])) {
      fail(cells, " cells between ", lower, " and ", upper,
           " are narrower than rounding: move the box towards the origin or use fewer cells");
    }
  }
  return breaks;
}

template <int Dim>
[[nodiscard]] Grid<Dim> uniform_grid(const Box<Dim>& box, const MultiIndex<Dim>& cells) {
  double total = 1;
  for (const Index n : cells) total *= static_cast<double>(std::max<Index>(n, 0));
  require_memory(32 * total, "the grid");
  Grid<Dim> grid;
  for (int d = 0; d < Dim; ++d) {
    grid.breaks[d] = uniform_breaks(box.lower[d], box.upper[d], cells[d]);
  }
  return grid;
}

}  // namespace cutspline::detail
