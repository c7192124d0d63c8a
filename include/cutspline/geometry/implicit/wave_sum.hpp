#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "cutspline/geometry/implicit/interpolation.hpp"

namespace cutspline::detail::implicit {

/// amplitude · cos(direction · u + phase), in a function's own coordinates u.
struct Wave {
  Triple direction;
  double phase;
  double amplitude;
};

/// A sum of plane waves on a box, in Bernstein form. Each wave is a product of one complex factor
/// per axis, so this costs a hundredth of interpolating the sum's values.
class WaveSum {
 public:
  WaveSum(std::span<const Wave> waves, const Frame& frame, const Brick& box)
      : count_(static_cast<int>(waves.size())) {
    const Triple centre = frame.local(box.centre());
    for (int m = 0; m < count_; ++m) {
      Wave& own = waves_[m] = waves[m];
      own.phase += dot(own.direction, centre);
      for (int d = 0; d < 3; ++d) {
        const Triple along{frame.rows[0][d], frame.rows[1][d], frame.rows[2][d]};
        own.direction[d] = dot(waves[m].direction, along) * box.side(d) / 2;
      }
    }
  }

  /// Fits the sum plus `constant`. False if the box holds too much of a period for that.
  bool fit(double constant, const Triple& blur, double tolerance, Polynomial& p) const {
    double noise = 4 * epsilon * std::abs(constant);
    Triple slope{};
    for (const Wave& wave : std::span(waves_.data(), count_)) {
      noise += 4 * epsilon * wave.amplitude;
      for (int d = 0; d < 3; ++d) {
        slope[d] += wave.amplitude * std::sin(wave.phase) * wave.direction[d];
        noise += 2 * wave.amplitude * std::abs(wave.direction[d]) * blur[d];
      }
    }
    const double allowed = std::max(noise / 8, 1e-3 * tolerance * norm(slope));
    Axes degree{};
    for (int d = 0; d < 3; ++d) {
      while (remainder(d, degree[d]) > allowed) {
        if (++degree[d] > max_fit_degree) return false;
      }
      noise += remainder(d, degree[d]);
    }
    p.reshape(degree, noise);
    std::fill(p.coefficients.begin(), p.coefficients.end(), constant);
    for (const Wave& wave : std::span(waves_.data(), count_)) add(wave, p);
    return true;
  }

 private:
  /// The real and the imaginary Bernstein coefficients of one variable.
  using Factor = std::array<Coefficients, 2>;

  /// A bound on the Chebyshev terms beyond a degree: |J_n(θ)| ≤ (θ/2)^n / n!.
  [[nodiscard]] double remainder(int axis, int degree) const {
    double sum = 0;
    for (const Wave& wave : std::span(waves_.data(), count_)) {
      const double half = std::abs(wave.direction[axis]) / 2;
      double term = 2 * wave.amplitude * (1 + half);
      for (int n = 1; n <= degree + 1; ++n) term *= half / n;
      sum += term;
    }
    return sum;
  }

  /// exp(i θ s) on -1 ≤ s ≤ 1, whose Chebyshev coefficients are 2 i^n J_n(θ).
  static Factor factor(double theta, int degree) {
    const SquareTable& to_bernstein = chebyshev_tables(degree).to_bernstein;
    const double half = theta / 2;
    Factor result{};
    double leading = 1;
    for (int n = 0; n <= degree && leading != 0; ++n, leading *= half / n) {
      double bessel = 0;
      double term = leading;
      for (int k = 1; std::abs(term) > 1e-19; ++k) {
        bessel += term;
        term *= -half * half / (k * (k + n));
      }
      bessel *= (n == 0 ? 1 : 2) * (n % 4 < 2 ? 1 : -1);
      for (int j = 0; j <= degree; ++j) result[n % 2][j] += bessel * to_bernstein[j][n];
    }
    return result;
  }

  static void add(const Wave& wave, Polynomial& p) {
    std::array<Factor, 3> factors;
    for (int d = 0; d < 3; ++d) factors[d] = factor(wave.direction[d], p.degree[d]);
    const auto& [x, y, z] = factors;
    std::array<std::array<double, (max_fit_degree + 1) * (max_fit_degree + 1)>, 2> plane;
    const int area = p.stride(2);
    for (int j = 0, at = 0; j <= p.degree[1]; ++j) {
      for (int i = 0; i <= p.degree[0]; ++i, ++at) {
        plane[0][at] = x[0][i] * y[0][j] - x[1][i] * y[1][j];
        plane[1][at] = x[0][i] * y[1][j] + x[1][i] * y[0][j];
      }
    }
    const double cosine = wave.amplitude * std::cos(wave.phase);
    const double sine = wave.amplitude * std::sin(wave.phase);
    double* out = p.coefficients.data();
    for (int k = 0; k <= p.degree[2]; ++k, out += area) {
      const double real = cosine * z[0][k] - sine * z[1][k];
      const double imaginary = cosine * z[1][k] + sine * z[0][k];
      for (int at = 0; at < area; ++at) out[at] += real * plane[0][at] - imaginary * plane[1][at];
    }
  }

  int count_;
  std::array<Wave, 6> waves_;  // with the phase at the box's centre, and its change to each face
};

}  // namespace cutspline::detail::implicit
