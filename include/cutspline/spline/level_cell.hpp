#pragma once

#include "cutspline/core/types.hpp"

namespace cutspline {

/// A cell of a hierarchy of grids. Level 0 is a space's own grid, and each further level halves the
/// cells of the one before in every direction.
template <int Dim>
  requires Dimension<Dim>
struct LevelCell {
  int level = 0;               ///< How often the space's cells have been halved.
  MultiIndex<Dim> index = {};  ///< Among all cells of that level, in the whole box.

  /// Equal level and index.
  bool operator==(const LevelCell&) const = default;
};

}  // namespace cutspline
