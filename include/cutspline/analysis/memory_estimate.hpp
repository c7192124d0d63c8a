#pragma once

#include "cutspline/domain/domain.hpp"

namespace cutspline {

/// About how many bytes a program takes at its peak if it assembles a symmetric problem with so
/// many components and solves it with the default solver. This call itself takes about as much as a
/// problem of one component.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] double estimate_memory(const Domain<Dim>& domain, int components);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/memory_estimate.ipp"
#endif
