#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "cutspline/forms/boundary_value.hpp"
#include "cutspline/forms/form.hpp"
#include "cutspline/forms/volume_forms.hpp"

namespace cutspline {

/// The load ∫ g · v on a boundary: the flux k ∇u · n is g there.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Form<Dim, Components> flux(
    const Boundary<Dim>& boundary, const std::type_identity_t<Coefficient<Dim, Components>>& g) {
  detail::Integrand load =
      detail::pairing(detail::data_of(g), "the boundary load", Components, 0, 0);
  return Form<Dim, Components>({.boundaries = {{boundary, {}, std::move(load)}}});
}

/// The condition k ∇u · n + alpha u = g on a boundary.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Form<Dim, Components> robin(
    const Boundary<Dim>& boundary, const Coefficient<Dim>& alpha,
    const std::type_identity_t<Coefficient<Dim, Components>>& g = {}) {
  detail::Integrand matrix = detail::reaction(detail::data_of(alpha), "the Robin coefficient",
                                              detail::component_mask({}, Components));
  detail::Integrand load = detail::pairing(detail::data_of(g), "the Robin data", Components, 0, 0);
  return Form<Dim, Components>({.boundaries = {{boundary, std::move(matrix), std::move(load)}}});
}

/// The details of a `nitsche` condition.
struct NitscheOptions {
  /// The components that are prescribed. Empty means all.
  std::vector<int> components = {};
  /// Multiplies the stabilisation parameter that the library chooses.
  double safety = 1;
};

/// The condition u = value on a boundary, by Nitsche's symmetric method. Its terms and its
/// parameter follow from the volume terms of the form that it is added to.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Form<Dim, Components> nitsche(
    const Boundary<Dim>& boundary,
    const std::type_identity_t<Coefficient<Dim, Components>>& value = {},
    const NitscheOptions& options = {}) {
  if (!(options.safety > 0) || !std::isfinite(options.safety)) {
    detail::fail("Nitsche's safety factor is ", options.safety, ": it must be positive and finite");
  }
  const std::uint32_t mask = detail::component_mask(options.components, Components);
  return Form<Dim, Components>(
      {.conditions = {{boundary, detail::data_of(value), mask, options.safety, nullptr}}});
}

/// ∫ stiffness (u − value) · v on a boundary, for some components (empty means all). The error in
/// the condition falls like 1 / stiffness; `nitsche` has none of that kind.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Form<Dim, Components> penalty(
    const Boundary<Dim>& boundary, double stiffness,
    const std::type_identity_t<Coefficient<Dim, Components>>& value = {},
    const std::vector<int>& components = {}) {
  if (!(stiffness > 0)) detail::fail("the penalty is ", stiffness, ": it must be positive");
  detail::Integrand matrix =
      detail::reaction(detail::data_of(Coefficient<Dim>(stiffness)), "the penalty",
                       detail::component_mask(components, Components));
  detail::Integrand load = detail::applied_to(matrix, detail::data_of(value));
  return Form<Dim, Components>(
      {.boundaries = {{boundary, std::move(matrix), std::move(load), true}}});
}

}  // namespace cutspline
