#include "cutspline/refinement/refine.ipp"
#include "instantiate.hpp"

namespace cutspline {

CUTSPLINE_IN_2D_AND_3D(cells_near);
CUTSPLINE_IN_2D_AND_3D(detail::hierarchy_of);
CUTSPLINE_IN_2D_AND_3D(detail::refined_parts);
CUTSPLINE_IN_2D_AND_3D(detail::prolonged_coefficients);

}  // namespace cutspline
