#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/assembly/load.hpp"
#include "cutspline/constraints/constraints.hpp"
#include "cutspline/linear/solver_options.hpp"

namespace cutspline::detail {

/// A form's load vector. Prescribed values enter a right side with the stiffness of their supports,
/// and can dwarf the true loads. A residual that is relative to the whole then says nothing of
/// those.
template <int Dim>
class PosedLoad {
 public:
  PosedLoad(const Domain<Dim>& domain, const FormData<Dim>& form) {
    if (!prescribes_values(form) || !has_loads(form)) {
      vector = load_of(domain, form);
      true_size_ = vector.norm();
      return;
    }
    FormData<Dim> loads = form;
    for (NitscheCondition<Dim>& condition : loads.conditions) {
      const CoefficientData& own = condition.value;
      condition.value = {own.dimension, own.size, List<double>(own.size), {}};
    }
    vector = load_of(domain, loads);
    true_size_ = vector.norm();
    FormData<Dim> values = form;
    values.load = {};
    for (BoundaryTerms<Dim>& terms : values.boundaries) terms.load = {};
    vector += load_of(domain, values);
  }

  /// The options, with a tolerance that also gives the true loads half of its digits.
  template <int Components>
  [[nodiscard]] SolverOptions tightened(SolverOptions options, const LinearOperator& matrix,
                                        const Constraints<Dim, Components>& constraints) const {
    if (!(true_size_ > 0 && options.tolerance > 0 && options.tolerance < 1)) return options;
    const double whole = constraints.offset().isZero(0)
                             ? vector.norm()
                             : constraints.reduce_load(matrix, vector).norm();
    options.tolerance = std::min(
        options.tolerance, std::max(std::sqrt(options.tolerance) * true_size_ / whole, 1e-15));
    return options;
  }

  Eigen::VectorXd vector;

 private:
  double true_size_ = 0;
};

}  // namespace cutspline::detail
