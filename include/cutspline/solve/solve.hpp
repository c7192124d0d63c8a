#pragma once

#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "cutspline/assembly/assembler.hpp"
#include "cutspline/assembly/load.hpp"
#include "cutspline/forms/volume_forms.hpp"
#include "cutspline/solve/support_check.hpp"
#include "cutspline/solve/system_solver.hpp"

namespace cutspline {

/// A field that a solver found, with the solver's report.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Solution : public Field<Dim, Components> {
 public:
  /// Solvers make these.
  Solution(Field<Dim, Components> field, SolverReport report)
      : Field<Dim, Components>(std::move(field)), report_(report) {}

  /// Iterations, residual and method.
  [[nodiscard]] const SolverReport& report() const { return report_; }

 private:
  SolverReport report_;
};

/// The default solver, set up once for many loads. It takes the matrix as assembled, symmetric or
/// not, and applies the constraints itself. Throws `InvalidArgument` if a piece of material is not
/// held. One thread at a time may call it.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Solver {
 public:
  /// As with Eigen's solvers, `matrix` must outlive this object and stay unchanged.
  template <SparseIndex Integer>
  Solver(const SparseMatrix<Integer>& matrix, Constraints<Dim, Components> constraints,
         const SolverOptions& options = {})
      : constraints_(std::move(constraints)) {
    use(matrix, options);
  }

  /// Takes over a temporary matrix.
  template <SparseIndex Integer>
  Solver(SparseMatrix<Integer>&& matrix, Constraints<Dim, Components> constraints,
         const SolverOptions& options = {})
      : constraints_(std::move(constraints)) {
    const auto own = std::make_shared<SparseMatrix<Integer>>();
    own->swap(matrix);
    owned_ = own;
    use(*own, options);
  }

  /// For an operator from `matrix_free` on the constraints' domain.
  Solver(const LinearOperator& matrix, Constraints<Dim, Components> constraints,
         const SolverOptions& options = {})
      : constraints_(std::move(constraints)) {
    constraints_.detail_check(matrix);
    const auto form =
        std::dynamic_pointer_cast<const detail::FormOperator>(matrix.detail_operator());
    if (!form) detail::fail("the solver applies the constraints: give it the unreduced operator");
    const detail::Extraction& extraction = constraints_.detail_extraction();
    const auto reduce = [form, &extraction](const std::vector<Index>& unknowns) {
      std::vector<std::uint8_t> kept(extraction.rows());
      for (const Index unknown : unknowns) kept[extraction.free_rows[unknown]] = 1;
      for (const Index row : extraction.extended_rows) kept[row] = 1;
      return detail::Reduction(extraction, form->entries(kept), unknowns).template matrix<int>();
    };
    start({form, reduce, {}, form->boundary_cells()}, options);
  }

  /// The solution for a load as `assemble_load` gives it. Throws `NotConverged` if there is none.
  [[nodiscard]] Solution<Dim, Components> solve(const Eigen::VectorXd& load) {
    SolverReport report;
    const Eigen::VectorXd unknowns = solver_->solve(load, report);
    return {constraints_.expand(unknowns), report};
  }

 private:
  template <SparseIndex Integer>
  void use(const SparseMatrix<Integer>& matrix, const SolverOptions& options) {
    constraints_.detail_check(matrix);
    const detail::Extraction& extraction = constraints_.detail_extraction();
    detail::SystemMatrix system;
    system.product = std::make_shared<const detail::StoredOperator<Integer>>(matrix, Components);
    system.reduce = [&matrix, &extraction](const std::vector<Index>& unknowns) {
      return detail::Reduction(extraction, matrix, unknowns).template matrix<int>();
    };
    for (Index row = 0; row < matrix.rows(); ++row) {
      system.diagonal.push_back(detail::diagonal_entry(matrix, row));
    }
    system.nonzeros = static_cast<double>(matrix.nonZeros());
    start(std::move(system), options);
  }

  void start(detail::SystemMatrix system, const SolverOptions& options) {
    const detail::Extraction& extraction = constraints_.detail_extraction();
    detail::SupportCheck(constraints_.domain().detail_data(), extraction, *system.product).run();
    solver_ = std::make_unique<detail::SystemSolver>(extraction, std::move(system), options);
  }

  Constraints<Dim, Components> constraints_;
  std::shared_ptr<const void> owned_;
  std::unique_ptr<detail::SystemSolver> solver_;
};

/// Assembles and solves a problem with the default policy and solver.
template <int Dim, int Degree, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> solve(
    const Domain<Dim, Degree>& domain, const Form<Dim, Components>& form,
    const std::type_identity_t<std::vector<Dirichlet<Dim, Components>>>& dirichlet = {},
    const SolverOptions& options = {}) {
  const Constraints<Dim, Components> constraints(domain, dirichlet);
  const Eigen::VectorXd load = assemble_load(domain, form);
  return Solver<Dim, Components>(assemble(domain, form), constraints, options).solve(load);
}

/// The extended spline closest to f in L² over the material.
template <int Components = 1, int Dim, int Degree>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> project(
    const Domain<Dim, Degree>& domain, const std::type_identity_t<Coefficient<Dim, Components>>& f,
    const SolverOptions& options = {}) {
  return solve(domain, mass<Dim, Components>() + source<Dim, Components>(f), {}, options);
}

}  // namespace cutspline
