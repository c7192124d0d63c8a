#include "cutspline/analysis/selections.ipp"
#include "cutspline/analysis/attached_part.ipp"
#include "cutspline/analysis/moment_load.ipp"
#include "cutspline/analysis/rigid_motion.ipp"
#include "cutspline/analysis/surface_data.ipp"
#include "cutspline/domain/selector.ipp"
#include "cutspline/forms/sliding.ipp"
#include "instantiate.hpp"

namespace cutspline {

CUTSPLINE_IN_2D_AND_3D(attached_part);
CUTSPLINE_IN_2D_AND_3D(unresolved_share);
CUTSPLINE_IN_2D_AND_3D(resolving);
CUTSPLINE_FUNCTION(relative_to_supports<3>);
CUTSPLINE_FUNCTION(moment_traction<3>);
CUTSPLINE_FUNCTION(nearest_material_point<3>);
CUTSPLINE_FUNCTION(select_face<3>);
CUTSPLINE_IN_2D_AND_3D(detail::filter_chooser);
CUTSPLINE_IN_2D_AND_3D(detail::shape_chooser);
CUTSPLINE_FUNCTION(detail::patch_chooser<3>);
CUTSPLINE_IN_2D_AND_3D(detail::sliding_methods);
template SelectedSurface<2> select_surface<2>(const Domain<2>&, const Selector<2>&);
template SelectedSurface<3> select_surface<3>(const Domain<3>&, const Selector<3>&);
template SelectedSurface<2> select_surface<2>(const Domain<2>&, const Boundary<2>::Filter&);
template SelectedSurface<3> select_surface<3>(const Domain<3>&, const Boundary<3>::Filter&);

}  // namespace cutspline
