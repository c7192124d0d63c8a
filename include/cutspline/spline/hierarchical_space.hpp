#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "cutspline/spline/level_line.hpp"
#include "cutspline/spline/space.hpp"

namespace cutspline {

/// Truncated hierarchical B-splines: a tensor-product space in which some cells are halved, and
/// some of their halves again. `immerse` takes it in place of a `Space`.
///
/// A function of a finer level needs all the material of its support refined, which is degree + 1
/// of its cells across. Inside the material, a narrower region adds no function.
template <int Dim, int Degree = dynamic_degree>
  requires Dimension<Dim> && SplineDegree<Degree>
class HierarchicalSpace {
 public:
  /// Nothing is refined yet.
  explicit HierarchicalSpace(Space<Dim, Degree> base) : base_(std::move(base)) {}

  /// Level 0.
  [[nodiscard]] const Space<Dim, Degree>& base() const { return base_; }

  /// The cells that were asked to be halved. Their ancestors are too.
  [[nodiscard]] const std::vector<LevelCell<Dim>>& refined_cells() const { return cells_; }

  /// Halves some cells, of any levels. Throws `InvalidArgument` for one outside the space.
  HierarchicalSpace& refine(const std::vector<LevelCell<Dim>>& cells) {
    for (const LevelCell<Dim>& cell : cells) detail::check_cell<Dim>(base_, cell);
    cells_.insert(cells_.end(), cells.begin(), cells.end());
    return *this;
  }

  /// Covers a box, which may be flat or a point, with cells of a level or finer ones. Throws
  /// `InvalidArgument` if it misses the space.
  HierarchicalSpace& refine(const Box<Dim>& box, int level) {
    if (level < 1 || level > detail::max_level)
      detail::fail("a box cannot be refined to level ", level, ": the range is 1 to ",
                   detail::max_level);
    detail::IndexBox<Dim> cells;
    double count = 1;
    for (int d = 0; d < Dim; ++d) {
      cells[d] =
          detail::LevelLine{&base_.basis(d), level - 1}.cells_meeting(box.lower[d], box.upper[d]);
      count *= static_cast<double>(cells[d].size());
    }
    if (count == 0) {
      detail::fail("the box from ", detail::tuple_text(box.lower), " to ",
                   detail::tuple_text(box.upper), " holds nothing of the space to refine");
    }
    require_memory(200 * count, "the list of refined cells");
    detail::for_each_index(
        cells, [&](const MultiIndex<Dim>& index) { cells_.push_back({level - 1, index}); });
    return *this;
  }

 private:
  Space<Dim, Degree> base_;
  std::vector<LevelCell<Dim>> cells_;
};

}  // namespace cutspline
