#include "cutspline/geometry/surface_patch.ipp"
#include "cutspline/geometry/triangle_surface.ipp"
#include "cutspline/io/stl.ipp"
