#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cutspline/geometry/implicit/callable.hpp"

namespace cutspline::detail::implicit {

/// A user's callable with bounds. They give its sign far from the boundary, and near it they say
/// whether a fit through samples can be believed.
class BoundedCallable final : public CallableFunction {
 public:
  BoundedCallable(Shared<const PointFunction> function, const Bounds& bounds, int dimension)
      : CallableFunction(std::move(function), dimension), bounds_(bounds) {}

  [[nodiscard]] bool is_bounded() const override { return true; }

  [[nodiscard]] Enclosure enclosure(const Frame& frame, const Brick& box) const override {
    if (!frame.is_moved()) return bounds_(box);
    const Triple centre = frame.local(box.centre());
    Triple half{};
    for (int i = 0; i < 3; ++i)
      half[i] = dot(abs_entries(frame.rows[i]), box.upper - box.lower) / 2;
    Enclosure found = bounds_({centre - half, centre + half});
    found.axes = 7;
    return found;
  }

  [[nodiscard]] int quick_sign(const Frame& frame, const Brick& box,
                               const Precision& precision) const override {
    return enclosure(frame, widened(box, clearance(frame, box, precision))).sign();
  }

  [[nodiscard]] int sampled_sign(const Frame& /*frame*/, const Brick& /*box*/,
                                 const Precision& /*precision*/) const override {
    return 0;
  }

  void fit(const Frame& frame, const Brick& box, const Precision& precision,
           Fit& result) const override {
    SmoothFunction::fit(frame, box, precision, result);
    const Interval range = result.polynomial.range();
    const Enclosure found = enclosure(frame, box);
    // The error must stay finite beside a pole.
    const double hidden = std::min(std::scalbn(found.hidden, result.exponent),
                                   1e3 * std::max(range.largest(), 1e-30));
    // A feature that is not hidden shows at least this share of its height in the fit's error.
    constexpr double seen = 0.01;
    const double harmless =
        std::max({precision.tolerance * (range.high - range.low),
                  lining_margin * result.polynomial.noise, result.error / seen});
    if (hidden > harmless) {
      unsigned extended = 0;
      for (int d = 0; d < 3; ++d) extended |= box.side(d) > 0 ? 1U << d : 0;
      result.unresolved |= (found.axes & extended) != 0 ? found.axes & extended : extended;
      result.error = hidden;
    } else if (result.unresolved != 0) {
      result.erratic = result.erratic || strict_sign(range, result.error / seen) == 0;
    }
  }

 private:
  Bounds bounds_;
};

}  // namespace cutspline::detail::implicit
