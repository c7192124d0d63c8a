#include "cutspline/geometry/primitives.ipp"
#include "cutspline/geometry/sampled.ipp"
#include "cutspline/geometry/shape.ipp"
#include "instantiate.hpp"

namespace cutspline::detail::implicit {

CUTSPLINE_IN_2D_AND_3D(geometry_of);

}  // namespace cutspline::detail::implicit
