#pragma once

#include <vector>

#include "cutspline/analysis/selections.hpp"
#include "cutspline/geometry/bounded_function.hpp"

namespace cutspline {

/// The same surface, with rules that also integrate some `values` on it, such as a pressure with a
/// small spot or a sharp edge. They may jump or kink only where one of the `breaks` is zero, and
/// their `Enclosure::hidden` should leave that out. All take the box's coordinates. What could not
/// be resolved is added to `accuracy.area_error`, as the area that bears so much at the mean value.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] SelectedSurface<Dim> resolving(const Domain<Dim>& domain,
                                             const SelectedSurface<Dim>& surface,
                                             const std::vector<BoundedFunction<Dim>>& values,
                                             const std::vector<BoundedFunction<Dim>>& breaks = {});

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/surface_data.ipp"
#endif
