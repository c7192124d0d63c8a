#pragma once

#include <algorithm>
#include <numeric>

#include "cutspline/analysis/marking.hpp"
#include "cutspline/refinement/leaves.hpp"
#include "cutspline/refinement/refine.hpp"

namespace cutspline::detail {

/// Covers cells with boxes that are just wide enough for some functions of the next level.
template <int Dim>
class Marker {
 public:
  Marker(const Domain<Dim>& domain, const std::vector<double>& errors)
      : cells_(domain.cells()), leaves_(domain), forest_(*leaves_.forest) {
    if (errors.size() != cells_.size())
      fail("the estimate has ", errors.size(), " cells and the domain ", cells_.size(),
           ": it is of another domain");
    for (const ForestLevel& level : forest_.levels) errors_.emplace_back(level.cells.size());
    for (std::size_t i = 0; i < cells_.size(); ++i)
      errors_[cells_[i].level][forest_.levels[cells_[i].level].find(index_of(cells_[i]))] =
          errors[i];
    for (int d = 3 - Dim; d < 3; ++d) widths_[d] = forest_.base().topology.orders[d] / 2 + 1;
  }

  /// Takes the box around one of the domain's cells that gains the most for its cost.
  /// Returns the error in its cells that were not marked yet.
  double cover(Index number) {
    const int l = cells_[number].level;
    const Index3 cell = index_of(cells_[number]);
    if (is_marked(l, cell) || !forest_.can_refine(l, cell)) return 0;
    IndexBox<3> reach;
    for (int d = 0; d < 3; ++d) reach[d] = {cell[d] - widths_[d] + 1, cell[d] + widths_[d]};
    const Index3 counts{reach[0].size(), reach[1].size(), reach[2].size()};
    List<Worth> worths;
    for_each_index(reach, [&](const Index3& other) { worths.push_inline(worth_of(l, other)); });
    double most = -1;
    Index3 best{};
    for_each_index(whole_box(widths_), [&](const Index3& corner) {
      Worth sum;
      for_each_index(box_from(corner), [&](const Index3& at) {
        sum.gain += worths[flatten(at, counts)].gain;
        sum.cost += worths[flatten(at, counts)].cost;
      });
      if (const double score = sum.gain / sum.cost; score > most) {
        most = score;
        for (int d = 0; d < 3; ++d) best[d] = reach[d].begin + corner[d];
      }
    });
    // In 3D, needles lie along a line such as an edge, and so only their two short sides count.
    const Brick own = forest_.box(l, cell);
    Triple sides = own.upper - own.lower;
    std::ranges::sort(sides);
    double gain = 0;
    for_each_index(thickened(l, box_from(best), sides[4 - Dim]), [&](const Index3& other) {
      const Worth worth = worth_of(l, other);
      gain += worth.gain;
      if (worth.cost > 0) mark(l, other);
    });
    return gain;
  }

  /// Takes the cells within a margin of a point on each level, until they are shorter than `size`.
  void close_in(const Triple& x, double size, Index margin) {
    for (int l = 0;; ++l) {
      const Index3 cell = forest_.cell_at(l, x);
      const Brick box = forest_.box(l, cell);
      const double length = max_entry(box.upper - box.lower);
      if (length < size || !forest_.can_refine(l, cell)) return;
      for_each_index(thickened(l, box_around(cell, margin), length), [&](const Index3& other) {
        const int number = l < forest_.depth() ? forest_.levels[l].find(other) : -1;
        if (forest_.can_refine(l, other) &&
            (number < 0 || !forest_.levels[l].cells[number].is_refined))
          mark(l, other);
      });
    }
  }

  [[nodiscard]] bool has_marked(Index number) const {
    return is_marked(cells_[number].level, index_of(cells_[number]));
  }

  std::vector<LevelCell<Dim>> marked;

 private:
  struct Worth {
    double gain = 0;
    double cost = 0;
  };

  [[nodiscard]] IndexBox<3> box_from(const Index3& corner) const {
    IndexBox<3> box;
    for (int d = 0; d < 3; ++d) box[d] = {corner[d], corner[d] + widths_[d]};
    return box;
  }

  /// The box's cells on the grid, and more on both sides where they span well under
  /// `length`. An error reaches about as deep as it is wide, which a thin slice cannot follow.
  [[nodiscard]] IndexBox<3> thickened(int l, IndexBox<3> box, double length) const {
    const double span = 0.7 * length;
    for (int d = 0; d < 3; ++d) {
      const LevelLine line = forest_.line(l, d);
      Range& cells = box[d] = intersect(box[d], Range{0, line.cell_count()});
      const double lower = line.breakpoint(cells.end) - span;
      const double upper = line.breakpoint(cells.begin) + span;
      while (cells.begin > 0 && line.breakpoint(cells.begin) > lower) --cells.begin;
      while (cells.end < line.cell_count() && line.breakpoint(cells.end) < upper) ++cells.end;
    }
    return box;
  }

  [[nodiscard]] bool is_marked(int l, const Index3& cell) const {
    return marks_.find(key_of(l, cell[0], cell[1], cell[2]).data()) >= 0;
  }

  void mark(int l, const Index3& cell) {
    if (marks_.number(key_of(l, cell[0], cell[1], cell[2]).data()) == std::ssize(marked))
      marked.push_back(level_cell<Dim>(l, cell));
  }

  [[nodiscard]] Worth worth_of(int own_level, Index3 cell) const {
    if (is_marked(own_level, cell)) return {};
    for (int l = own_level; l >= 0; --l, cell = parent_of(cell)) {
      const int number = forest_.levels[l].find(cell);
      if (number < 0) continue;
      if (forest_.levels[l].cells[number].is_refined || !forest_.can_refine(l, cell)) return {};
      return l == own_level ? Worth{errors_[l][number], 1} : Worth{0, 1.5};
    }
    return {};
  }

  std::vector<LevelCell<Dim>> cells_;
  Leaves<Dim> leaves_;
  const Forest<Dim>& forest_;
  List<List<double>> errors_;  // by level and cell
  Index3 widths_{1, 1, 1};
  KeyTable marks_{4};
};

template <int Dim>
std::vector<LevelCell<Dim>> marked_with(const Domain<Dim>& domain, const ErrorEstimate& estimate,
                                        double share, const std::vector<Index>& more) {
  const std::vector<double>& errors = estimate.errors;
  Marker<Dim> marker(domain, errors);
  double left = share * std::accumulate(errors.begin(), errors.end(), 0.0);
  for (const Index cell : more) {
    if (cell < 0 || cell >= std::ssize(errors))
      fail("cell ", cell, " cannot be refined: there are ", errors.size());
    left -= marker.cover(cell);
  }
  List<std::pair<double, Index>> order;
  for (Index i = 0; i < std::ssize(errors); ++i) order.push_back({-errors[i], i});
  std::sort(order.begin(), order.end());
  for (const auto* next = order.begin(); next != order.end() && left > 0 && next->first < 0; ++next)
    left -= marker.cover(next->second);
  for (const SmallPatch& patch : estimate.small_patches) {
    if (share > 0 && marker.has_marked(patch.cell))
      marker.close_in(patch.centre, 2 * patch.size, 1);
  }
  // Each function whose support holds a neck ties the gap, so all of that support must be halved.
  for (const SmallPatch& neck : estimate.necks) {
    if (share > 0)
      marker.close_in(neck.centre, neck.size, base_of(domain).topology.highest_degree());
  }
  return std::move(marker.marked);
}

}  // namespace cutspline::detail
