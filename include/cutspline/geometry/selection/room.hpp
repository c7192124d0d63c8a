#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "cutspline/geometry/cell_pieces.hpp"
#include "cutspline/geometry/selection/criterion.hpp"
#include "cutspline/geometry/selection/facings.hpp"

namespace cutspline::detail::selection {

/// The room that one test leaves around faces that it hugs, as z < 0.001 hugs the one at z = 0.
class Room {
 public:
  /// Slopes are taken over `step`, inside `box`.
  Room(Test test, const Brick& box, double step) : test_(std::move(test)), box_(box), step_(step) {}

  /// Notes a part of a face if the border runs along it, within `reach`.
  void add_if_hugged(const Facing& facing, double reach) {
    std::array samples{facing.heaviest, facing.first, facing.last, facing.last};
    // A round border is equally far from the two ends of a flat face that it nearly touches.
    if (dot(facing.first.normal, facing.last.normal) > 1 - 1e-12)
      samples[3].position = (facing.first.position + facing.last.position) / 2;
    std::array<double, 4> values{};
    std::array<double, 4> slopes{};
    for (std::size_t k = 0; k < samples.size(); ++k) {
      values[k] = test_.value(samples[k]);
      slopes[k] = std::abs(slope_along(samples[k], samples[k].normal, values[k]));
      if (!(std::abs(values[k]) < reach * slopes[k])) return;
    }
    if (!(slopes[0] > 0.9 * steepest_slope(samples[0], values[0])) ||
        !is_linear(samples[0], values[0]))
      return;
    for (std::size_t k = 0; k < samples.size(); ++k) {
      low_ = std::min(low_, values[k]);
      high_ = std::max(high_, values[k]);
      narrowest_ = std::min(narrowest_, std::abs(values[k]) / slopes[k]);
      polyhedron::include(bounds_, samples[k].position);
      if (std::abs(values[k]) < width * slopes[k]) continue;
      width = std::abs(values[k]) / slopes[k];
      widest = samples[k];
      slope_ = slopes[k];
    }
    const SurfaceSample& own = facing.heaviest;
    const auto is_known = [&](const SurfaceSample& face) {
      return dot(face.normal, own.normal) > 0.99 && height_above(face, own.position) <= width;
    };
    if (std::ranges::none_of(faces_, is_known)) faces_.push_back(own);
  }

  /// Whether the border keeps to one side of the faces, and its distance hardly changes. One that
  /// merely passes close by does not.
  [[nodiscard]] bool exists() const {
    const double extent = polyhedron::diagonal(bounds_);
    const double change = is_round() ? 0.02 * extent : std::min(0.005 * extent, 0.25 * width);
    return !faces_.empty() && (high_ < 0 || low_ >= 0) && width - narrowest_ <= change;
  }

  [[nodiscard]] bool is_round() const { return faces_.size() > 2; }

  /// Whether a point lies in the plane of the widest room's face.
  [[nodiscard]] bool is_in_plane(const SurfaceSample& sample) const {
    return dot(widest.normal, sample.normal) > 1 - 1e-6 &&
           height_above(widest, sample.position) <= width / 2;
  }

  /// Whether the border is about as far from another point of that plane.
  [[nodiscard]] bool is_as_wide_at(const SurfaceSample& sample) const {
    const double value = test_.value(sample);
    return std::abs(std::abs(value / slope_along(sample, sample.normal, value)) - width) <=
           width / 4;
  }

  /// The test with its border moved onto the faces, for all surfaces but those along it.
  [[nodiscard]] double operator()(const SurfaceSample& sample) const {
    constexpr double along = 0.65;  // takes in the corners of a square hole
    const double value = test_.value(sample);
    bool is_near = false;
    for (const SurfaceSample& face : faces_) {
      if (std::abs(dot(face.normal, sample.normal)) > along) return value;
      const double sag = is_round() ? 0.15 * norm(sample.position - face.position) : 0;
      is_near = is_near || height_above(face, sample.position) <= 3 * width + sag + 1e-4 * step_;
    }
    if (!is_near) return value;
    if (std::abs(slope_along(sample, sample.normal, value)) > along * slope_) return value;
    // The facets of a curved face reach somewhat deeper than their samples.
    const double depth =
        std::max(-low_, high_) + (high_ - low_) + 16 * slope_ * polyhedron::rounding_in(box_);
    return value + (high_ < 0 ? depth : -depth);
  }

  double width = 0;
  SurfaceSample widest{};

 private:
  [[nodiscard]] static double height_above(const SurfaceSample& face, const Triple& x) {
    return std::abs(dot(face.normal, x - face.position));
  }

  /// Whether the border is where the slope says, which a pole or a jump on the face would not be.
  [[nodiscard]] bool is_linear(SurfaceSample sample, double value) const {
    const double slope = slope_along(sample, sample.normal, value);
    sample.position = sample.position - 2 * value / slope * sample.normal;
    return distance_to(box_, sample.position) == 0 &&
           std::abs(test_.value(sample) + value) <=
               0.2 * std::abs(value) + 4 * std::abs(slope) * polyhedron::rounding_in(box_);
  }

  [[nodiscard]] double steepest_slope(const SurfaceSample& sample, double value) const {
    Triple gradient{};
    for (int d = 0; d < 3 && box_.side(d) > 0; ++d) {
      Triple axis{};
      axis[d] = 1;
      gradient[d] = slope_along(sample, axis, value);
    }
    return norm(gradient);
  }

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
  List<SurfaceSample> faces_;  // a point of each
  Brick bounds_ = polyhedron::empty_box();
  double narrowest_ = std::numeric_limits<double>::infinity();
  double slope_ = 0;
  double low_ = std::numeric_limits<double>::infinity();  // the range of the values on them
  double high_ = -std::numeric_limits<double>::infinity();
};

}  // namespace cutspline::detail::selection
