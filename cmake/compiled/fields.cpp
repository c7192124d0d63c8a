#include "cutspline/fields/field.ipp"
#include "cutspline/fields/integrate.ipp"
#include "instantiate.hpp"

namespace cutspline::detail {

CUTSPLINE_IN_2D_AND_3D(evaluate);
CUTSPLINE_IN_2D_AND_3D(sum_over_volume);
CUTSPLINE_IN_2D_AND_3D(sum_over_boundary);

}  // namespace cutspline::detail
