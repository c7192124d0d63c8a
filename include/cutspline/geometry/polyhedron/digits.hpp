#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

#include "cutspline/geometry/polyhedron/mesh.hpp"

namespace cutspline::detail::polyhedron {

/// Faces closer than this share of the bounding box's diagonal touch, whatever their digits.
inline constexpr double contact_distance = 1e-6;

/// How a file rounded its coordinates, as far as they show it. A format counts only if all of them
/// fit it and some need its last digit: a model of whole numbers has not been rounded.
class Digits {
 public:
  explicit Digits(const List<Triple>& vertices) : bounds_(bounds_of(vertices)) {
    const auto all = [&](const auto& fits) {
      return std::ranges::all_of(vertices,
                                 [&](const Triple& x) { return std::ranges::all_of(x, fits); });
    };
    for (int digits = 7; digits >= 5; --digits) {
      if (!all([&](double x) { return is_multiple(x, last_place(x, digits)); })) break;
      significant_ = digits > 5 ? digits : 0;
    }
    for (int decimals = 6; decimals >= 3; --decimals) {
      const double unit = std::pow(10.0, -decimals);
      if (!all([&](double x) { return is_multiple(x, unit); })) break;
      fixed_unit_ = decimals > 3 ? unit : 0;
    }
    // Nine printed digits keep a single within this.
    single_ = all([](double x) { return std::abs(x - as_single(x)) <= 5.1e-9 * std::abs(x); }) &&
              !all([](double x) {
                return (std::bit_cast<std::uint32_t>(static_cast<float>(x)) & 7U) == 0;
              });
  }

  /// The distance that rounding cannot explain, but that is still no gap.
  [[nodiscard]] double least_gap() const { return contact_distance * diagonal(bounds_); }

  /// The widest gap that `gap` gives anywhere.
  [[nodiscard]] double widest_gap() const { return gap(bounds_, all_entries(1)); }

  /// How far apart two faces in `place` may lie and have touched before they were rounded.
  [[nodiscard]] double gap(const Brick& place, const Triple& normal) const {
    // Equal numbers print alike, so decimals do not part faces that lie across an axis.
    const bool oblique = std::ranges::count(normal, 0.0) < 2;
    double sum = 0;
    for (int d = 0; d < 3; ++d) {
      const double x = std::max(std::abs(place.lower[d]), std::abs(place.upper[d]));
      double unit = single_ ? 2 * x * std::numeric_limits<float>::epsilon() : 0;
      if (oblique && significant_ > 0) unit = std::max(unit, 1.5 * last_place(x, significant_));
      if (oblique) unit = std::max(unit, 1.5 * fixed_unit_);
      sum += std::abs(normal[d]) * unit;
    }
    return std::clamp(sum, least_gap(), 5000 * least_gap());
  }

 private:
  [[nodiscard]] static double as_single(double x) {
    return std::abs(x) < 1e38 ? static_cast<float>(x) : 0;
  }

  [[nodiscard]] static double last_place(double x, int digits) {
    return x == 0 ? 0 : std::pow(10.0, std::floor(std::log10(std::abs(x))) + 1 - digits);
  }

  /// The decimal may have been stored in single precision since.
  [[nodiscard]] static bool is_multiple(double x, double unit) {
    if (x == 0) return true;
    const double nearest = std::round(x / unit) * unit;
    return std::abs(x - nearest) <= 1e-6 * unit || as_single(nearest) == x;
  }

  Brick bounds_;
  int significant_ = 0;    // printed digits, or 0
  double fixed_unit_ = 0;  // the last of a fixed number of decimals, or 0
  bool single_ = false;
};

}  // namespace cutspline::detail::polyhedron
