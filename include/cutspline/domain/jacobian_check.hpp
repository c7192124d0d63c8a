#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "cutspline/domain/map_witness.hpp"

namespace cutspline::detail {

/// A point of the material, and steps along the axes that stay in it.
struct MapProbe {
  Triple x;
  Triple steps;
};

/// In a full cell, or without one in the fullest of a few cut ones. Nothing if all those are empty.
template <int Dim>
[[nodiscard]] std::optional<MapProbe> map_probe(const Grid<Dim>& grid, const CutGrid<Dim>& cut_grid,
                                                const List<Index>& cut_cells) {
  for (Index cell = 0; cell < grid.size(); ++cell) {
    const CellState state = cut_grid.states()[cell];
    if (state == CellState::exterior || state == CellState::cut) continue;
    const Brick box = to_brick(grid.cell(cell));
    return MapProbe{inner_point(box), 1e-3 * (box.upper - box.lower)};
  }
  std::optional<MapProbe> best;
  double most = 0;
  for (std::size_t i = 0; i < cut_cells.size() && most < 0.1; i += 1 + cut_cells.size() / 8) {
    const Box<Dim> box = grid.cell(cut_cells[i]);
    VolumeRule<Dim> rule;
    cut_grid.cut_cell(cut_cells[i])->volume_rule(rule);
    const double fraction = rule.volume() / volume(box);
    const std::optional<Triple> x = inner_point(rule);
    if (!x || fraction <= most) continue;
    most = fraction;
    // Material is about as thick as the share of the cell that it fills, or thicker.
    best = {*x, std::min(1e-3, 0.01 * fraction) * (to_triple(box.upper) - to_triple(box.lower))};
  }
  return best;
}

/// A transposed or mistyped Jacobian would give plausible wrong numbers, so it is compared once
/// with differences of the position.
template <int Dim>
[[gnu::noinline]] void check_jacobian(const Map<Dim>& map, const MapProbe& probe) {
  const Triple& x = probe.x;
  const Matrix<Dim> given = map.jacobian(to_point<Dim>(x));
  double squares = 0;
  for (int k = 0; k < Dim * Dim; ++k) squares += given.data()[k] * given.data()[k];
  const double size = std::sqrt(squares);
  const auto image = [&](const Triple& y) { return to_triple(map.position(to_point<Dim>(y))); };
  const Triple here = image(x);
  const double rounding =
      4 * std::numeric_limits<double>::epsilon() * (norm(here) + size * norm(x));
  for (int d = 0; d < Dim; ++d) {
    Triple step{};
    step[d] = probe.steps[d];
    Triple column{};
    std::copy_n(given.data() + d * Dim, Dim, column.begin());
    const Triple ahead = image(x + step) - here;
    const Triple behind = here - image(x - step);
    // A user's rule may have its points on the boundary, with the map undefined on one side.
    const Triple found = (!std::isfinite(norm(ahead))    ? behind
                          : !std::isfinite(norm(behind)) ? ahead
                                                         : 0.5 * (ahead + behind)) /
                         step[d];
    if (norm(found - column) <= 1e-3 * size + rounding / step[d]) continue;
    fail("column ", d, " of the map's jacobian is ", tuple_text(to_point<Dim>(column)), " at ",
         tuple_text(to_point<Dim>(x)), ", but the derivative of its position is ",
         tuple_text(to_point<Dim>(found)));
  }
}

}  // namespace cutspline::detail
