#pragma once

#include <array>
#include <cmath>

#include "cutspline/geometry/implicit/polynomial.hpp"

namespace cutspline::detail::implicit {

/// Whether samples, laid out like coefficients, are zero on all corners of a box of their lattice.
[[nodiscard]] inline bool has_plateau(const Polynomial& samples) {
  for (int first = 0; first < samples.size(); ++first) {
    bool flat = samples.coefficients[first] == 0;
    for (int corner = 1; corner < 8 && flat; ++corner) {
      int at = first;
      for (int d = 0; d < 3; ++d) {
        const int n = samples.degree[d];
        if (n == 0 || (corner >> d & 1) == 0) continue;
        flat = flat && first / samples.stride(d) % (n + 1) < n;
        at += samples.stride(d);
      }
      flat = flat && samples.coefficients[at] == 0;
    }
    if (flat) return true;
  }
  return false;
}

/// An interpolant would wave about a plateau at zero, and each wave would be boundary. So the zeros
/// are replaced by the size of the plane that best fits the negative samples. Without those, all
/// become zero. `places` has the samples' coordinates along each axis.
[[gnu::noinline]] inline void fill_plateau(Polynomial& samples,
                                           const std::array<Coefficients, 3>& places) {
  using Row = std::array<double, 5>;  // 1, the coordinates, and the value
  const auto row_of = [&](int i) {
    Row row{1, 0, 0, 0, samples.coefficients[i]};
    for (int d = 0; d < 3; ++d)
      row[1 + d] = places[d][i / samples.stride(d) % (samples.degree[d] + 1)];
    return row;
  };
  std::array<Row, 4> normal{};
  for (int i = 0; i < samples.size(); ++i) {
    const Row row = row_of(i);
    for (int k = 0; k < 20 && row[4] < 0; ++k) normal[k / 5][k % 5] += row[k / 5] * row[k % 5];
  }
  const bool has_material = normal[0][0] > 0;
  // Gauss-Jordan. A slope that the samples leave open is zero.
  for (int k = 0; k < 4; ++k) {
    const double scale = normal[k][k] > 1e-9 ? 1 / normal[k][k] : 0;
    for (double& entry : normal[k]) entry *= scale;
    for (int i = 0; i < 4; ++i) {
      const double factor = i != k ? normal[i][k] : 0;
      for (int j = 0; j < 5; ++j) normal[i][j] -= factor * normal[k][j];
    }
  }
  for (int i = 0; i < samples.size(); ++i) {
    const Row row = row_of(i);
    double plane = 0;
    for (int k = 0; k < 4; ++k) plane += normal[k][4] * row[k];
    if (row[4] == 0 || !has_material) samples.coefficients[i] = std::abs(plane);
  }
}

}  // namespace cutspline::detail::implicit
