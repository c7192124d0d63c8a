#pragma once

#include <functional>

namespace cutspline {

/// When a solver stops.
struct SolverOptions {
  /// The residual to reach, relative to the right side, with both scaled by the root of the
  /// diagonal. Where rounding does not allow it, the solver stops at what rounding allows.
  double tolerance = 1e-11;
  /// After this many iterations it throws `NotConverged`.
  int max_iterations = 1000;
  /// If set, it is called after each iteration with their count and the relative residual.
  std::function<void(int, double)> progress = {};
};

/// How a solution was reached.
struct SolverReport {
  int iterations = 0;       ///< Of conjugate gradients or GMRES.
  double residual = 0;      ///< The true relative residual, scaled as for the tolerance.
  bool symmetric = false;   ///< Whether the matrix was found to be symmetric.
  bool factorized = false;  ///< Whether all unknowns were factorized, not just those at the cut.
};

}  // namespace cutspline
