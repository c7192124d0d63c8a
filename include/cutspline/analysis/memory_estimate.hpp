#pragma once

#include "cutspline/domain/domain.hpp"

namespace cutspline {

/// About how many bytes a program takes at its peak if it forms a symmetric problem with so
/// many components and constant coefficients by `assemble_compact`, and solves it with the default
/// solver. No matrix is formed here. Throws `TooLarge` if not even the plan fits.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] double estimate_memory(const Domain<Dim>& domain, int components);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/memory_estimate.ipp"
#endif
