#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <tuple>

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

/// The built-in preconditioners. `other` is a user's own, or one of PETSc's.
enum class PreconditionerKind : std::uint8_t { other, box, multigrid, direct };

/// The enumerator's name.
[[nodiscard]] constexpr const char* name_of(PreconditionerKind kind) {
  return kind == PreconditionerKind::box         ? "box"
         : kind == PreconditionerKind::multigrid ? "multigrid"
         : kind == PreconditionerKind::direct    ? "direct"
                                                 : "other";
}

/// How a solution was reached. A structured binding takes the first four members.
struct SolverReport {
  int iterations = 0;       ///< Of conjugate gradients or GMRES.
  double residual = 0;      ///< The true relative residual, scaled as for the tolerance.
  bool symmetric = false;   ///< Whether the matrix was found to be symmetric.
  bool factorized = false;  ///< Whether all unknowns were factorized, not just those at the cut.
  PreconditionerKind preconditioner = PreconditionerKind::other;  ///< The one that finished.
  /// The number of cells whose quadrature missed the domain's tolerance. `Domain::accuracy` lists
  /// them, and also looks at boundaries that nothing was integrated over.
  std::ptrdiff_t inaccurate_cells = 0;

  /// \cond
  template <std::size_t I>
  [[nodiscard]] auto& get() {
    return std::get<I>(std::tie(iterations, residual, symmetric, factorized));
  }
  template <std::size_t I>
  [[nodiscard]] const auto& get() const {
    return std::get<I>(std::tie(iterations, residual, symmetric, factorized));
  }
  /// \endcond
};

}  // namespace cutspline

// Programs written against release 0.1 bind four names, however many members there are.
/// \cond
template <>
struct std::tuple_size<cutspline::SolverReport> : std::integral_constant<std::size_t, 4> {};

template <std::size_t I>
struct std::tuple_element<I, cutspline::SolverReport>
    : std::tuple_element<I, std::tuple<int, double, bool, bool>> {};
/// \endcond
