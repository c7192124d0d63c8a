#include "cutspline/rules/weighted_quadrature.ipp"
#include "cutspline/spline/basis.ipp"
#include "cutspline/spline/subdivision.ipp"
