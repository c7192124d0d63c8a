#pragma once

#include <utility>

#include "cutspline/constraints/constraints.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/solve/preconditioners.hpp"
#include "cutspline/solve/solution.hpp"

namespace cutspline {

namespace detail {

/// `Solver` without its types.
class SolverCore {
 public:
  template <int Dim, SparseIndex Integer>
  SolverCore(const Domain<Dim>& domain, const Extraction& extraction,
             const SparseMatrix<Integer>& matrix, const SolverOptions& options);

  template <int Dim>
  SolverCore(const Domain<Dim>& domain, const Extraction& extraction, const LinearOperator& matrix,
             const SolverOptions& options);

  // Two of them must not share a preconditioner that changes.
  SolverCore(SolverCore&&) noexcept = default;
  SolverCore& operator=(SolverCore&&) noexcept = default;

  template <class Policy>
  void set_up(const Policy& policy) {
    const ReducedSystem system(matrix_);
    if (system.size() == 0) return;
    const Preconditioner preconditioner = policy.set_up(system);
    inverse_ = data_of(preconditioner);
    if (!inverse_->claim(matrix_.get())) {
      fail("the policy gave a built-in preconditioner that was set up for another solver");
    }
    symmetric_ = system.is_symmetric();
  }

  [[nodiscard]] const LoosePieces& loose() const { return held_->loose; }

  /// The coefficients for a load on them. `guess` may be null.
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& load, const Eigen::VectorXd* guess,
                                      SolverReport& report);

 private:
  SolverOptions options_;
  Shared<const HeldSystem> held_;
  Shared<SystemMatrix> matrix_;
  Shared<ApproximateInverse> inverse_;
  bool symmetric_ = true;
};

}  // namespace detail

/// An iterative solver, set up once for many loads. It takes the matrix as assembled, symmetric or
/// not, and applies the constraints itself. Throws `InvalidArgument` if a piece of material is not
/// held, unless its cells adjoin those of one that is: see `Solved::loose_pieces`. One thread at a
/// time may call it.
template <int Dim, int Components = 1, PreconditionerPolicy Policy = DefaultPreconditioner>
  requires Dimension<Dim> && ComponentCount<Components>
class Solver {
 public:
  /// As with Eigen's solvers, `matrix` must outlive this object and stay unchanged.
  template <SparseIndex Integer>
  Solver(const SparseMatrix<Integer>& matrix, Constraints<Dim, Components> constraints,
         const SolverOptions& options = {}, Policy policy = {})
      : constraints_(std::move(constraints)),
        core_(constraints_.domain(), detail::data_of(constraints_), matrix, options) {
    start(std::move(policy));
  }

  /// Takes over a temporary matrix.
  template <SparseIndex Integer>
  Solver(SparseMatrix<Integer>&& matrix, Constraints<Dim, Components> constraints,
         const SolverOptions& options = {}, Policy policy = {})
      : constraints_(std::move(constraints)),
        core_(constraints_.domain(), detail::data_of(constraints_), keep(matrix), options) {
    start(std::move(policy));
  }

  /// For an operator from `assemble_compact` or `matrix_free` on the constraints' domain.
  Solver(const LinearOperator& matrix, Constraints<Dim, Components> constraints,
         const SolverOptions& options = {}, Policy policy = {})
      : constraints_(std::move(constraints)),
        core_(constraints_.domain(), detail::data_of(constraints_), matrix, options) {
    start(std::move(policy));
  }

  /// The solution for a load as `assemble_load` gives it. Throws `NotConverged` if there is none,
  /// and `InvalidArgument` if the load would move a loose piece.
  [[nodiscard]] Solution<Dim, Components> solve(const Eigen::VectorXd& load) {
    return solve_from(load, nullptr);
  }

  /// The same, starting from a field on the constraints' domain. Only conjugate gradients use it.
  [[nodiscard]] Solution<Dim, Components> solve(const Eigen::VectorXd& load,
                                                const Field<Dim, Components>& guess) {
    detail::check_origin("the guess", detail::origin_of(guess.domain()), constraints_.domain());
    return solve_from(load, &guess.coefficients());
  }

 private:
  [[nodiscard]] Solution<Dim, Components> solve_from(const Eigen::VectorXd& load,
                                                     const Eigen::VectorXd* guess) {
    SolverReport report;
    Field<Dim, Components> field(constraints_.domain(), core_.solve(load, guess, report));
    report.inaccurate_cells = detail::count_inaccurate_cells(constraints_.domain());
    return {std::move(field), report, core_.loose().template boxes<Dim>()};
  }

  template <SparseIndex Integer>
  const SparseMatrix<Integer>& keep(SparseMatrix<Integer>& matrix) {
    const auto own = detail::share<SparseMatrix<Integer>>();
    own->swap(matrix);
    owned_ = own.owner();
    return *own;
  }

  /// The policy stays in one place, so that a preconditioner may refer to its members.
  void start(Policy policy) {
    policy_ = detail::share<const Policy>(std::move(policy));
    core_.set_up(*policy_);
  }

  Constraints<Dim, Components> constraints_;
  detail::Owner owned_;
  detail::Shared<const Policy> policy_;
  detail::SolverCore core_;
};

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/solve/solver.ipp"
#endif
