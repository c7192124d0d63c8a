#pragma once

#include <cmath>
#include <utility>

#include "cutspline/core/error.hpp"
#include "cutspline/geometry/implicit/cell.hpp"
#include "cutspline/geometry/implicit/interpolation.hpp"

namespace cutspline::detail::implicit {

/// A user's callable. Only the loop over points is compiled once per callable.
template <int Dim, class Function>
class CallableField final : public SmoothField {
 public:
  explicit CallableField(Function function) : function_(std::move(function)) {}

  [[nodiscard]] int sampled_sign(const Frame& frame, const Brick& box,
                                 const Precision& precision) const override {
    return coarse_sign(frame, box, precision);
  }

 private:
  void values(const Frame& frame, const Triple* points, int count, double* out) const override {
    const bool moved = frame.origin != Triple{} || frame.rows != Frame().rows;
    for (int i = 0; i < count; ++i) {
      const Point<Dim> x = to_point<Dim>(moved ? frame.local(points[i]) : points[i]);
      out[i] = static_cast<double>(function_(x));
    }
    for (int i = 0; i < count; ++i) {
      if (std::isfinite(out[i])) continue;
      fail("the level set is ", std::isnan(out[i]) ? "NaN" : text(out[i]), " at ",
           tuple_text(to_point<Dim>(points[i])), ": it must be finite throughout the grid's box");
    }
  }

  Function function_;
};

}  // namespace cutspline::detail::implicit
