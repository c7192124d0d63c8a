#include "cutspline/domain/domain.ipp"
#include "cutspline/core/memory.ipp"
#include "cutspline/domain/placement.ipp"
#include "cutspline/geometry/mass_properties.ipp"
#include "cutspline/geometry/user_rule.ipp"
#include "instantiate.hpp"

namespace cutspline {

template class Domain<2>;
template class Domain<3>;
CUTSPLINE_IN_2D_AND_3D(mass_properties);
CUTSPLINE_IN_2D_AND_3D(detail::geometry_of);
CUTSPLINE_IN_2D_AND_3D(detail::everywhere);
CUTSPLINE_IN_2D_AND_3D(detail::check_origin);
CUTSPLINE_IN_2D_AND_3D(detail::count_inaccurate_cells);
CUTSPLINE_IN_2D_AND_3D(gauss_placement);
CUTSPLINE_IN_2D_AND_3D(patch_placement);
CUTSPLINE_IN_2D_AND_3D(global_placement);
CUTSPLINE_IN_2D_AND_3D(individual_placement);

}  // namespace cutspline
