#pragma once

#include <cmath>
#include <limits>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/error.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// Eigenpairs of a symmetric matrix, in no order, by Householder reduction and shifted QR steps.
/// Eigen's solver would add seconds to every header-only build.
class SymmetricEigen {
 public:
  SymmetricEigen(List<double> matrix, Index n) : values(n), vectors(n * n), n_(n), beside_(n) {
    for (Index i = 0; i < n; ++i) vectors[i * n + i] = 1;
    for (Index k = 0; k < n; ++k) reduce_row(matrix.data(), k);
    for (Index last = n - 1, steps = 0; last > 0;) {
      Index first = last;
      while (first > 0 && !is_negligible(first - 1)) --first;
      if (first == last) {
        --last;
      } else if (++steps < 60 * n) {
        chase(first, last);
      } else {
        fail<NotConverged>("the eigenvalues of a univariate stiffness matrix did not converge");
      }
    }
  }

  List<double> values;
  List<double> vectors;  // one per row

 private:
  /// Reflects the later rows and columns so that row k has a single entry right of its diagonal.
  void reduce_row(double* matrix, Index k) {
    values[k] = matrix[k * n_ + k];
    const Index m = n_ - k - 1;
    double* v = matrix + k * n_ + k + 1;
    const double length = std::sqrt(dot(v, v, m));
    if (length == 0) return;
    beside_[k] = v[0] > 0 ? -length : length;
    v[0] -= beside_[k];
    const double scale = 2 / dot(v, v, m);
    List<double> w(m);
    for (Index i = 0; i < m; ++i) w[i] = scale * dot(v + (i + 1) * n_, v, m);
    add_multiple(w.data(), -scale / 2 * dot(w.data(), v, m), v, m);
    List<double> mix(n_);
    for (Index i = 0; i < m; ++i) {
      add_multiple(v + (i + 1) * n_, -v[i], w.data(), m);
      add_multiple(v + (i + 1) * n_, -w[i], v, m);
      add_multiple(mix.data(), v[i], &vectors[(k + 1 + i) * n_], n_);
    }
    for (Index i = 0; i < m; ++i) {
      add_multiple(&vectors[(k + 1 + i) * n_], -scale * v[i], mix.data(), n_);
    }
  }

  [[nodiscard]] bool is_negligible(Index k) const {
    constexpr double epsilon = std::numeric_limits<double>::epsilon();
    return std::abs(beside_[k]) <= epsilon * (std::abs(values[k]) + std::abs(values[k + 1]));
  }

  /// One QR step with Wilkinson's shift on an unreduced block.
  void chase(Index first, Index last) {
    const double half = (values[last - 1] - values[last]) / 2;
    const double corner = beside_[last - 1];
    const double root = std::copysign(std::hypot(half, corner), half);
    double x = values[first] - values[last] + corner * (corner / (half + root));
    double bulge = beside_[first];
    for (Index k = first; k < last && bulge != 0; ++k) {
      const double radius = std::hypot(x, bulge);
      const double c = x / radius;
      const double s = bulge / radius;
      if (k > first) beside_[k - 1] = radius;
      const double gap = values[k + 1] - values[k];
      const double moved = s * (s * gap + 2 * c * beside_[k]);
      values[k] += moved;
      values[k + 1] -= moved;
      x = beside_[k] = c * s * gap + (c * c - s * s) * beside_[k];
      bulge = k + 1 < last ? s * beside_[k + 1] : 0;
      if (k + 1 < last) beside_[k + 1] *= c;
      double* upper = &vectors[k * n_];
      for (Index i = 0; i < n_; ++i) {
        const double old = upper[i];
        upper[i] = c * old + s * upper[n_ + i];
        upper[n_ + i] = c * upper[n_ + i] - s * old;
      }
    }
  }

  Index n_;
  List<double> beside_;
};

}  // namespace cutspline::detail
