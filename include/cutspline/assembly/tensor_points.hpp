#pragma once

#include <array>
#include <span>

#include "cutspline/core/pack.hpp"
#include "cutspline/core/view.hpp"

namespace cutspline::detail {

/// Writes the points of a tensor grid, z fastest, with one row of `to` for each coordinate. It may
/// read and write one pack past the last point.
inline void write_tensor_points(const std::array<std::span<const double>, 3>& lines,
                                RowsView<double> to) {
  const auto [xs, ys, zs] = lines;
  for (const double x : xs) {
    for (const double y : ys) {
      for (Index k = 0; k < std::ssize(zs); k += lanes) {
        store(to.row(0) + k, x - Pack{});
        store(to.row(1) + k, y - Pack{});
        store(to.row(2) + k, load(zs.data() + k));
      }
      to.data += zs.size();
    }
  }
}

}  // namespace cutspline::detail
