#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/core/callback.hpp"
#include "cutspline/linear/values.hpp"

namespace cutspline::detail {

/// One run of a Krylov method on a system of unit diagonal: it improves x, given its residual r.
/// Eigen's own methods cannot stop at the rounding floor or hand over to a better preconditioner.
struct KrylovRun {
  CallbackView<void(const Values&, Values&)> apply;
  CallbackView<void(const Values&, Values&)> precondition;

  /// Called after each iteration with the norms of the residual and of x. True stops the run.
  CallbackView<bool(double, double)> is_done;

  /// False if the system turns out not to be positive definite.
  bool conjugate_gradients(Values& x, Values r) const {
    Values z(x.size());
    Values direction(x.size());
    Values force(x.size());
    for (double curvature = 1;;) {
      precondition(r, z);
      const double current = dot(r, z);
      // This form stays right when single precision makes the preconditioner slightly nonlinear.
      add_multiple(z, -dot(z, force) / curvature, direction);
      std::swap(z, direction);
      apply(direction, force);
      curvature = dot(direction, force);
      if (!(current > 0 && curvature > 0)) return false;
      add_multiple(x, current / curvature, direction);
      add_multiple(r, -current / curvature, force);
      if (is_done(norm(r), norm(x))) return true;
    }
  }

  /// Flexible GMRES, for at most `most` iterations.
  void minimal_residuals(Values& x, const Values& r, Index most) const {
    List<Values> basis{Values(x.size())};
    List<Values> directions;
    List<Values> triangle;
    List<std::pair<double, double>> rotations;
    Values right{norm(r)};
    add_multiple(basis[0], 1 / right[0], r);
    double size = norm(x);
    for (Index k = 0; k < most; ++k) {
      precondition(basis[k], directions.emplace_back(x.size()));
      if (size == 0) size = right[0] * norm(directions[0]);
      Values next(x.size());
      apply(directions[k], next);
      Values column;
      for (const Values& earlier : basis) {
        column.push_back(dot(earlier, next));
        add_multiple(next, -column.back(), earlier);
      }
      const double length = norm(next);
      for (Index i = 0; i < k; ++i) {
        const auto [c, s] = rotations[i];
        const double upper = column[i];
        column[i] = c * upper + s * column[i + 1];
        column[i + 1] = c * column[i + 1] - s * upper;
      }
      const double radius = std::hypot(column[k], length);
      if (!(radius > 0 && std::isfinite(radius))) break;
      rotations.emplace_back(column[k] / radius, length / radius);
      column[k] = radius;
      triangle.push_back(std::move(column));
      right.push_back(-rotations[k].second * right[k]);
      right[k] *= rotations[k].first;
      if (is_done(std::abs(right.back()), size) || length == 0) break;
      for (double& value : next) value /= length;
      basis.push_back(std::move(next));
    }
    for (Index k = std::ssize(triangle) - 1; k >= 0; --k) {
      const double step = right[k] / triangle[k][k];
      add_multiple(right.data(), -step, triangle[k].data(), k);
      add_multiple(x, step, directions[k]);
    }
  }
};

}  // namespace cutspline::detail
