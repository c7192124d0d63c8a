#pragma once

#include <array>

#include "cutspline/assembly/surface_rule.hpp"
#include "cutspline/fields/field.hpp"
#include "cutspline/forms/form.hpp"
#include "cutspline/linear/values.hpp"

namespace cutspline::detail {

/// What some boundary terms exert on the material, per area, as [point][component]: the factor of
/// the test function's value, with the sign of a load. `u` is read only if they have a matrix.
template <int Dim>
[[nodiscard]] Values tractions_at(const SurfaceRule<Dim>& rule, const BoundaryTerms<Dim>& terms,
                                  const SplineData<Dim>& u) {
  const Index n = std::ssize(rule.points);
  Values columns(2 * Dim * n);
  PointBatch batch{n, {}, {}, rule.inverse_lengths.data()};
  for (int d = 0; d < Dim; ++d) {
    batch.position[d] = columns.data() + d * n;
    batch.normal[d] = columns.data() + (Dim + d) * n;
    for (Index i = 0; i < n; ++i) {
      columns[d * n + i] = rule.points[i].position[d];
      columns[(Dim + d) * n + i] = rule.points[i].normal[d];
    }
  }
  const Values matrix = terms.matrix.evaluate(batch);
  const Values load = terms.load.evaluate(batch);
  Values tractions(n * u.components);
  std::array<double, (1 + Dim) * max_components> jet;
  for (Index i = 0; i < n; ++i) {
    double* own = &tractions[i * u.components];
    for (const Term& term : terms.load.terms) {
      if (term.test_derivative == 0)
        own[term.test] += term.scale * load[terms.load.slot(term) * n + i];
    }
    if (!terms.matrix.empty()) evaluate(u, rule.points[i].position, true, jet.data());
    for (const Term& term : terms.matrix.terms) {
      if (term.test_derivative > 0) continue;
      own[term.test] -= term.scale * matrix[terms.matrix.slot(term) * n + i] *
                        jet[u.components * term.trial_derivative + term.trial];
    }
  }
  return tractions;
}

}  // namespace cutspline::detail
