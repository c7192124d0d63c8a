#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/forms/boundary_value.hpp"
#include "cutspline/forms/form.hpp"

namespace cutspline::detail {

/// Boundary terms from volume terms: `choose` turns a term's derivative into a component of the
/// normal and returns that axis plus one, or zero to drop the term. The sign is flipped.
[[nodiscard, gnu::noinline]] inline Integrand with_normal(const Integrand& volume,
                                                          CallbackView<int(Term&)> choose) {
  Integrand result;
  List<std::pair<int, int>> products;
  for (Term term : volume.terms) {
    const int axis = choose(term) - 1;
    if (axis < 0) continue;
    term.field = position_in(products, {volume.slot(term), axis});
    term.scale = -term.scale;
    result.add(term);
  }
  result.fields = static_cast<int>(products.size());
  result.fill_fields = [volume, products](const PointBatch& batch, double* out) {
    const List<double> slots = volume.evaluate({batch.count, batch.position});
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
    const List<double> slots = volume.evaluate({batch.count, batch.position});
    const Index count = batch.count;
    const List<double> ones(count, 1.0);
    const auto normal = [&](int derivative) {
      return derivative > 0 ? batch.normal[derivative - 1] : ones.data();
    };
    List<double> acoustic(components * components * count);  // [trial][test][point]
    List<double> inflow(components * count);                 // [test][point]
    for (const Term& term : volume.terms) {
      const bool is_second_order = term.test_derivative > 0 && term.trial_derivative > 0;
      if (!is_second_order &&
          (term.test != term.trial || term.test_derivative == term.trial_derivative))
        continue;
      double* sum = is_second_order ? &acoustic[(term.trial * components + term.test) * count]
                                    : &inflow[term.test * count];
      const double scale = term.test_derivative > 0 ? term.scale : -term.scale;
      const double* field = &slots[volume.slot(term) * count];
      const double* test = normal(term.test_derivative);
      const double* trial = normal(term.trial_derivative);
      for (Index i = 0; i < count; ++i) sum[i] += scale * field[i] * test[i] * trial[i];
    }
    for (Index i = 0; i < count; ++i) {
      double trace = 0;
      double squares = 0;
      for (int a = 0; a < components; ++a) trace += acoustic[(a * components + a) * count + i];
      for (Index at = i; at < std::ssize(acoustic); at += count)
        squares += acoustic[at] * acoustic[at];
      // A form written with the opposite sign needs the opposite parameter.
      const double sign = trace < 0 ? -1 : 1;
      const double gamma = safety * batch.inverse_length[i] * std::sqrt(squares);
      for (int a = 0, field = 0; a < components; ++a) {
        if (!has_bit(mask, a)) continue;
        out[field++ * count + i] = sign * (gamma + std::max(sign * inflow[a * count + i], 0.0));
      }
    }
  };
  return result;
}

/// Replaces the trial function of some terms, or else the test function, by its held part.
using Projection = CallbackView<Integrand(const Integrand&, bool)>;

/// The consistency, adjoint and stabilising terms of one condition.
template <int Dim>
[[nodiscard]] BoundaryTerms<Dim> nitsche_terms(const FormData<Dim>& form,
                                               const NitscheCondition<Dim>& condition,
                                               Projection project = {}) {
  const auto flux_of = [&](const Integrand& volume) {
    const Integrand flux = with_normal(volume, [&](Term& term) {
      return has_bit(condition.components, term.test) ? std::exchange(term.test_derivative, 0) : 0;
    });
    return project ? project(flux, false) : flux;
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
  if (project) matrix = project(matrix, true);
  Integrand load = applied_to(matrix, condition.value);
  load += flux_of(form.load);
  matrix += flux_of(form.matrix);
  return {condition.boundary, std::move(matrix), std::move(load)};
}

}  // namespace cutspline::detail
