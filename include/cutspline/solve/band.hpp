#pragma once

#include <algorithm>
#include <cstdint>

#include "cutspline/domain/boundary_rule.hpp"
#include "cutspline/solve/system_matrix.hpp"

namespace cutspline::detail {

/// A Nitsche or penalty term on a face of the box shows as a jump in the diagonal.
inline void drop_stiff_faces(SystemMatrix& matrix, List<std::uint8_t>& regular) {
  const Values& diagonal = matrix.plain_diagonal();
  const Topology& topology = matrix.extraction.topology;
  const int components = matrix.extraction.components;
  for (int k = 0; k < 2 * topology.dimension; ++k) {
    const Face face{k / 2, k % 2 == 0 ? Side::lower : Side::upper};
    for_each_index(layer_at(topology, topology.function_counts, face), [&](const Index3& outer) {
      Index3 inner = outer;
      inner[topology.direction_of(face.axis)] += face.side == Side::lower ? 1 : -1;
      const Index a = topology.number(outer);
      const Index b = topology.number(inner);
      for (int c = 0; c < components && a >= 0 && b >= 0; ++c) {
        if (diagonal[a * components + c] > 8 * diagonal[b * components + c]) {
          regular[a] = regular[b] = 0;
        }
      }
    });
  }
}

/// The functions whose rows are those of the uncut box, unless they meet some more cells.
[[nodiscard, gnu::noinline]] inline List<std::uint8_t> regular_functions(
    const Extraction& extraction, const List<Index>& special_cells) {
  const Topology& topology = extraction.topology;
  List<std::uint8_t> special(product(topology.cell_counts));
  for (const Index cell : special_cells) special[cell] = 1;
  const BoxCounter plain(topology.cell_counts, [&](Index cell) {
    return topology.states[cell] == CellState::interior && special[cell] == 0;
  });
  List<std::uint8_t> regular(topology.size());
  for (Index number = 0; number < topology.size(); ++number) {
    const IndexBox<3> support = topology.support(topology.function_at(number));
    regular[number] = plain(support) == count(support) ? 1 : 0;
  }
  for (const auto& shares : extraction.shares) {
    for (const auto& share : shares)
      regular[extraction.free_rows[share.index] / extraction.components] = 0;
  }
  return regular;
}

[[nodiscard]] inline List<std::uint8_t> regular_functions(SystemMatrix& matrix) {
  List<std::uint8_t> regular =
      regular_functions(matrix.extraction, matrix.product->boundary_cells());
  if (matrix.is_stored()) drop_stiff_faces(matrix, regular);
  return regular;
}

/// The band: the unknowns of the other functions.
[[nodiscard]] inline List<Index> band_of(const Extraction& extraction,
                                         const List<std::uint8_t>& regular) {
  List<Index> band;
  for (Index unknown = 0; unknown < extraction.size(); ++unknown) {
    if (regular[extraction.free_rows[unknown] / extraction.components] == 0)
      band.push_back(unknown);
  }
  return band;
}

[[nodiscard]] inline Focus focus_on_band(const Topology& topology,
                                         const List<std::uint8_t>& regular) {
  Focus focus;
  const BoxCounter special(topology.function_counts, [&](Index flat) {
    const Index number = topology.active_before[flat];
    return topology.active_before[flat + 1] > number && regular[number] == 0;
  });
  for_each_index(whole_box(topology.cell_counts), [&](const Index3& cell) {
    focus.cells.push_back(special(topology.functions_on(cell)) > 0 ? 1 : 0);
  });
  for (Index number = 0; number < topology.size(); ++number) {
    const bool is_near = special(topology.neighbours(topology.function_at(number))) > 0;
    focus.functions.push_back(is_near ? 1 : 0);
  }
  return focus;
}

}  // namespace cutspline::detail
