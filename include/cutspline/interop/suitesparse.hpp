#pragma once

// Direct solvers from SuiteSparse, by Timothy Davis and others. Link cutspline::suitesparse.
// UMFPACK and CHOLMOD's supernodal part are under the GPL, which then binds the linked program.

#include <Eigen/CholmodSupport>
#include <Eigen/UmfPackSupport>
#include <concepts>
#include <memory>
#include <type_traits>
#include <utility>

#include "cutspline/assembly/operators.hpp"
#include "cutspline/linear/iteration.hpp"
#include "cutspline/linear/probe.hpp"
#include "cutspline/solve/solve.hpp"

namespace cutspline {

/// CHOLMOD's Cholesky factorization, for symmetric positive definite matrices.
struct Cholmod {};

/// UMFPACK's LU factorization, for any matrix.
struct Umfpack {};

/// One of SuiteSparse's factorizations.
template <class Method>
concept SuiteSparseMethod = std::same_as<Method, Cholmod> || std::same_as<Method, Umfpack>;

/// `Solver` with a factorization from SuiteSparse. It keeps no reference to the matrix.
template <SuiteSparseMethod Method, int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class SuiteSparseSolver {
 public:
  /// Throws `InvalidArgument` if a piece of material is not held or the matrix does not suit the
  /// method, and `TooLarge` if the factors do not fit.
  template <SparseIndex Integer>
  SuiteSparseSolver(const SparseMatrix<Integer>& matrix, Constraints<Dim, Components> constraints)
      : constraints_(std::move(constraints)) {
    detail::check_matrix(detail::data_of(constraints_), matrix);
    held_ = detail::hold(constraints_.domain(), detail::data_of(constraints_),
                         detail::StoredOperator(matrix, Components));
    offset_load_ =
        detail::reduced_load(held_->extraction(), matrix, Eigen::VectorXd::Zero(matrix.rows()));
    if (held_->extraction().size() == 0) return;
    state_->matrix = detail::reduced(held_->extraction(), matrix);
    equilibrate();
    factor();
  }

  /// The solution for a load as `assemble_load` gives it. Throws `NotConverged` if the factors
  /// leave a large residual, and `InvalidArgument` if the load would move a loose piece.
  [[nodiscard]] Solution<Dim, Components> solve(const Eigen::VectorXd& load) {
    const detail::Extraction& extraction = held_->extraction();
    detail::check_load(extraction, load);
    held_->loose.check_unloaded(std::span(load.data(), load.size()));
    Eigen::VectorXd b(extraction.size());
    extraction.multiply_transposed(load.data(), b.data());
    b = (b + offset_load_).cwiseProduct(scales_);
    SolverReport report{
        .symmetric = symmetric_, .factorized = true, .preconditioner = PreconditionerKind::direct};
    if (b.isZero(0)) return solution_of(b, report);
    const Eigen::VectorXd x = state_->factors.solve(b);
    const Eigen::VectorXd rest = b - state_->matrix * x;
    report.residual = rest.stableNorm() / b.stableNorm();
    if (!(report.residual <= 1e-5) &&
        !detail::is_rounding(rest.norm(), x.norm(), b.norm(), rest.dot(x) / b.dot(x))) {
      detail::fail<NotConverged>("the factorization leaves a relative residual of ",
                                 report.residual, ": check that the problem is well posed");
    }
    return solution_of(x.cwiseProduct(scales_), report);
  }

 private:
  static constexpr bool is_cholesky = std::same_as<Method, Cholmod>;
  using Columns = Eigen::SparseMatrix<double, Eigen::ColMajor, SuiteSparse_long>;

  /// Eigen's own way to the status asserts that there are factors, which a failure leaves none of.
  struct Lu : Eigen::UmfPackLU<Columns> {
    [[nodiscard]] auto status() const { return this->m_fact_errorCode; }
  };

  // On the heap, since UMFPACK's factors point at the matrix.
  struct State {
    Columns matrix;
    std::conditional_t<is_cholesky, Eigen::CholmodSupernodalLLT<Columns>, Lu> factors;
  };

  [[nodiscard]] Solution<Dim, Components> solution_of(const Eigen::VectorXd& unknowns,
                                                      SolverReport report) const {
    report.inaccurate_cells = detail::count_inaccurate_cells(constraints_.domain());
    return {{constraints_.domain(), held_->extraction().expand(unknowns.data())},
            report,
            held_->loose.boxes<Dim>()};
  }

  void equilibrate() {
    Columns& matrix = state_->matrix;
    scales_ = matrix.diagonal();
    for (double& scale : scales_) scale = detail::unit_scale(scale);
    for (Index column = 0; column < matrix.cols(); ++column) {
      for (typename Columns::InnerIterator entry(matrix, column); entry; ++entry) {
        entry.valueRef() *= scales_[entry.row()] * scales_[column];
      }
    }
    symmetric_ = detail::probes_as_symmetric(matrix.rows(), [&](const detail::Values& x) {
      detail::Values y(x.size());
      Eigen::VectorXd::Map(y.data(), matrix.rows()).noalias() =
          matrix * Eigen::VectorXd::Map(x.data(), matrix.rows());
      return y;
    });
  }

  void factor() {
    auto& factors = state_->factors;
    if constexpr (is_cholesky) {
      if (!symmetric_) {
        detail::fail("CHOLMOD needs a symmetric matrix, which weighted quadrature gives only for ",
                     "constant coefficients: use Umfpack, or assemble with RowGaussAssembly");
      }
      factors.cholmod().print = 0;
      const auto check_memory = [&] {
        if (factors.cholmod().status >= CHOLMOD_OK) return;
        detail::fail<TooLarge>("CHOLMOD failed with status ", factors.cholmod().status,
                               ", most likely for lack of memory: use the default solver");
      };
      factors.analyzePattern(state_->matrix);
      check_memory();
      require_memory(10 * factors.cholmod().lnz, "CHOLMOD's factor");
      factors.factorize(state_->matrix);
      check_memory();
    } else {
      factors.analyzePattern(state_->matrix);
      if (factors.info() == Eigen::Success) factors.factorize(state_->matrix);
      if (factors.status() < 0) {
        detail::fail<TooLarge>("UMFPACK failed with status ", factors.status(),
                               ", most likely for lack of memory: use the default solver");
      }
    }
    if (factors.info() == Eigen::Success) return;
    detail::fail(is_cholesky ? "the matrix is not positive definite: use Umfpack or the default "
                               "solver"
                             : "the matrix is singular: check that the problem is well posed");
  }

  Constraints<Dim, Components> constraints_;
  detail::Shared<const detail::HeldSystem> held_;
  Eigen::VectorXd offset_load_;
  Eigen::VectorXd scales_;
  bool symmetric_ = true;
  std::unique_ptr<State> state_ = std::make_unique<State>();
};

}  // namespace cutspline
