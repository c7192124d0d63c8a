#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/forms/coefficient.hpp"

namespace cutspline::detail {

/// The load that terms without trial derivatives give when u is the boundary value.
[[nodiscard]] inline Integrand applied_to(const Integrand& matrix, const CoefficientData& value) {
  if (value.is_zero()) return {};
  Integrand load;
  List<std::pair<int, int>> tests;
  List<int> targets;
  targets.reserve(matrix.terms.size());
  for (const Term& term : matrix.terms) {
    targets.push_back(position_in(tests, {term.test, term.test_derivative}));
  }
  for (const auto& [test, derivative] : tests) load.add({test, derivative, 0, 0, load.fields++});
  load.fill_fields = [matrix, value, targets, fields = load.fields](const PointBatch& batch,
                                                                    double* out) {
    const Index n = batch.count;
    const List<double> slots = matrix.evaluate(batch);
    List<double> data(value.size * n);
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

}  // namespace cutspline::detail
