#pragma once

#include <vector>

#include "cutspline/estimation/error_estimate.hpp"

namespace cutspline {

namespace detail {

/// `marked_cells` for a share that may be zero, with the cells at some more places.
template <int Dim>
[[nodiscard]] std::vector<LevelCell<Dim>> marked_with(const Domain<Dim>& domain,
                                                      const ErrorEstimate& estimate, double share,
                                                      const std::vector<Index>& more);

}  // namespace detail

/// For `refined`: the fewest cells that hold a share of an estimated error, and with each enough
/// neighbours that refining them adds functions. Throws `InvalidArgument` unless the estimate is of
/// this domain and the share lies in (0, 1].
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] std::vector<LevelCell<Dim>> marked_cells(const Domain<Dim>& domain,
                                                       const ErrorEstimate& estimate,
                                                       double share) {
  if (!(share > 0 && share <= 1))
    detail::fail("the share of the error to mark is ", share, ": it must lie in (0, 1]");
  return detail::marked_with(domain, estimate, share, {});
}

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/marking.ipp"
#endif
