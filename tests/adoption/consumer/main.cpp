#include <atomic>
#include <cmath>
#include <cstdio>
#include <cutspline/cutspline.hpp>
#include <numbers>

#ifdef _OPENMP
#include <omp.h>
#endif

double area_by_mass_matrix(const cutspline::Domain<2, 2>& domain,
                           const cutspline::Coefficient<2>& density);

int main() {
  std::atomic<bool> threads_as_asked = true;
#ifdef _OPENMP
  omp_set_num_threads(2);
  threads_as_asked = false;
#endif
  const auto one = [&](const cutspline::Point<2>& /*x*/) {
#ifdef _OPENMP
    if (omp_in_parallel() != 0) threads_as_asked = true;
#endif
    return 1.0;
  };
  const auto space = cutspline::uniform_space<2, 2>({{0, 0}, {2, 2}}, {7, 7});
  const double area =
      area_by_mass_matrix(cutspline::immerse(space, cutspline::ball<2>({0, 0}, 1)), one);
  std::printf("area = %.12f, exactly %.12f\n", area, std::numbers::pi / 4);
  return std::abs(area - std::numbers::pi / 4) < 1e-9 && threads_as_asked ? 0 : 1;
}
