#pragma once

#include <utility>

#include "cutspline/forms/form.hpp"

namespace cutspline {
namespace detail {

/// ∫ c u · v, for the components in `mask`.
[[nodiscard]] inline Integrand reaction(const CoefficientData& c, const char* name,
                                        std::uint32_t mask) {
  Integrand result = c.integrand(name);
  for (int a = 0; a < 32; ++a) {
    if (has_bit(mask, a)) result.add(c.times({.test = a, .trial = a}, 0));
  }
  return result;
}

/// One term for each entry of a matrix whose rows belong to the test function. With `gradient`
/// set to the dimension, index a · dimension + k is ∂_k of component a; with zero it is a value.
[[nodiscard]] inline Integrand pairing(const CoefficientData& c, const char* name, int rows,
                                       int test_gradient, int trial_gradient) {
  const auto split = [](int index, int gradient) {
    return gradient == 0 ? std::pair(index, 0) : std::pair(index / gradient, 1 + index % gradient);
  };
  Integrand result = c.integrand(name);
  for (int k = 0; k < c.size; ++k) {
    const auto [test, test_derivative] = split(k % rows, test_gradient);
    const auto [trial, trial_derivative] = split(k / rows, trial_gradient);
    result.add(c.times({test, test_derivative, trial, trial_derivative}, k));
  }
  return result;
}

}  // namespace detail

/// ∫ c u · v: mass, or a reaction term.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Form<Dim, Components> mass(const Coefficient<Dim>& c = 1.0) {
  return Form<Dim, Components>(
      {.matrix = detail::reaction(detail::data_of(c), "the mass coefficient",
                                  detail::component_mask({}, Components))});
}

/// ∫ k ∇u · ∇v, the weak form of −div(k ∇u), for each component.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Form<Dim, Components> diffusion(const Coefficient<Dim>& k = 1.0) {
  detail::Integrand terms = detail::data_of(k).integrand("the diffusion coefficient");
  for (int a = 0; a < Components; ++a) {
    for (int d = 1; d <= Dim; ++d) terms.add(detail::data_of(k).times({a, d, a, d}, 0));
  }
  return Form<Dim, Components>({.matrix = std::move(terms)});
}

/// ∫ (b · ∇u) v, for each component, without stabilisation.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Form<Dim, Components> advection(const Coefficient<Dim, Dim>& b) {
  detail::Integrand terms = detail::data_of(b).integrand("the velocity");
  for (int a = 0; a < Components; ++a) {
    for (int d = 0; d < Dim; ++d) terms.add(detail::data_of(b).times({a, 0, a, d + 1}, d));
  }
  return Form<Dim, Components>({.matrix = std::move(terms)});
}

/// The coefficients of `second_order`, each named test first. Rows belong to the test function,
/// and in a gradient index a · Dim + k is ∂_k of component a. Those left out are zero.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
struct SecondOrderCoefficients {
  Coefficient<Dim, Components * Dim, Components * Dim> gradient_gradient{};  ///< A
  Coefficient<Dim, Components * Dim, Components> gradient_value{};           ///< B
  Coefficient<Dim, Components, Components * Dim> value_gradient{};           ///< C
  Coefficient<Dim, Components, Components> value_value{};                    ///< D
};

/// ∫ ∇v · (A ∇u + B u) + v · (C ∇u + D u), the weak form of −div(A ∇u + B u) + C ∇u + D u.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Form<Dim, Components> second_order(
    const SecondOrderCoefficients<Dim, Components>& c) {
  using detail::pairing;
  constexpr int gradients = Components * Dim;
  detail::Integrand terms =
      pairing(detail::data_of(c.gradient_gradient), "gradient_gradient", gradients, Dim, Dim);
  terms += pairing(detail::data_of(c.gradient_value), "gradient_value", gradients, Dim, 0);
  terms += pairing(detail::data_of(c.value_gradient), "value_gradient", Components, 0, Dim);
  terms += pairing(detail::data_of(c.value_value), "value_value", Components, 0, 0);
  return Form<Dim, Components>({.matrix = std::move(terms)});
}

/// The load ∫ f · v.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Form<Dim, Components> source(
    const std::type_identity_t<Coefficient<Dim, Components>>& f) {
  return Form<Dim, Components>(
      {.load = detail::pairing(detail::data_of(f), "the source", Components, 0, 0)});
}

/// The load ∫ F · ∇v, where entry a · Dim + k of F meets ∂_k v_a: a residual's flux in a Newton
/// step, or an initial stress.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Form<Dim, Components> gradient_source(const Coefficient<Dim, Components * Dim>& F) {
  return Form<Dim, Components>({.load = detail::pairing(detail::data_of(F), "the gradient source",
                                                        Components * Dim, Dim, 0)});
}

}  // namespace cutspline
