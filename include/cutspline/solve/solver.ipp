#pragma once

#include <utility>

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
  const auto product = share<const StoredOperator<Integer>>(matrix, given.components);
  held_ = hold(domain, given, *product);
  matrix_ = share<SystemMatrix>(held_->extraction(), product);
}

template <int Dim>
SolverCore::SolverCore(const Domain<Dim>& domain, const Extraction& given,
                       const LinearOperator& matrix, const SolverOptions& options)
    : options_(checked(options)) {
  check_matrix(domain, given, matrix);
  const auto* product = dynamic_cast<const MatrixOperator*>(data_of(matrix).get());
  if (product == nullptr)
    fail("the solver applies the constraints: give it the unreduced operator");
  held_ = hold(domain, given, *product);
  matrix_ = share<SystemMatrix>(held_->extraction(),
                                Shared<const MatrixOperator>(product, data_of(matrix).owner()));
}

CUTSPLINE_INLINE Eigen::VectorXd SolverCore::solve(const Eigen::VectorXd& load,
                                                   const Eigen::VectorXd* guess,
                                                   SolverReport& report) {
  Eigen::VectorXd values = reduced_load(matrix_->extraction, *matrix_->product, load);
  held_->loose.check_unloaded(std::span(load.data(), load.size()));
  report = {0, 0, symmetric_, true, PreconditionerKind::direct};
  if (values.size() == 0) return matrix_->extraction.expand(nullptr);
  const Values& scales = matrix_->scales();
  const auto apply = [&](const Values& x, Values& y) { matrix_->apply_scaled(scales, x, y); };
  Values start(guess != nullptr ? values.size() : 0);
  for (std::size_t i = 0; i < start.size(); ++i)
    start[i] = guess->data()[matrix_->extraction.free_rows[i]];
  Iteration(apply, scales, *inverse_, options_, report)
      .solve(std::span(values.data(), values.size()), std::move(start));
  report.preconditioner = inverse_->kind();
  report.factorized = report.preconditioner == PreconditionerKind::direct;
  return matrix_->extraction.expand(values.data());
}

}  // namespace cutspline::detail
