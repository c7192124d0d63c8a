#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/triple.hpp"

namespace cutspline::detail {

/// One component of a traction at a point of a surface's rule.
struct TractionSample {
  Triple position;
  double weight;
  double intensity;  // positive, and in proportion to the traction near it
  double force;      // that the point stands for
  double spread;     // how many times its area the splines spread that force over
  int cell;
};

/// The rectangle that stands for a small patch under a force. In 2D its length is 1.
struct Footprint {
  Triple centre;
  Triple extents;  // along the axes
  Triple sides;    // along its own, descending
  double length;
  double width;  // at most the length, in 3D
  double force;
  double spread;
  std::span<const TractionSample> samples;

  /// The energy that a half space of unit modulus gives up if the force is spread over the wider
  /// area. In 3D the short side grows first. The formulas are Boussinesq's and Flamant's.
  template <int Dim>
  [[nodiscard]] double hidden_energy() const {
    const double scale = force * force / (2 * std::numbers::pi);
    if (Dim == 2) return scale * std::log(spread);
    const auto energy = [](double area, double side) {
      return (std::log(2 * side * side / area) + 0.5) / side;
    };
    const double area = length * width;
    return scale * (energy(area, length) -
                    energy(spread * area, std::max(length, std::sqrt(spread * area))));
  }
};

/// Reorders the items, and returns those that pass a test and then the others.
template <class Item, class Test>
[[nodiscard]] std::array<std::span<Item>, 2> halves_of(std::span<Item> items, Test test) {
  const auto count = std::partition(items.begin(), items.end(), test) - items.begin();
  return {items.first(count), items.subspan(count)};
}

/// Appends the footprints of some samples, which it reorders. Sizes are weighted by the square of
/// the intensity, so a spot stands out from a wide load under it. Samples that fill too little of
/// their rectangle, such as two spots or a bent strip, are halved until they do.
template <int Dim>
void add_footprints(std::span<TractionSample> samples, List<Footprint>& footprints) {
  constexpr double least_fill = 0.25;
  if (samples.empty()) return;
  const double peak = std::ranges::max(samples, {}, &TractionSample::intensity).intensity;
  const auto square = [&](const TractionSample& each) {
    return std::pow(each.intensity / peak, 2);
  };
  double squares = 0;
  double fourth_powers = 0;
  double spread_area = 0;
  Footprint own{};
  for (const TractionSample& each : samples) {
    squares += each.weight * square(each);
    fourth_powers += each.weight * square(each) * square(each);
    spread_area += each.weight * each.spread;
    own.centre += each.weight * square(each) * each.position;
    own.force += each.force;
  }
  own.centre = own.centre / squares;
  Matrix<3> covariance = Matrix<3>::Zero();
  for (const TractionSample& each : samples) {
    const Vector<3> offset = to_point<3>(each.position - own.centre);
    covariance += each.weight * square(each) / squares * offset * offset.transpose();
  }
  Eigen::SelfAdjointEigenSolver<Matrix<3>> axes;
  axes.computeDirect(covariance);
  const Vector<3> sides = (12 * axes.eigenvalues().cwiseMax(0)).cwiseSqrt();  // ascending
  const double area = squares * squares / fourth_powers;
  if (area < least_fill * sides[2] * (Dim == 3 ? sides[1] : 1)) {
    const auto along = [axis = to_triple<3>(axes.eigenvectors().col(2))](const auto& each) {
      return dot(each.position, axis);
    };
    const auto [first, last] = std::ranges::minmax(samples, {}, along);
    const double middle = (along(first) + along(last)) / 2;
    const auto [lower, upper] =
        halves_of(samples, [&](const auto& each) { return along(each) < middle; });
    if (!lower.empty() && !upper.empty()) {
      add_footprints<Dim>(lower, footprints);
      return add_footprints<Dim>(upper, footprints);
    }
  }
  // One row of a strip's points spans only its width, and the area then gives its length.
  const double side = samples.size() > 1 && sides[2] > 0 ? sides[2] : std::sqrt(area);
  own.length = Dim == 3 ? std::max(side, area / side) : 1;
  own.width = area / own.length;
  own.extents = to_triple<3>((12 * covariance.diagonal()).cwiseSqrt());
  own.sides = {sides[2], sides[1], sides[0]};
  own.spread = spread_area / area;
  own.samples = samples;
  footprints.push_back(own);
}

}  // namespace cutspline::detail
