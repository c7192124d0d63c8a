#pragma once

#include <algorithm>
#include <concepts>
#include <utility>

#include "cutspline/core/finite.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/linear/approximate_inverse.hpp"
#include "cutspline/solve/reduced_system.hpp"

namespace cutspline {

/// A callable that takes a residual r, as an `Eigen::VectorXd`, and returns roughly A⁻¹ r.
template <class Apply>
concept PreconditionerFunction = requires(Apply& apply, const Eigen::VectorXd& r) {
  { apply(r) } -> std::convertible_to<Eigen::VectorXd>;
} && std::move_constructible<Apply>;

/// What a preconditioner promises.
struct PreconditionerOptions {
  /// Whether it is linear, symmetric and positive definite when the matrix is. Only then are
  /// conjugate gradients used; GMRES takes any.
  bool positive_definite = false;
};

namespace detail {

template <class Apply>
class UserInverse final : public ApproximateInverse {
 public:
  UserInverse(Apply given, bool positive) : apply_(std::move(given)), positive_(positive) {}

  void apply(List<double>& r, List<double>& z) override {
    const Eigen::VectorXd residual = Eigen::Map<const Eigen::VectorXd>(r.data(), std::ssize(r));
    const Eigen::VectorXd result = apply_(residual);
    if (result.size() != residual.size())
      fail("the preconditioner gave ", result.size(), " values for ", r.size(), " unknowns");
    if (!all_finite(result.data(), result.size()))
      fail("the preconditioner gave a value that is not finite");
    std::copy_n(result.data(), result.size(), z.data());
  }

  [[nodiscard]] bool is_positive() const override { return positive_; }

 private:
  Apply apply_;
  bool positive_;
};

}  // namespace detail

/// A preconditioner that has been set up for one system. Copies share their data.
class Preconditioner {
 public:
  /// Keeps `apply`, and calls it once in each iteration, on the solver's thread.
  template <PreconditionerFunction Apply>
  Preconditioner(Apply apply, PreconditionerOptions options = {})
      : inverse_(detail::share<detail::UserInverse<Apply>>(std::move(apply),
                                                           options.positive_definite)) {}

  /// \cond
  explicit Preconditioner(detail::Shared<detail::ApproximateInverse> inverse)
      : inverse_(std::move(inverse)) {}
  /// \endcond

 private:
  friend detail::Access;
  [[nodiscard]] const detail::Shared<detail::ApproximateInverse>& data() const { return inverse_; }

  detail::Shared<detail::ApproximateInverse> inverse_;
};

/// A way for `Solver` to precondition. It has
///
///     Preconditioner set_up(const ReducedSystem& system) const;
///
/// which is called once for each solver that has any unknowns. It may return a
/// `PreconditionerFunction` instead.
template <class Policy>
concept PreconditionerPolicy = requires(const Policy& policy, const ReducedSystem& system) {
  { policy.set_up(system) } -> std::convertible_to<Preconditioner>;
};

/// A factorization of the unknowns at the boundary, around fast diagonalisation of the box. It
/// suits bodies that fill most of their box.
struct BoxPreconditioner {
  /// Throws `InvalidArgument` if the matrix is not like a positive diffusion or mass, or if it is
  /// matrix-free and all unknowns are at the boundary.
  [[nodiscard]] Preconditioner set_up(const ReducedSystem& system) const;
};

/// Geometric multigrid on nested spline spaces, with an overlapping Schwarz smoother. Its time and
/// memory are linear in the unknowns, whatever the shape.
struct MultigridPreconditioner {
  /// Throws `TooLarge` if the smoother does not fit.
  [[nodiscard]] Preconditioner set_up(const ReducedSystem& system) const;
};

/// A sparse factorization of all unknowns. It takes the most memory and about two iterations.
struct DirectPreconditioner {
  /// Throws `TooLarge` if the factors do not fit.
  [[nodiscard]] Preconditioner set_up(const ReducedSystem& system) const;
};

/// The one of those three that is expected to be the quickest, and a stronger one if that turns out
/// slow. A matrix-free operator is factorized only as a last resort. `SolverReport::preconditioner`
/// tells.
struct DefaultPreconditioner {
  /// Makes the first choice.
  [[nodiscard]] Preconditioner set_up(const ReducedSystem& system) const;
};

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/solve/preconditioners.ipp"
#endif
