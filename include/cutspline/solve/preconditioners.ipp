#pragma once

#include "cutspline/core/shared.hpp"
#include "cutspline/solve/band_inverse.hpp"
#include "cutspline/solve/preconditioners.hpp"

namespace cutspline {

namespace detail {

[[nodiscard]] inline Preconditioner band_inverse(const ReducedSystem& system,
                                                 BandInverse::Extent extent) {
  return Preconditioner(Shared<ApproximateInverse>(share<BandInverse>(*data_of(system), extent)));
}

}  // namespace detail

CUTSPLINE_INLINE Preconditioner BoxPreconditioner::set_up(const ReducedSystem& system) const {
  return detail::band_inverse(system, detail::BandInverse::Extent::band);
}

CUTSPLINE_INLINE Preconditioner DirectPreconditioner::set_up(const ReducedSystem& system) const {
  return detail::band_inverse(system, detail::BandInverse::Extent::all);
}

CUTSPLINE_INLINE Preconditioner DefaultPreconditioner::set_up(const ReducedSystem& system) const {
  return detail::band_inverse(system, detail::BandInverse::Extent::cheaper);
}

}  // namespace cutspline
