#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/forms/form.hpp"
#include "cutspline/forms/overlaps.hpp"

namespace cutspline::detail {

/// The terms in derivatives along the box. On a boundary the rule's weights carry the measure.
template <int Dim>
[[nodiscard]] Integrand pull_back(const Integrand& physical, const Map<Dim>& map, bool in_volume) {
  struct Share {
    Term term;
    int test_derivative;
    int trial_derivative;
    int field;
  };
  const auto along_box = [](int derivative) {
    return derivative == 0 ? Range{0, 1} : Range{1, Dim + 1};
  };
  Integrand result;
  List<Share> shares;
  List<std::array<int, 4>> pairings;
  for (const Term& term : physical.terms) {
    const IndexBox<2> derivatives{along_box(term.test_derivative),
                                  along_box(term.trial_derivative)};
    for_each_index(derivatives, [&](const MultiIndex<2>& d) {
      Term mapped{term.test, static_cast<int>(d[0]), term.trial, static_cast<int>(d[1])};
      mapped.field = position_in(pairings, mapped.pairing());
      if (mapped.field == result.fields) result.add(mapped);
      result.fields = static_cast<int>(pairings.size());
      shares.push_back({term, mapped.test_derivative, mapped.trial_derivative, mapped.field});
    });
  }
  result.fill_fields = [=, fields = result.fields](const PointBatch& batch, double* out) {
    const List<double> slots = physical.evaluate(batch);
    std::fill_n(out, fields * batch.count, 0.0);
    double chain[Dim + 1][Dim + 1] = {{1}};
    for (Index i = 0; i < batch.count; ++i) {
      const Metric<Dim> metric = metric_at(map, gather<Dim>(batch.position, i));
      for (int k = 0; k < Dim * Dim; ++k)
        chain[1 + k % Dim][1 + k / Dim] = metric.inverse.data()[k];
      for (const Share& share : shares) {
        out[share.field * batch.count + i] +=
            (in_volume ? metric.determinant : 1) * share.term.scale *
            slots[physical.slot(share.term) * batch.count + i] *
            chain[share.test_derivative][share.term.test_derivative] *
            chain[share.trial_derivative][share.term.trial_derivative];
      }
    }
  };
  return result;
}

/// A form without the terms that only its load has.
template <int Dim>
[[nodiscard]] FormData<Dim> without_loads(FormData<Dim> form) {
  form.boundaries.erase_if([](const BoundaryTerms<Dim>& terms) { return terms.matrix.empty(); });
  return form;
}

/// A form ready for integration on the box: its Nitsche conditions spelt out and its map applied.
template <int Dim>
[[nodiscard]] FormData<Dim> on_box(FormData<Dim> form, const DomainData<Dim>& domain) {
  if (!form.conditions.empty()) spell_out_conditions(domain, form);
  if (!domain.is_mapped()) return form;
  form.matrix = pull_back(form.matrix, domain.map, true);
  form.load = pull_back(form.load, domain.map, true);
  for (BoundaryTerms<Dim>& terms : form.boundaries) {
    for (Integrand* part : {&terms.matrix, &terms.load}) {
      if (part->has_derivatives()) *part = pull_back(*part, domain.map, false);
    }
  }
  return form;
}

}  // namespace cutspline::detail
