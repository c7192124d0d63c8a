#pragma once

#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "cutspline/forms/boundary_forms.hpp"
#include "cutspline/forms/volume_forms.hpp"

namespace cutspline {

/// What a 2D body does across its plane.
enum class Plane : std::uint8_t { strain, stress };

/// A linear isotropic material.
template <int Dim>
  requires Dimension<Dim>
struct IsotropicMaterial {
  Coefficient<Dim> young{};     ///< Young's modulus, positive.
  Coefficient<Dim> poisson{};   ///< Poisson's ratio, strictly between −1 and 0.5.
  Plane plane = Plane::strain;  ///< Read in 2D only.
};

namespace detail {

struct Lame {
  double lambda;
  double mu;
};

[[nodiscard]] inline Lame lame(double young, double poisson, bool plane_stress) {
  const double mu = young / (2 * (1 + poisson));
  return {2 * mu * poisson / (plane_stress ? 1 - poisson : 1 - 2 * poisson), mu};
}

inline void evaluate_young(const CoefficientData& young, const PointBatch& batch, double* values) {
  young.evaluate("Young's modulus", batch, values);
  int bad = 0;
  for (Index i = 0; i < batch.count; ++i) bad |= values[i] > 0 ? 0 : 1;
  if (bad == 0) return;
  Index i = 0;
  while (values[i] > 0) ++i;
  fail("Young's modulus is ", values[i], young.place(batch, i), ": it must be positive");
}

inline void evaluate_poisson(const CoefficientData& poisson, const PointBatch& batch,
                             double* values) {
  poisson.evaluate("Poisson's ratio", batch, values);
  for (Index i = 0; i < batch.count; ++i) {
    if (values[i] > -1 && values[i] < 0.5) continue;
    fail("Poisson's ratio is ", values[i], poisson.place(batch, i),
         ": it must lie strictly between -1 and 0.5");
  }
}

/// The checked moduli at the one point of a batch.
template <int Dim>
[[nodiscard]] Lame lame_at(const IsotropicMaterial<Dim>& material, const PointBatch& at) {
  double young = 0;
  double poisson = 0;
  evaluate_young(data_of(material.young), at, &young);
  evaluate_poisson(data_of(material.poisson), at, &poisson);
  return lame(young, poisson, Dim == 2 && material.plane == Plane::stress);
}

[[nodiscard]] inline Integrand isotropic_terms(const CoefficientData& young,
                                               const CoefficientData& poisson, bool plane_stress) {
  double constant_young = 1;
  double constant_poisson = 0;
  if (young.is_constant()) evaluate_young(young, {.count = 1}, &constant_young);
  if (poisson.is_constant()) evaluate_poisson(poisson, {.count = 1}, &constant_poisson);
  Integrand result;
  Lame scale = lame(constant_young, constant_poisson, plane_stress);
  if (!poisson.is_constant()) {
    scale = {1, 1};
    result.fields = 2;
    result.fill_fields = [=](const PointBatch& batch, double* values) {
      evaluate_young(young, batch, values);
      evaluate_poisson(poisson, batch, values + batch.count);
      for (Index i = 0; i < batch.count; ++i) {
        const Lame moduli = lame(values[i], values[batch.count + i], plane_stress);
        values[i] = moduli.lambda;
        values[batch.count + i] = moduli.mu;
      }
    };
  } else if (!young.is_constant()) {
    result.fields = 1;
    result.fill_fields = [=](const PointBatch& batch, double* values) {
      evaluate_young(young, batch, values);
    };
  }
  const int lambda = result.fields > 0 ? 0 : no_field;
  const int mu = result.fields > 1 ? 1 : lambda;
  for (int a = 0; a < young.dimension; ++a) {
    for (int b = 0; b < young.dimension; ++b) {
      result.add({a, a + 1, b, b + 1, lambda, scale.lambda});
      result.add({a, b + 1, b, a + 1, mu, scale.mu});
      result.add({a, b + 1, a, b + 1, mu, scale.mu});
    }
  }
  return result;
}

}  // namespace detail

/// ∫ σ(u) : ε(v) for an isotropic material.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Form<Dim, Dim> elasticity(const IsotropicMaterial<Dim>& material) {
  return Form<Dim, Dim>({.matrix = detail::isotropic_terms(
                             detail::data_of(material.young), detail::data_of(material.poisson),
                             Dim == 2 && material.plane == Plane::stress)});
}

