#pragma once

#include <optional>
#include <vector>

#include "cutspline/analysis/selections.hpp"

namespace cutspline {

/// The domain's space, with cells that thin towards each narrow strip that runs along an axis, such
/// as a support on an edge. The material yields around a strip on every scale down to its width.
/// Halving cells would double their number for each scale, and grading adds only a layer. It gives
/// nothing if the surfaces have no such strip, or so many that the grid would grow thirtyfold.
template <int Dim>
  requires(Dim == 3)
[[nodiscard]] std::optional<Space<Dim>> graded_space(
    const Domain<Dim>& domain, const std::vector<SelectedSurface<Dim>>& surfaces);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/grading.ipp"
#endif
