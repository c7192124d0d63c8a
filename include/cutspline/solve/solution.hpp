#pragma once

#include <concepts>
#include <utility>

#include "cutspline/fields/field.hpp"
#include "cutspline/linear/solver_options.hpp"

namespace cutspline {

/// A field that a solver found, with the solver's report: what `Solution` and `petsc::Solution`
/// have in common.
template <std::move_constructible FieldType>
class Solved : public FieldType {
 public:
  /// Solvers make these.
  Solved(FieldType field, SolverReport report) : FieldType(std::move(field)), report_(report) {}

  /// Iterations, residual and method.
  [[nodiscard]] const SolverReport& report() const { return report_; }

 private:
  SolverReport report_;
};

/// A `Field` with the solver's report.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Solution : public Solved<Field<Dim, Components>> {
 public:
  /// Solvers make these.
  Solution(Field<Dim, Components> field, SolverReport report)
      : Solved<Field<Dim, Components>>(std::move(field), report) {}
};

}  // namespace cutspline
