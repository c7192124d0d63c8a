#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/error.hpp"
#include "cutspline/linear/approximate_inverse.hpp"
#include "cutspline/linear/krylov.hpp"
#include "cutspline/linear/solver_options.hpp"

namespace cutspline::detail {

/// Conjugate gradients, or GMRES where they do not apply, on a system scaled to a unit diagonal.
/// It restarts from the true residual until that meets the tolerance.
struct Iteration {
  CallbackView<void(const Values&, Values&)> apply_scaled;
  const Values& scales;
  ApproximateInverse& inverse;  // of the matrix before scaling
  const SolverOptions& options;

  /// Turns a right side into its solution, both before scaling. Reads `report.symmetric`.
  void solve(std::span<double> values, SolverReport& report) const {
    Values b(values.size());
    double largest = 0;
    for (std::size_t i = 0; i < b.size(); ++i)
      largest = std::max(largest, std::abs(b[i] = values[i] * scales[i]));
    if (largest == 0) return;
    for (double& value : b) value /= largest;
    const Values x = iterate(b, report);
    for (std::size_t i = 0; i < b.size(); ++i) values[i] = x[i] * scales[i] * largest;
  }

 private:
  void precondition_scaled(Values r, Values& z) const {
    for (std::size_t i = 0; i < r.size(); ++i) r[i] /= scales[i];
    inverse.apply(r, z);
    for (std::size_t i = 0; i < z.size(); ++i) z[i] /= scales[i];
  }

  [[nodiscard]] Values iterate(const Values& b, SolverReport& report) const {
    const double size = norm(b);
    // Rounding leaves a residual in proportion to x. A huge x, as from a singular matrix, must not
    // excuse a large one.
    const auto target = [&](double x_norm) {
      constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();
      return std::max(options.tolerance * size, std::min(rounding * x_norm, 1e-5 * size));
    };
    int pause = inverse.reconsider(0, options.max_iterations);
    const auto precondition = [&](const Values& r, Values& z) { precondition_scaled(r, z); };
    const auto is_done = [&](double residual, double x_norm) {
      ++report.iterations;
      if (options.progress) options.progress(report.iterations, residual / size);
      return residual <= target(x_norm) || report.iterations >= pause;
    };
    const KrylovRun run{apply_scaled, precondition, is_done};
    bool definite = report.symmetric && inverse.is_positive();
    Values x(b.size());
    Values r = b;
    for (int runs = 0;; ++runs) {
      const double before = norm(r);
      if (definite) {
        definite = run.conjugate_gradients(x, r);
      } else {
        run.minimal_residuals(x, r, std::clamp<Index>((Index{1} << 27) / std::ssize(b), 30, 200));
      }
      apply_scaled(x, r);
      for (std::size_t i = 0; i < r.size(); ++i) r[i] = b[i] - r[i];
      report.residual = norm(r) / size;
      const double slack = norm(r) > 0.5 * before ? 100 : 2;
      if (norm(r) <=
          std::max(options.tolerance * size, std::min(slack * target(norm(x)), 1e-5 * size))) {
        return x;
      }
      if (std::max(report.iterations, runs) >= options.max_iterations || !std::isfinite(norm(r))) {
        fail<NotConverged>("the solver did not converge: the relative residual is ",
                           report.residual, " after ", report.iterations,
                           " iterations, and the tolerance is ", options.tolerance,
                           ". Check that the problem is well posed, or allow more iterations");
      }
      if (report.iterations >= pause)
        pause = inverse.reconsider(report.iterations, options.max_iterations);
    }
  }
};

}  // namespace cutspline::detail
