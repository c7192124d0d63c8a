#pragma once

#include "cutspline/analysis/selections.hpp"
#include "cutspline/forms/coefficient.hpp"

namespace cutspline {

/// The traction that gives a surface a moment and no force. It grows linearly from the centroid, as
/// in the bending of a beam and the torsion of a round shaft.
[[nodiscard]] CUTSPLINE_INLINE Coefficient<3, 3> moment_traction(const Domain<3>& domain,
                                                                 const SelectedSurface<3>& surface,
                                                                 const Vector<3>& moment);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/moment_load.ipp"
#endif
