#pragma once

#include <cmath>
#include <utility>

#include "cutspline/core/error.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/implicit/interpolation.hpp"
#include "cutspline/geometry/implicit/point_function.hpp"

namespace cutspline::detail::implicit {

/// A level set that is known only through a user's callable.
class CallableFunction : public SmoothFunction {
 public:
  CallableFunction(Shared<const PointFunction> function, int dimension)
      : function_(std::move(function)), dimension_(dimension) {}

  [[nodiscard]] bool is_callable() const override { return true; }

  [[nodiscard]] int sampled_sign(const Frame& frame, const Brick& box,
                                 const Precision& precision) const override {
    return coarse_sign(frame, box, precision);
  }

 private:
  void values(const Frame& frame, const Triple* points, int count, double* out) const override {
    function_->values(frame.is_moved() ? &frame : nullptr, std::span(points, count), out);
    for (int i = 0; i < count; ++i) {
      if (std::isfinite(out[i])) continue;
      fail("the level set is ", std::isnan(out[i]) ? "NaN" : text(out[i]), " at ",
           tuple_text(std::span(points[i].data(), dimension_)),
           ": it must be finite throughout the grid's box");
    }
  }

  Shared<const PointFunction> function_;
  int dimension_;
};

}  // namespace cutspline::detail::implicit
