#pragma once

// Interval arithmetic that also knows which of a value's changes samples could miss. Rounding is
// monotonic, so the ends hold for the computed values without being rounded outwards.

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace formula {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// Nothing times infinity is nothing.
[[nodiscard]] inline double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

/// What a value can be in a box.
struct Reach {
  double low = 0;
  double high = 0;
  double spread = 0;  // how much it changes, apart from jumps
  double hidden = 0;  // see `cutspline::Enclosure`
  bool may_be_nan = false;

  [[nodiscard]] double width() const { return low == high ? 0 : high - low; }
  [[nodiscard]] double largest() const { return std::max(-low, high); }
  [[nodiscard]] double smallest() const { return std::max({low, -high, 0.0}); }
  [[nodiscard]] bool straddles_zero() const { return low < 0 && high > 0; }

  /// A function of it with the values `one` and `other` at its extremes. It is `gentle` if five
  /// samples of a mild argument would show any of its features.
  [[nodiscard]] Reach through(double one, double other, double slope, bool is_gentle = true) const {
    Reach result{std::min(one, other), std::max(one, other), 0, 0, may_be_nan};
    result.spread = std::min(result.width(), times(slope, spread));
    result.hidden =
        std::min(result.width(), times(slope, hidden) + (is_gentle ? 0 : result.spread));
    return result;
  }

  /// Without the values that a function is not defined for.
  [[nodiscard]] Reach within(double least, double most) const {
    return {std::clamp(low, least, most), std::clamp(high, least, most), spread, hidden,
            may_be_nan || low < least || high > most};
  }
};

[[nodiscard]] inline Reach operator-(const Reach& a) { return a.through(-a.low, -a.high, 1); }

[[nodiscard]] inline Reach operator+(const Reach& a, const Reach& b) {
  const double low = a.low + b.low;
  const double high = a.high + b.high;
  return {std::isnan(low) ? -infinity : low, std::isnan(high) ? infinity : high,
          a.spread + b.spread, a.hidden + b.hidden,
          a.may_be_nan || b.may_be_nan || std::isnan(a.low + b.high) || std::isnan(a.high + b.low)};
}

[[nodiscard]] inline Reach operator*(const Reach& a, const Reach& b) {
  const auto [low, high] = std::minmax(
      {times(a.low, b.low), times(a.low, b.high), times(a.high, b.low), times(a.high, b.high)});
  Reach result{low, high};
  result.spread =
      std::min(result.width(), times(a.largest(), b.spread) + times(b.largest(), a.spread));
  result.hidden =
      std::min(result.width(), times(a.largest(), b.hidden) + times(b.largest(), a.hidden));
  result.may_be_nan = a.may_be_nan || b.may_be_nan ||
                      (a.smallest() == 0 && b.largest() == infinity) ||
                      (b.smallest() == 0 && a.largest() == infinity);
  return result;
}

[[nodiscard]] inline Reach hull(const Reach& a, const Reach& b) {
  return {std::min(a.low, b.low), std::max(a.high, b.high), std::max(a.spread, b.spread),
          std::max(a.hidden, b.hidden), a.may_be_nan || b.may_be_nan};
}

/// A peak as narrow as e^(-x²) with this range of its exponent still shows 5% of its height.
inline constexpr double gentle_exponent = 24;

[[nodiscard]] inline Reach power(const Reach& given, double n) {
  if (!std::isfinite(n)) return {-infinity, infinity, 0, 0, true};
  const bool is_whole = n == std::floor(n);
  const Reach a = is_whole ? given : given.within(0, infinity);
  const double near = a.smallest();
  const double far = a.largest();
  const double slope = times(std::abs(n), std::pow(n < 1 ? near : far, n - 1));
  const bool is_gentle =
      n >= 0 ? n * a.spread <= gentle_exponent * far : std::pow(1 + a.spread / near, -n) <= 256;
  const double at_near = std::pow(near, n);
  const double at_far = std::pow(far, n);
  if (!is_whole || std::fmod(n, 2) == 0 || a.low >= 0)
    return a.through(at_near, at_far, slope, is_gentle);
  if (a.high <= 0) return a.through(-at_near, -at_far, slope, is_gentle);
  if (n < 0) return a.through(-infinity, infinity, slope, false);
  return a.through(std::pow(a.low, n), std::pow(a.high, n), slope, is_gentle);
}

[[nodiscard]] inline Reach exponential(const Reach& a) {
  const double high = std::exp(a.high);
  return a.through(std::exp(a.low), high, high, a.spread <= gentle_exponent);
}

[[nodiscard]] inline Reach logarithm(const Reach& given) {
  const Reach a = given.within(0, infinity);
  return a.through(std::log(a.low), std::log(a.high), 1 / std::abs(a.low));
}

/// The sine, or the cosine.
[[nodiscard]] inline Reach wave(const Reach& a, bool is_sine) {
  const auto at = [&](double t) { return is_sine ? std::sin(t) : std::cos(t); };
  const auto passes = [&](double turns) {
    turns += is_sine ? 0.25 : 0;
    constexpr double period = 2 * std::numbers::pi;
    return !(a.width() < period) || !(a.largest() < 1e9) ||
           std::floor(a.high / period - turns) >= std::ceil(a.low / period - turns);
  };
  Reach result = a.through(passes(0.5) ? -1 : std::min(at(a.low), at(a.high)),
                           passes(0) ? 1 : std::max(at(a.low), at(a.high)), 1, a.spread <= 8);
  result.may_be_nan = a.may_be_nan || a.largest() == infinity;
  return result;
}

/// atan2. Its jump by a full turn is no feature: most formulas take a sine of it.
[[nodiscard]] inline Reach angle(const Reach& y, const Reach& x) {
  constexpr double pi = std::numbers::pi;
  const bool has_seam = x.low <= 0 && y.smallest() == 0;
  const double radius = std::hypot(x.smallest(), y.smallest());
  const auto [low, high] = std::minmax({std::atan2(y.low, x.low), std::atan2(y.low, x.high),
                                        std::atan2(y.high, x.low), std::atan2(y.high, x.high)});
  const Reach both = x + y;
  return both.through(has_seam ? -pi : low, has_seam ? pi : high, 1 / radius);
}

}  // namespace formula
