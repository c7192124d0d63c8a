#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "cutspline/forms/form.hpp"

namespace cutspline::detail {

/// The load that terms without trial derivatives give when u is the boundary value.
[[nodiscard]] inline Integrand applied_to(const Integrand& matrix, const CoefficientData& value) {
  Integrand load;
  std::vector<std::pair<int, int>> tests;
  std::vector<int> targets;
  targets.reserve(matrix.terms.size());
  for (const Term& term : matrix.terms) {
    targets.push_back(position_in(tests, {term.test, term.test_derivative}));
  }
  for (const auto& [test, derivative] : tests) load.add({test, derivative, 0, 0, load.fields++});
  load.fill_fields = [matrix, value, targets, fields = load.fields](const PointBatch& batch,
                                                                    double* out) {
    const Index n = batch.count;
    const std::vector<double> slots = matrix.evaluate(batch);
    std::vector<double> data(value.size * n);
    value.evaluate("the boundary value", batch, data.data());
    std::fill_n(out, fields * n, 0.0);
    for (std::size_t t = 0; t < targets.size(); ++t) {
      const Term& term = matrix.terms[t];
      for (Index i = 0; i < n; ++i) {
        out[targets[t] * n + i] +=
            term.scale * slots[matrix.slot(term) * n + i] * data[term.trial * n + i];
      }
    }
  };
  return load;
}

/// Boundary terms from volume terms: `choose` turns a term's derivative into a component of the
/// normal and returns that axis plus one, or zero to drop the term. The sign is flipped.
template <class Choose>
[[nodiscard]] Integrand with_normal(const Integrand& volume, Choose&& choose) {
  Integrand result;
  std::vector<std::pair<int, int>> products;
  for (Term term : volume.terms) {
    const int axis = choose(term) - 1;
    if (axis < 0) continue;
    term.field = position_in(products, {volume.slot(term), axis});
    term.scale = -term.scale;
    result.add(term);
  }
  result.fields = static_cast<int>(products.size());
  result.fill_fields = [volume, products](const PointBatch& batch, double* out) {
    const std::vector<double> slots = volume.evaluate({batch.count, batch.position});
    for (const auto& [slot, axis] : products) {
      for (Index i = 0; i < batch.count; ++i) {
        *out++ = slots[slot * batch.count + i] * batch.normal[axis][i];
      }
    }
  };
  return result;
}

/// γ u · v with γ = safety · inverse length · ‖n · A · n‖, plus the inflow of first-order terms.
[[nodiscard]] inline Integrand stabilisation(const Integrand& volume, int components,
                                             std::uint32_t mask, double safety) {
  Integrand result;
  for (int a = 0; a < components; ++a) {
    if (has_bit(mask, a)) result.add({a, 0, a, 0, result.fields++});
  }
  result.fill_fields = [=](const PointBatch& batch, double* out) {
    const std::vector<double> slots = volume.evaluate({batch.count, batch.position});
    Eigen::MatrixXd acoustic(components, components);
    Eigen::VectorXd inflow(components);
    for (Index i = 0; i < batch.count; ++i) {
      acoustic.setZero();
      inflow.setZero();
      for (const Term& term : volume.terms) {
        double value = term.scale * slots[volume.slot(term) * batch.count + i];
        if (term.test_derivative > 0) value *= batch.normal[term.test_derivative - 1][i];
        if (term.trial_derivative > 0) value *= batch.normal[term.trial_derivative - 1][i];
        if (term.test_derivative > 0 && term.trial_derivative > 0) {
          acoustic(term.test, term.trial) += value;
        } else if (term.test == term.trial && term.test_derivative != term.trial_derivative) {
          inflow[term.test] += term.test_derivative > 0 ? value : -value;
        }
      }
      // A form written with the opposite sign needs the opposite parameter.
      const double sign = acoustic.trace() < 0 ? -1 : 1;
      const double gamma = safety * batch.inverse_length[i] * acoustic.norm();
      for (int a = 0, field = 0; a < components; ++a) {
        if (!has_bit(mask, a)) continue;
        out[field++ * batch.count + i] = sign * (gamma + std::max(sign * inflow[a], 0.0));
      }
    }
  };
  return result;
}

/// The consistency, adjoint and stabilising terms of one condition.
template <int Dim>
[[nodiscard]] BoundaryTerms<Dim> nitsche_terms(const FormData<Dim>& form,
                                               const NitscheCondition<Dim>& condition) {
  const auto to_flux = [&](Term& term) {
    return has_bit(condition.components, term.test) ? std::exchange(term.test_derivative, 0) : 0;
  };
  Integrand matrix = with_normal(form.matrix, [&](Term& term) {
    const bool prescribed = term.test_derivative > 0 && has_bit(condition.components, term.trial);
    return prescribed ? std::exchange(term.trial_derivative, 0) : 0;
  });
  if (matrix.empty()) {
    fail("Nitsche's method needs a second-order term: add the condition to the form that holds ",
         "the diffusion or elasticity, and assemble the sum");
  }
  matrix += stabilisation(form.matrix, form.components, condition.components, condition.safety);
  Integrand load = applied_to(matrix, condition.value);
  load += with_normal(form.load, to_flux);
  matrix += with_normal(form.matrix, to_flux);
  return {condition.boundary, std::move(matrix), std::move(load)};
}

}  // namespace cutspline::detail
