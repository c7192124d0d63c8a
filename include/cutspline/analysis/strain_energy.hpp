#pragma once

#include "cutspline/fields/field.hpp"
#include "cutspline/forms/elasticity.hpp"

namespace cutspline {

/// ½ ∫ σ(u) : ε(u). It is several times faster for a constant material on a domain without a map.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] double strain_energy(const IsotropicMaterial<Dim>& material,
                                   const Field<Dim, Dim>& u);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/strain_energy.ipp"
#endif
