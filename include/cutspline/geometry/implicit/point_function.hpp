#pragma once

#include <span>
#include <utility>

#include "cutspline/geometry/implicit/level_function.hpp"

namespace cutspline::detail::implicit {

/// A user's callable without its type. Only the loop over points is compiled once per callable.
class PointFunction {
 public:
  virtual ~PointFunction() = default;

  /// `frame` is null for a function that has not been moved.
  virtual void values(const Frame* frame, std::span<const Triple> points, double* out) const = 0;
};

template <int Dim, class Function>
class PointFunctionOf final : public PointFunction {
 public:
  explicit PointFunctionOf(Function function) : function_(std::move(function)) {}

  void values(const Frame* frame, std::span<const Triple> points, double* out) const override {
    for (const Triple& point : points) {
      const Point<Dim> x = to_point<Dim>(frame != nullptr ? frame->local(point) : point);
      *out++ = static_cast<double>(function_(x));
    }
  }

 private:
  Function function_;
};

}  // namespace cutspline::detail::implicit
