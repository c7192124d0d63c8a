#pragma once

#include <functional>
#include <limits>

#include "cutspline/core/types.hpp"

namespace cutspline {

/// What is known of a function on a box without sampling it, as from interval arithmetic.
struct Enclosure {
  double low = -std::numeric_limits<double>::infinity();  ///< No value is lower.
  double high = std::numeric_limits<double>::infinity();  ///< No value is higher.

  /// The height of any feature so narrow that five samples along each axis could miss it. It must
  /// go to zero as a box shrinks.
  double hidden = 0;

  unsigned axes = 7;  ///< Bit d is set if such a feature varies along axis d.

  /// 1 if all values are positive, -1 if all are negative, and otherwise 0.
  [[nodiscard]] int sign() const { return low > 0 ? 1 : high < 0 ? -1 : 0; }
};

/// A function that can bound itself, so that no narrow bump or spot escapes the samples. Both
/// members are called from several threads at once.
template <int Dim>
  requires Dimension<Dim>
struct BoundedFunction {
  std::function<double(const Point<Dim>&)> value;    ///< At a point.
  std::function<Enclosure(const Box<Dim>&)> bounds;  ///< On a box, which may reach past the grid.
};

}  // namespace cutspline
