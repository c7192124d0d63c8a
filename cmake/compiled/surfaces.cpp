#include "cutspline/geometry/triangle_surface.ipp"
#include "cutspline/io/stl.ipp"
