#pragma once

#include <utility>

#include "cutspline/constraints/reduction.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/linear/iteration.hpp"
#include "cutspline/solve/solver.hpp"
#include "cutspline/solve/system_matrix.hpp"

namespace cutspline::detail {

[[nodiscard]] inline SolverOptions checked(const SolverOptions& options) {
  if (options.tolerance > 0 && options.tolerance < 1 && options.max_iterations >= 1) return options;
  fail("the solver's tolerance is ", options.tolerance, " and its limit ", options.max_iterations,
       " iterations: they must lie in (0, 1) and be at least 1");
}

template <int Dim, SparseIndex Integer>
SolverCore::SolverCore(const Domain<Dim>& domain, const Extraction& given,
                       const SparseMatrix<Integer>& matrix, const SolverOptions& options)
    : options_(checked(options)) {
  check_matrix(given, matrix);
  const Shared<const Operator> product =
      share<const StoredOperator<Integer>>(matrix, given.components);
  held_ = hold(domain, given, *product);
  const Extraction& extraction = held_->extraction();
  SystemMatrix system{extraction, product};
  system.reduce = [&matrix, &extraction](const List<Index>& unknowns) {
    return Reduction(extraction, matrix, unknowns).template matrix<int>();
  };
  for (Index row = 0; row < matrix.rows(); ++row)
    system.stored_diagonal.push_back(diagonal_entry(matrix, row));
  system.nonzeros = static_cast<double>(matrix.outerIndexPtr()[matrix.rows()]);

  matrix_ = share<SystemMatrix>(std::move(system));
}

template <int Dim>
SolverCore::SolverCore(const Domain<Dim>& domain, const Extraction& given,
                       const LinearOperator& matrix, const SolverOptions& options)
    : options_(checked(options)) {
  check_matrix(given, matrix);
  held_ = hold(domain, given, *data_of(matrix));
  const Extraction& extraction = held_->extraction();
  SystemMatrix system{extraction, data_of(matrix)};
  system.form = dynamic_cast<const FormOperator*>(system.product.get());
  if (system.form == nullptr)
    fail("the solver applies the constraints: give it the unreduced operator");
  system.reduce = [form = system.form, &extraction](const List<Index>& unknowns) {
    List<std::uint8_t> kept(extraction.rows());
    for (const Index unknown : unknowns) kept[extraction.free_rows[unknown]] = 1;
    for (const Index row : extraction.extended_rows) kept[row] = 1;
    return Reduction(extraction, form->entries(kept), unknowns).template matrix<int>();
  };

  matrix_ = share<SystemMatrix>(std::move(system));
}

CUTSPLINE_INLINE Eigen::VectorXd SolverCore::solve(const Eigen::VectorXd& load,
                                                   SolverReport& report) {
  Eigen::VectorXd values = reduced_load(matrix_->extraction, *matrix_->product, load);
  held_->loose.check_unloaded(std::span(load.data(), load.size()));
  report = {0, 0, symmetric_, true};
  if (values.size() == 0) return matrix_->extraction.expand(nullptr);
  const auto apply = [&](const Values& x, Values& y) { matrix_->apply_scaled(x, y); };
  const Iteration iteration{apply, matrix_->scales(), *inverse_, options_};
  iteration.solve(std::span(values.data(), values.size()), report);
  report.factorized = inverse_->is_direct();
  return matrix_->extraction.expand(values.data());
}

}  // namespace cutspline::detail
