#include <cutspline/cutspline.hpp>

double area_by_mass_matrix(const cutspline::Domain<2>& domain) {
  return cutspline::assemble(domain, cutspline::mass<2>()).sum();
}
