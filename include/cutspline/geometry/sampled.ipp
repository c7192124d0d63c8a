#pragma once

#include <utility>

#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/implicit/sampled_function.hpp"
#include "cutspline/geometry/sampled.hpp"

namespace cutspline::detail::implicit {

CUTSPLINE_INLINE SharedFunction sampled_function(const MultiIndex<3>& counts, const Triple& spacing,
                                                 List<double> values) {
  return share<const SampledFunction>(counts, spacing, std::move(values));
}

}  // namespace cutspline::detail::implicit
