#include "cutspline/analysis/grading.ipp"
#include "cutspline/analysis/marking.ipp"
#include "cutspline/analysis/stress_trend.ipp"
#include "cutspline/estimation/error_estimate.ipp"
#include "instantiate.hpp"

namespace cutspline {

CUTSPLINE_IN_2D_AND_3D(detail::prepare_estimate_of);
CUTSPLINE_IN_2D_AND_3D(detail::with_slots_opened);
CUTSPLINE_IN_2D_AND_3D(detail::estimate_of);
CUTSPLINE_IN_2D_AND_3D(detail::marked_with);
CUTSPLINE_FUNCTION(graded_space<3>);
CUTSPLINE_IN_2D_AND_3D(stress_trend);
CUTSPLINE_IN_2D_AND_3D(unresolved_peak);

}  // namespace cutspline
