#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "cutspline/forms/free_motions.hpp"
#include "cutspline/forms/held_directions.hpp"
#include "cutspline/forms/sliding.hpp"

namespace cutspline::detail {

/// Multiplies the trial or the test function by the projector of `held`.
template <int Dim>
[[nodiscard]] Integrand projected(const Integrand& given, const HeldDirections<Dim>& held,
                                  bool on_trial) {
  Integrand result;
  List<std::pair<int, int>> products;  // a slot, and an entry of the projector
  for (const Term& term : given.terms) {
    for (int c = 0; c < Dim; ++c) {
      Term share = term;
      const int a = std::exchange(on_trial ? share.trial : share.test, c);
      share.field =
          position_in(products, {given.slot(term), Dim * std::min(a, c) + std::max(a, c)});
      result.add(share);
    }
  }
  result.fields = static_cast<int>(products.size());
  result.fill_fields = [given, held, products](const PointBatch& batch, double* out) {
    const List<double> slots = given.evaluate(batch);
    for (Index i = 0; i < batch.count; ++i) {
      const Matrix<Dim> projector = held.at(batch, i).projector;
      for (double* to = out + i; const auto& [slot, entry] : products) {
        *to = slots[slot * batch.count + i] * projector.data()[entry];
        to += batch.count;
      }
    }
  };
  return result;
}

template <int Dim>
class SlidingByProjection final : public SlidingMethods<Dim> {
 public:
  [[nodiscard]] BoundaryTerms<Dim> terms(const DomainData<Dim>& domain, const FormData<Dim>& form,
                                         const Holders<Dim>& holders) const override {
    const HeldDirections<Dim> held(domain, holders);
    NitscheCondition<Dim> own = *holders.back();
    own.components = component_mask({}, Dim);
    own.value = {Dim, Dim, List<double>(Dim), {}};
    if (std::ranges::any_of(holders, [](const auto* holder) { return !holder->value.is_zero(); })) {
      own.value.function = [held](const PointBatch& batch, double* out) {
        for (Index i = 0; i < batch.count; ++i) {
          const Vector<Dim> value = held.at(batch, i).value;
          for (int c = 0; c < Dim; ++c) out[c * batch.count + i] = value[c];
        }
      };
    }
    return nitsche_terms(form, own, [&](const Integrand& given, bool on_trial) {
      return projected(given, held, on_trial);
    });
  }

  [[nodiscard]] Integrand held_part(const DomainData<Dim>& domain, const Integrand& terms,
                                    const Holders<Dim>& holders) const override {
    if (terms.empty()) return {};
    return projected(terms, HeldDirections<Dim>(domain, holders), false);
  }

  [[nodiscard]] Callback<Conflict(const PointBatch&)> conflicts(
      const DomainData<Dim>& domain, const Holders<Dim>& holders) const override {
    return [held = HeldDirections<Dim>(domain, holders)](const PointBatch& at) {
      return held.at(at, 0).conflict;
    };
  }

  void check_held(const DomainData<Dim>& domain, const FormData<Dim>& form) const override {
    check_free_motions(domain, form);
  }
};

template <int Dim>
Shared<const SlidingMethods<Dim>> sliding_methods() {
  return share<const SlidingByProjection<Dim>>();
}

}  // namespace cutspline::detail
