#include "cutspline/analysis/grid_fitting.ipp"
#include "cutspline/analysis/measures.ipp"
#include "cutspline/analysis/peaks.ipp"
#include "cutspline/analysis/reactions.ipp"
#include "cutspline/analysis/strain_energy.ipp"
#include "instantiate.hpp"

namespace cutspline {

CUTSPLINE_IN_2D_AND_3D(fit_grid);
CUTSPLINE_IN_2D_AND_3D(cell_size_for);
CUTSPLINE_IN_2D_AND_3D(least_memory);
CUTSPLINE_IN_2D_AND_3D(material_volume);
CUTSPLINE_IN_2D_AND_3D(boundary_area);
CUTSPLINE_IN_2D_AND_3D(support_reactions);
CUTSPLINE_IN_2D_AND_3D(detail::append_samples);
CUTSPLINE_IN_2D_AND_3D(sample_points);
CUTSPLINE_IN_2D_AND_3D(peak_of);
CUTSPLINE_IN_2D_AND_3D(strain_energy);
CUTSPLINE_IN_2D_AND_3D(detail::sum_reactions);

}  // namespace cutspline
