#pragma once

#include <type_traits>

#include "cutspline/analysis/selections.hpp"
#include "cutspline/forms/coefficient.hpp"

namespace cutspline {

/// The traction that gives a surface a moment and no force. It grows linearly from the centroid, as
/// in the bending of a beam and the torsion of a round shaft.
template <int Dim>
  requires(Dim == 3)
[[nodiscard]] Coefficient<Dim, Dim> moment_traction(
    const Domain<Dim>& domain, const SelectedSurface<Dim>& surface,
    const std::type_identity_t<Vector<Dim>>& moment);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/moment_load.ipp"
#endif