/// ∫ ε(v) · C ε(u) with the stiffness C in Voigt's order, xx, yy, zz, yz, xz, xy (in 2D xx, yy,
/// xy), acting on engineering shear strains.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Form<Dim, Dim> anisotropic_elasticity(
    const Coefficient<Dim, 3 * Dim - 3, 3 * Dim - 3>& C) {
  const auto voigt = [](int i, int j) { return i == j ? i : 3 * Dim - 3 - i - j; };
  detail::Integrand terms = detail::data_of(C).integrand("the stiffness");
  for (int test = 0; test < Dim * Dim; ++test) {
    for (int trial = 0; trial < Dim * Dim; ++trial) {
      const int entry =
          voigt(test / Dim, test % Dim) + (3 * Dim - 3) * voigt(trial / Dim, trial % Dim);
      terms.add(detail::data_of(C).times({test / Dim, 1 + test % Dim, trial / Dim, 1 + trial % Dim},
                                         entry));
    }
  }
  return Form<Dim, Dim>({.matrix = std::move(terms)});
}

/// A force per volume: `source` for displacements.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Form<Dim, Dim> body_force(const Coefficient<Dim, Dim>& force) {
  return source<Dim, Dim>(force);
}

/// A force per area: `flux` for displacements.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Form<Dim, Dim> traction(const Boundary<Dim>& boundary,
                                      const Coefficient<Dim, Dim>& force) {
  return flux<Dim, Dim>(boundary, force);
}

/// The traction −p n: a positive pressure pushes on the material.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Form<Dim, Dim> pressure(const Boundary<Dim>& boundary, const Coefficient<Dim>& p) {
  detail::Integrand load;
  for (int a = 0; a < Dim; ++a) load.add({a, 0, 0, 0, load.fields++, -1});
  load.fill_fields = [data = detail::data_of(p)](const detail::PointBatch& batch, double* values) {
    data.evaluate("the pressure", batch, values);
    for (int a = Dim - 1; a >= 0; --a) {
      for (Index i = 0; i < batch.count; ++i) {
        values[a * batch.count + i] = values[i] * batch.normal[a][i];
      }
    }
  };
  return Form<Dim, Dim>({.boundaries = {{boundary, {}, std::move(load)}}});
}

/// Cauchy's stress at x, from the displacement's gradient there. In 2D it includes σ_zz.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Matrix<3> stress(const IsotropicMaterial<Dim>& material,
                               const std::type_identity_t<Point<Dim>>& x,
                               const std::type_identity_t<Matrix<Dim>>& gradient) {
  const auto [lambda, mu] = detail::lame_at(material, {1, {&x[0], &x[1], &x[Dim - 1]}});
  Matrix<3> result = lambda * gradient.trace() * Matrix<3>::Identity();
  result.topLeftCorner<Dim, Dim>() += mu * (gradient + gradient.transpose());
  if (Dim == 2 && material.plane == Plane::stress) result(2, 2) = 0;
  return result;
}

/// The equivalent stress of von Mises.
[[nodiscard]] inline double von_mises(const Matrix<3>& stress) {
  const double* entries = stress.data();
  const double mean = (entries[0] + entries[4] + entries[8]) / 3;
  double squares = 0;
  for (int k = 0; k < 9; ++k) {
    const double deviator = entries[k] - (k % 4 == 0 ? mean : 0);
    squares += deviator * deviator;
  }
  return std::sqrt(1.5 * squares);
}

}  // namespace cutspline
