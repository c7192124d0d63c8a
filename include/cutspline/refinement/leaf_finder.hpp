#pragma once

#include <algorithm>

#include "cutspline/domain/point_location.hpp"
#include "cutspline/refinement/hierarchy.hpp"

namespace cutspline::detail {

/// Finds the unrefined piece from which a field takes its value at a point.
template <int Dim>
class LeafFinder {
 public:
  explicit LeafFinder(const Hierarchy<Dim>& hierarchy)
      : hierarchy_(hierarchy), forest_(*hierarchy.forest) {
    for (int l = 0; l < forest_.depth(); ++l) {
      const ForestLevel& level = forest_.levels[l];
      List<bool> near(level.cells.size());
      for (Index piece = 0; piece < std::ssize(level.pieces); ++piece) {
        bool& own = near[level.pieces[piece].cell];
        own = own ||
              (l > 0 &&
               near_gap_[l - 1][forest_.levels[l - 1].pieces[level.pieces[piece].parent].cell]);
        for (const int node : hierarchy.levels[l].on(piece))
          own = own || hierarchy.basis.is_split[l][node];
      }
      near_gap_.push_back(std::move(near));
    }
  }

  [[nodiscard]] PatchPiece operator()(const Point<Dim>& point) const {
    const Triple x = to_triple(point);
    const Index3 index = material_cell_at(forest_.base().topology, point);
    Best best;
    search(0, index, x, best);
    // A point on the side of a gap may lie just in the next cell.
    if (best.distance > 0) {
      for_each_index(box_around(index, 1), [&](const Index3& next) {
        if (next != index) search(0, next, x, best);
      });
    }
    if (best.level < 0 || best.is_far)
      fail("the point ", tuple_text(point),
           " lies in a cell without material, where a field has no value");
    return hierarchy_.homes[best.level][best.piece];
  }

 private:
  struct Best {
    int level = -1;
    int piece = 0;
    double distance = std::numeric_limits<double>::infinity();
    bool is_far = false;  // whether its polynomial would be continued by over a cell
  };

  void search(int l, const Index3& index, const Triple& x, Best& best) const {
    const int number = l < forest_.depth() ? forest_.levels[l].find(index) : -1;
    if (number < 0) return;
    const Brick box = forest_.box(l, index);
    const double outside = distance_to(box, x);
    if (outside >= best.distance) return;
    const ForestLevel::Cell& cell = forest_.levels[l].cells[number];
    if (cell.is_refined) {
      Index3 nearest{};
      for (int d = 3 - Dim, axis = 0; d < 3; ++d, ++axis)
        nearest[d] = 2 * index[d] + (x[axis] >= box.at(axis, 0.5) ? 1 : 0);
      search(l + 1, nearest, x, best);
      if (best.distance == 0) return;
      return for_each_index(children_of<Dim>(index), [&](const Index3& child) {
        if (child != nearest) search(l + 1, child, x, best);
      });
    }
    NearestPiece found{cell.first_piece, outside};
    if (near_gap_[l][number] && (cell.piece_count > 1 || !is_well_inside(box, x)))
      found = forest_.nearest_piece(cell, x);
    if (found.distance <= 1e-13 * box.radius()) found.distance = 0;
    if (found.distance < best.distance || best.level < 0)
      best = {l, found.piece, found.distance, outside > box.radius()};
  }

  [[nodiscard]] static bool is_well_inside(const Brick& box, const Triple& x) {
    for (int d = 0; d < Dim; ++d) {
      if (x[d] < box.at(d, 1e-3) || x[d] > box.at(d, 1 - 1e-3)) return false;
    }
    return true;
  }

  const Hierarchy<Dim>& hierarchy_;
  const Forest<Dim>& forest_;
  List<List<bool>> near_gap_;  // by level and cell: whether it or an ancestor has a split function
};

}  // namespace cutspline::detail
