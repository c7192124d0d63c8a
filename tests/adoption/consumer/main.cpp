#include <cmath>
#include <cstdio>
#include <cutspline/cutspline.hpp>
#include <numbers>

double area_by_mass_matrix(const cutspline::Domain<2>& domain);

int main() {
  const auto space = cutspline::uniform_space<2, 2>({{0, 0}, {2, 2}}, {7, 7});
  const double area = area_by_mass_matrix(cutspline::immerse(space, cutspline::ball<2>({0, 0}, 1)));
  std::printf("area = %.12f, exactly %.12f\n", area, std::numbers::pi / 4);
  return std::abs(area - std::numbers::pi / 4) < 1e-9 ? 0 : 1;
}
