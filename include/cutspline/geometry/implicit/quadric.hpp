#pragma once

#include <array>
#include <cmath>

#include "cutspline/geometry/implicit/level_function.hpp"

namespace cutspline::detail::implicit {

/// The half-space where the first coordinate is negative.
class PlaneFunction final : public LevelFunction {
 public:
  [[nodiscard]] double value(const Frame& frame, const Triple& x) const override {
    return frame.local(x)[0];
  }

  [[nodiscard]] int quick_sign(const Frame& frame, const Brick& box,
                               const Precision& precision) const override {
    double reach = frame.scale() * clearance(frame, box, precision);
    for (int d = 0; d < 3; ++d) reach += std::abs(frame.rows[0][d]) * box.side(d) / 2;
    const double centre = value(frame, box.centre());
    return strict_sign({centre, centre}, reach);
  }

  void fit(const Frame& frame, const Brick& box, const Precision& precision,
           Fit& result) const override {
    const Triple& normal = frame.rows[0];
    Axes degree{};
    double noise = 0;
    for (int d = 0; d < 3; ++d) {
      degree[d] = normal[d] != 0 && box.side(d) > 0 ? 1 : 0;
      noise +=
          std::abs(normal[d]) * (precision.resolution[d] + epsilon * std::abs(frame.origin[d]));
    }
    result.unresolved = 0;
    result.error = 0;
    result.polynomial.reshape(degree, noise);
    double* out = result.polynomial.coefficients.data();
    for (int k = 0; k <= degree[2]; ++k) {
      for (int j = 0; j <= degree[1]; ++j) {
        for (int i = 0; i <= degree[0]; ++i)
          *out++ = value(frame, box.at({1.0 * i, 1.0 * j, 1.0 * k}));
      }
    }
  }
};

/// The unit ball of the first two or all three coordinates: a disc, a cylinder or a ball.
class RoundFunction final : public LevelFunction {
 public:
  explicit RoundFunction(int coordinates) : coordinates_(coordinates) {}

  [[nodiscard]] double value(const Frame& frame, const Triple& x) const override {
    const Triple u = frame.local(x);
    return u[0] * u[0] + u[1] * u[1] + (coordinates_ == 3 ? u[2] * u[2] : 0) - 1;
  }

  [[nodiscard]] int quick_sign(const Frame& frame, const Brick& box,
                               const Precision& precision) const override {
    const Triple centre = frame.local(box.centre());
    const double margin = frame.scale() * clearance(frame, box, precision);
    Interval square{-1, -1};
    for (int i = 0; i < coordinates_; ++i) {
      double reach = margin;
      for (int d = 0; d < 3; ++d) reach += std::abs(frame.rows[i][d]) * box.side(d) / 2;
      const Interval u{centre[i] - reach, centre[i] + reach};
      square.low += u.smallest() * u.smallest();
      square.high += u.largest() * u.largest();
    }
    return strict_sign(square, 1e-13);
  }

  /// The coefficients are blossoms, so those on a face are the same from both of its sides.
  void fit(const Frame& frame, const Brick& box, const Precision& precision,
           Fit& result) const override {
    Axes degree{};
    std::array<std::array<Triple, 3>, 3> mean{};  // [axis][index][coordinate]
    Triple sag{};                                 // what a middle coefficient lies below the mean's
    for (int d = 0; d < 3; ++d) {
      const double from = box.lower[d] - frame.origin[d];
      const double to = box.upper[d] - frame.origin[d];
      for (int i = 0; i < coordinates_; ++i) {
        const double factor = frame.rows[i][d];
        mean[d][0][i] = factor * from;
        mean[d][1][i] = factor * (from + to) / 2;
        mean[d][2][i] = factor * to;
        sag[d] += factor * box.side(d) * factor * box.side(d) / 4;
      }
      degree[d] = sag[d] > 0 ? 2 : 0;
    }
    Polynomial& p = result.polynomial;
    p.reshape(degree, 0);
    double* out = p.coefficients.data();
    double largest = 0;
    for (int k = 0; k <= degree[2]; ++k) {
      for (int j = 0; j <= degree[1]; ++j) {
        for (int i = 0; i <= degree[0]; ++i) {
          Triple u;
          for (int c = 0; c < 3; ++c) u[c] = mean[0][i][c] + mean[1][j][c] + mean[2][k][c];
          const double square = dot(u, u);
          largest = std::max(largest, square);
          *out++ = square - 1 - (i % 2 * sag[0] + j % 2 * sag[1] + k % 2 * sag[2]);
        }
      }
    }
    const double blur = frame.scale() * (norm(precision.resolution) + epsilon * norm(frame.origin));
    p.noise = 2 * blur + 4 * epsilon * std::max(largest, 1.0);
    result.unresolved = 0;
    result.error = 0;
  }

 private:
  int coordinates_;
};

}  // namespace cutspline::detail::implicit
