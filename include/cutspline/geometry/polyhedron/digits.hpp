#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>

#include "cutspline/geometry/polyhedron/mesh.hpp"

namespace cutspline::detail::polyhedron {

/// Faces closer than this share of the bounding box's diagonal touch, whatever their digits.
inline constexpr double contact_distance = 1e-6;

/// A gap wider than this share of the diagonal may well have been meant.
inline constexpr double narrowest_slot = 2e-5;

/// How coordinates were rounded when they were stored.
struct Rounding {
  int significant = 0;      // printed digits, or 0
  double last_decimal = 0;  // the unit of the last of a fixed number of decimals, or 0
};

[[nodiscard]] inline double as_single(double x) {
  return std::abs(x) < 1e38 ? static_cast<float>(x) : 0;
}

[[nodiscard]] inline double last_place(double x, int digits) {
  return x == 0 ? 0 : std::pow(10.0, std::floor(std::log10(std::abs(x))) + 1 - digits);
}

template <class Fits>
[[nodiscard]] bool all_coordinates(std::span<const Triple> vertices, const Fits& fits) {
  return std::ranges::all_of(vertices,
                             [&](const Triple& x) { return std::ranges::all_of(x, fits); });
}

/// For coordinates that come without a file: six or seven digits, if all of them fit that and some
/// need the last. That holds in any unit, whereas round numbers would pass for few decimals.
[[nodiscard]] inline Rounding rounding_shown_by(std::span<const Triple> vertices) {
  Rounding rounding;
  for (int digits = 7; digits >= 5; --digits) {
    const auto fits = [&](double x) {
      if (x == 0) return true;
      const double unit = last_place(x, digits);
      const double nearest = std::round(x / unit) * unit;
      // The decimal may have been stored in single precision since.
      return std::abs(x - nearest) <= 1e-6 * unit || as_single(nearest) == x;
    };
    if (!all_coordinates(vertices, fits)) break;
    rounding.significant = digits > 5 ? digits : 0;
  }
  return rounding;
}

/// How far apart rounding can have put faces that touched.
class Digits {
 public:
  /// No gap over `bond_gap` is closed, unless it is below the least one.
  Digits(const List<Triple>& vertices, Rounding rounding, std::optional<double> bond_gap)
      : bounds_(bounds_of(vertices)), rounding_(rounding) {
    most_ = std::clamp(bond_gap.value_or(5000 * least_gap()), least_gap(), 5000 * least_gap());
    // Nine printed digits keep a single within this. Whole numbers have not been rounded.
    const auto is_single = [](double x) {
      return std::abs(x - as_single(x)) <= 5.1e-9 * std::abs(x);
    };
    const auto has_spare_bits = [](double x) {
      return (std::bit_cast<std::uint32_t>(static_cast<float>(x)) & 7U) == 0;
    };
    single_ = all_coordinates(vertices, is_single) && !all_coordinates(vertices, has_spare_bits);
  }

  /// The distance that rounding cannot explain, but that is still no gap.
  [[nodiscard]] double least_gap() const { return contact_distance * diagonal(bounds_); }

  /// The distance beyond which faces may have been meant to be apart.
  [[nodiscard]] double least_slot() const { return narrowest_slot * diagonal(bounds_); }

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
      if (oblique && rounding_.significant > 0)
        unit = std::max(unit, 1.5 * last_place(x, rounding_.significant));
      if (oblique) unit = std::max(unit, 1.5 * rounding_.last_decimal);
      sum += std::abs(normal[d]) * unit;
    }
    return std::clamp(sum, least_gap(), most_);
  }

 private:
  Brick bounds_;
  Rounding rounding_;
  double most_ = 0;
  bool single_ = false;
};

}  // namespace cutspline::detail::polyhedron
