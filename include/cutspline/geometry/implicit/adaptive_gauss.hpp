#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "cutspline/geometry/implicit/gauss_orders.hpp"

namespace cutspline::detail::implicit {

/// What is known of an integrand between two breakpoints.
enum class Smoothness : unsigned char {
  polynomial,  // flat surfaces: the order follows from the degree
  analytic,    // the error follows from the decay of Legendre coefficients
  doubtful,    // a kink may hide, so decay is not extrapolated
  rough        // no order would help
};

/// One of the two outer integrals of a dimension reduction. It raises the order, or else halves the
/// interval, until the integrand's own Legendre coefficients show that the tolerance is met.
struct AdaptiveGauss {
  const GaussOrders* orders = nullptr;
  int axes = 2;       // this integral's axis and those inside it
  double travel = 0;  // in cell widths, of all of them together along the whole box
  double bend = 0;    // the same for the change in their speed
  Smoothness smoothness = Smoothness::analytic;
  double tolerance = 0;
  double jitter = 0;    // rounding in the integrand's values
  int splits_left = 0;  // bounds the work
  int spare = 0;        // points beyond the estimate
  double missed = 0;    // the error where it ran out

  /// sample(t, weight) adds points to `output` and returns the integrand. `allowed` is an absolute
  /// error that is fine whatever the integral. `order` is a first guess, and is updated.
  template <class Output, class Sample>
  [[gnu::noinline]] double integrate(double from, double to, double allowed, int& order,
                                     Output& output, const Sample& sample) {
    const double length = to - from;
    // On the ellipse that decides the order, a bent path reaches further than a straight one.
    const double straight = std::min<double>(length * travel, axes);
    const double radius = (*orders)(axes, straight).radius;
    const GaussOrders::Entry& entry =
        (*orders)(axes, straight + length * length * bend * radius / 6);
    const bool checked = smoothness == Smoothness::analytic || smoothness == Smoothness::doubtful;
    const int least = smoothness == Smoothness::rough ? std::max(3, orders->degree() / 2 + 1)
                      : checked ? std::min(std::max(entry.order, 5) + spare, max_gauss_points)
                                : entry.flat_order;
    const int most = std::min(max_gauss_points, std::max(least + 6, 14));
    const std::size_t mark = output.size();
    int n = checked ? std::clamp(order, least, most) : least;
    while (true) {
      const GaussRule& gauss = gauss_rule(n);
      std::array<double, max_gauss_points> values;
      double mean = 0;
      for (int k = 0; k < n; ++k) {
        values[k] = sample(from + length * gauss.points[k], length * gauss.weights[k]);
        mean += gauss.weights[k] * values[k];
      }
      if (!checked) return mean * length;

      allowed = std::max(allowed, tolerance * mean * length);
      Tail tail = legendre_tail(values.data(), n);
      const bool trusted = smoothness == Smoothness::analytic;
      // A kink between an end and its nearest point leaves no trace in the tail.
      for (int end = 0; end < 2 && !trusted; ++end) {
        const double t = end == 0 ? 1e-6 : 1 - 1e-6;
        const std::size_t kept = output.size();
        const double off = sample(from + length * t, 0) - interpolate_gauss(values.data(), n, t);
        output.truncate(kept);
        if (const double size = std::abs(off) * gauss.points[0]; size > tail.size) tail = {size, 1};
      }
      const double r = std::min(1 / std::sqrt(tail.decay), entry.radius);
      const double gain = trusted ? entry.growth(r) / GaussOrders::raised(r, n + 1) : 1;
      const double error = length * tail.size * std::min(gain, 1.0);
      if (error <= allowed || tail.size <= jitter + 32 * epsilon * mean) {
        order = error * r * r * 4 <= allowed ? n - 1 : n;
        return mean * length;
      }
      const double more = std::log(error / allowed) / ((trusted ? 2 : 1) * std::log(r + 1e-9));
      const bool split = !(n + more <= most) && (n >= most - 4 || r < 1.5);
      if (split && (splits_left <= 0 || length < 64 * epsilon)) {
        missed += error;
        return mean * length;
      }
      output.truncate(mark);
      if (split) break;
      n = static_cast<int>(std::min<double>(most, n + std::ceil(more)));
    }
    --splits_left;
    const double middle = from + split_ratio * length;
    order = std::max(least, 8);
    const double lower = integrate(from, middle, allowed * 0.7, order, output, sample);
    return lower + integrate(middle, to, allowed * 0.7, order, output, sample);
  }
};

}  // namespace cutspline::detail::implicit
