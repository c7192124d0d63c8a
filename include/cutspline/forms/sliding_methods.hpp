#pragma once

#include <array>
#include <optional>

#include "cutspline/forms/form.hpp"

namespace cutspline::detail {

/// Some of a form's conditions that overlap, in its order.
template <int Dim>
using Holders = List<const NitscheCondition<Dim>*>;

/// Two different values that are prescribed for one direction at a point.
using Conflict = std::optional<std::array<double, 2>>;

/// What is needed where a condition slides. Only a program that has one compiles it.
template <int Dim>
class SlidingMethods {
 public:
  virtual ~SlidingMethods() = default;

  /// The terms of the last holder, for the directions that the others leave free.
  [[nodiscard]] virtual BoundaryTerms<Dim> terms(const DomainData<Dim>& domain,
                                                 const FormData<Dim>& form,
                                                 const Holders<Dim>& holders) const = 0;

  /// The part of some terms that acts along those directions.
  [[nodiscard]] virtual Integrand held_part(const DomainData<Dim>& domain, const Integrand& terms,
                                            const Holders<Dim>& holders) const = 0;

  /// Finds the last holder's conflict with the others at a point.
  [[nodiscard]] virtual Callback<Conflict(const PointBatch&)> conflicts(
      const DomainData<Dim>& domain, const Holders<Dim>& holders) const = 0;

  /// See `check_sliding`.
  virtual void check_held(const DomainData<Dim>& domain, const FormData<Dim>& form) const = 0;
};

template <int Dim>
void check_sliding_of(const Domain<Dim>& domain, const FormData<Dim>& form) {
  for (const NitscheCondition<Dim>& condition : form.conditions) {
    if (condition.sliding) return condition.sliding->check_held(base_of(domain), form);
  }
}

}  // namespace cutspline::detail
