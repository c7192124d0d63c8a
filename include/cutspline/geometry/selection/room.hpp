#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "cutspline/geometry/cell_pieces.hpp"
#include "cutspline/geometry/selection/criterion.hpp"

namespace cutspline::detail::selection {

/// The room that one test leaves around faces that it hugs, as z < 0.001 hugs the one at z = 0.
class Room {
 public:
  /// Slopes are taken over `step`, inside `box`.
  Room(Test test, const Brick& box, double step) : test_(std::move(test)), box_(box), step_(step) {}

  /// Notes a point of a face if the border runs along that, within `reach`.
  void add_if_hugged(const SurfaceSample& sample, double reach) {
    const double value = test_.value(sample);
    const double slope = slope_along(sample, sample.normal, value);
    const double distance = std::abs(value / slope);
    if (!(distance <= reach)) return;
    Triple gradient{};
    for (int d = 0; d < 3 && box_.side(d) > 0; ++d) {
      Triple axis{};
      axis[d] = 1;
      gradient[d] = slope_along(sample, axis, value);
    }
    if (!(std::abs(slope) > 0.9 * norm(gradient))) return;
    if (distance >= width) {
      width = distance;
      widest = sample;
      slope_ = std::abs(slope);
    }
    low_ = std::min(low_, value);
    high_ = std::max(high_, value);
    if (std::ranges::none_of(normals_, [&](const Triple& known) {
          return std::abs(dot(known, sample.normal)) > 0.99;
        }))
      normals_.push_back(sample.normal);
  }

  /// Whether the faces are all on one side of the border.
  [[nodiscard]] bool exists() const { return !normals_.empty() && (high_ < 0 || low_ >= 0); }

  /// The test with its border moved onto the faces, for all surfaces but those along it.
  [[nodiscard]] double operator()(const SurfaceSample& sample) const {
    constexpr double along = 0.65;  // takes in the corners of a square hole
    const double value = test_.value(sample);
    for (const Triple& normal : normals_) {
      if (std::abs(dot(normal, sample.normal)) > along) return value;
    }
    if (std::abs(slope_along(sample, sample.normal, value)) > along * slope_) return value;
    // The facets of a curved face reach somewhat deeper than their samples.
    const double depth =
        std::max(-low_, high_) + (high_ - low_) + 16 * slope_ * polyhedron::rounding_in(box_);
    return value + (high_ < 0 ? depth : -depth);
  }

  double width = 0;
  SurfaceSample widest{};

 private:
  [[nodiscard]] double slope_along(SurfaceSample sample, const Triple& direction,
                                   double value) const {
    const auto moved = [&, from = sample.position](double step) { return from + step * direction; };
    const double step =
        distance_to(box_, moved(-step_)) > distance_to(box_, moved(step_)) ? step_ : -step_;
    sample.position = min_entries(max_entries(moved(step), box_.lower), box_.upper);
    return (test_.value(sample) - value) / step;
  }

  Test test_;
  Brick box_;
  double step_;
  List<Triple> normals_;  // of the faces
  double slope_ = 0;
  double low_ = std::numeric_limits<double>::infinity();  // the range of the values on them
  double high_ = -std::numeric_limits<double>::infinity();
};

}  // namespace cutspline::detail::selection
