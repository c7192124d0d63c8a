#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/geometry/selection/criterion.hpp"

namespace cutspline::detail::selection {

/// Loads or prescribed values, which a surface's rule must follow.
struct SurfaceData {
  /// Finer than any load is known, and cheap to reach beside a root's endless slope.
  static constexpr double tolerance = 1e-7;

  List<Test> values;
  List<Criterion> breaks;  // each of one test, at whose border the values may jump or kink
  double scale = 1;        // about their mean size on the surface

  /// The sums over the values, with `high` for a bound on their size.
  [[nodiscard]] Enclosure on(const Brick& box) const {
    Enclosure sum{0, 0, 0, 0};
    for (const Test& each : values) {
      const Enclosure own = each.bounds(box);
      sum.high += std::max(-own.low, own.high);
      sum.hidden += own.hidden;
      sum.axes |= own.hidden > 0 ? own.axes : 0;
    }
    return sum;
  }

  [[nodiscard]] bool may_hide(const Enclosure& sum) const { return sum.hidden > tolerance * scale; }

  /// One number that is as hard to integrate as all the values.
  [[nodiscard]] double mixed(const SurfaceSample& sample) const {
    double sum = 0;
    for (double factor = 1; const Test& each : values) {
      sum += factor * each.value(sample);
      factor *= 0.77;
    }
    return sum;
  }

  /// Whether a cell's usual rule will do: nothing breaks or hides there, and cubics come close.
  [[nodiscard]] bool is_mild_in(const Brick& cell) const {
    const auto may_break = [&](const Criterion& each) {
      const implicit::Formula rest = each.within(cell);
      return !rest.always() && !rest.never();
    };
    const Enclosure sum = on(cell);
    if (!std::isfinite(sum.high) || may_hide(sum) || std::ranges::any_of(breaks, may_break))
      return false;
    std::array<double, 125> samples;
    for (int k = 0; k < 125; ++k)
      samples[k] = mixed({cell.at({k % 5 / 4.0, k / 5 % 5 / 4.0, (k - k % 25) / 100.0}), 0, {}, 0});
    for (const int step : {1, 5, 25}) {
      for (int k = 0; k < 125; ++k) {
        if (k / step % 5 != 0) continue;
        const auto at = [&](int i) { return samples[k + i * step]; };
        if (!(std::abs(at(0) - 4 * at(1) + 6 * at(2) - 4 * at(3) + at(4)) <= 1e-4 * scale))
          return false;
      }
    }
    return true;
  }
};

}  // namespace cutspline::detail::selection
