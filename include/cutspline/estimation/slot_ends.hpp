#pragma once

#include <algorithm>
#include <vector>

#include "cutspline/refinement/leaves.hpp"

namespace cutspline::detail {

/// Whether the piece beyond a face could be a side of a slot. Crumbs cannot, nor the stubs that a
/// round hole leaves in the corners of a cell.
template <int Dim>
[[nodiscard]] bool can_line_slot(const Forest<Dim>& forest, int l, Index from, int piece,
                                 int face) {
  const ForestLevel& level = forest.levels[l];
  bool goes_on = false;
  level.for_each_linked(piece, [&](int next) {
    goes_on =
        goes_on || face_towards(level.cell_of(piece).index, level.cell_of(next).index) == face;
  });
  return forest.fraction(l, piece) >
         (goes_on ? 1e-3 : std::max(1e-3, forest.fraction(l, from) / 8));
}

/// Whether a piece goes on into two that a gap keeps apart: two of one cell, or two that should
/// close a square of cells with it.
template <int Dim>
[[nodiscard]] bool is_slot_end(const Forest<Dim>& forest, int l, Index piece) {
  const ForestLevel& level = forest.levels[l];
  const auto linked = [&](Index from) {
    List<std::array<int, 2>> found;  // a face, and the piece beyond it
    level.for_each_linked(from, [&](int other) {
      const int face = face_towards(level.cell_of(from).index, level.cell_of(other).index);
      if (can_line_slot(forest, l, from, other, face)) found.push_inline({face, other});
    });
    return found;
  };
  const List<std::array<int, 2>> own = linked(piece);
  for (const auto [face, next] : own) {
    const List<std::array<int, 2>> beyond = linked(next);
    for (const auto [turn, other] : own) {
      if (turn == face && other != next) return true;
      for (const auto [onward, corner] : beyond) {
        if (onward != turn || turn / 2 == face / 2) continue;
        bool closes = false;
        level.for_each_linked(
            other, [&, wanted = corner](int last) { closes = closes || last == wanted; });
        if (!closes) return true;
      }
    }
  }
  return false;
}

/// The unrefined cells in which a slot ends, with those around them.
template <int Dim>
[[nodiscard]] std::vector<LevelCell<Dim>> cells_at_slot_ends(const Domain<Dim>& domain) {
  std::vector<LevelCell<Dim>> cells;
  if (domain.copy_count() == 0) return cells;
  const Leaves<Dim> leaves(domain);
  for (int l = 0; l < leaves.forest->depth(); ++l) {
    const ForestLevel& level = leaves.forest->levels[l];
    List<bool> is_listed(level.cells.size());
    for (Index piece = 0; piece < std::ssize(level.pieces); ++piece) {
      if (!level.is_leaf(piece) || !is_slot_end(*leaves.forest, l, piece)) continue;
      for_each_index(box_around(level.cell_of(piece).index, 1), [&](const Index3& index) {
        const int cell = level.find(index);
        if (cell >= 0 && leaves.forest->can_refine(l, index) &&
            !std::exchange(is_listed[cell], true))
          cells.push_back(level_cell<Dim>(l, index));
      });
    }
  }
  return cells;
}

}  // namespace cutspline::detail
