#pragma once

#include <concepts>
#include <utility>
#include <vector>

#include "cutspline/fields/field.hpp"
#include "cutspline/linear/solver_options.hpp"

namespace cutspline {

/// A field that a solver found, with the solver's report: what `Solution` and `petsc::Solution`
/// have in common.
template <std::move_constructible FieldType, int Dim>
  requires Dimension<Dim>
class Solved : public FieldType {
 public:
  /// Solvers make these.
  Solved(FieldType field, SolverReport report, std::vector<Box<Dim>> loose = {})
      : FieldType(std::move(field)), report_(report), loose_(std::move(loose)) {}

  /// Iterations, residual and method.
  [[nodiscard]] const SolverReport& report() const { return report_; }

  /// A box around each piece of material that has no load and too little support, and so was held
  /// still. Show them to the user.
  [[nodiscard]] const std::vector<Box<Dim>>& loose_pieces() const { return loose_; }

 private:
  SolverReport report_;
  std::vector<Box<Dim>> loose_;
};

/// A `Field` with the solver's report.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Solution : public Solved<Field<Dim, Components>, Dim> {
 public:
  /// Solvers make these.
  Solution(Field<Dim, Components> field, SolverReport report, std::vector<Box<Dim>> loose = {})
      : Solved<Field<Dim, Components>, Dim>(std::move(field), report, std::move(loose)) {}
};

}  // namespace cutspline
