#include <cutspline/cutspline.hpp>

double area_by_mass_matrix(const cutspline::Domain<2, 2>& domain,
                           const cutspline::Coefficient<2>& density) {
  return cutspline::assemble(domain, cutspline::mass<2>(density)).sum();
}
