// -div(k ∇u) = f on a flower, with u given on its boundary by Nitsche's method. The error falls
// like h^(p+1) in L² and like h^p in H¹.
#include <cmath>
#include <cstdio>
#include <cutspline/cutspline.hpp>

namespace cs = cutspline;
using Point = cs::Point<2>;

int main() {
  const auto flower = [](const Point& x) {
    return x.squaredNorm() - 0.5 + std::pow(x[0], 3) / 3 - x[0] * x[1] * x[1];
  };
  const auto shape = cs::level_set<2>(flower) & cs::ball<2>({0, 0}, 0.98);
  const auto exact = [](const Point& x) { return std::sin(3 * x[0] + 4 * x[1]); };
  const auto slope = [](const Point& x) { return std::cos(3 * x[0] + 4 * x[1]); };
  const auto k = [](const Point& x) { return std::exp(x[0]); };
  const auto f = [=](const Point& x) { return k(x) * (25 * exact(x) - 3 * slope(x)); };
  const auto form =
      cs::diffusion<2>(k) + cs::source<2>(f) + cs::nitsche<2>(cs::immersed_boundary, exact);
  const auto squared_errors = [=](const Point& x, double u, const cs::Vector<2>& gradient) {
    return cs::Vector<2>(std::pow(u - exact(x), 2),
                         (gradient - slope(x) * cs::Vector<2>(3, 4)).squaredNorm());
  };

  const Point probe(0.2, 0.1);
  double at_probe = 0;
  std::puts("degree  cells  L2 error  rate  H1 error  rate");
  for (int degree = 1; degree <= 4; ++degree) {
    cs::Vector<2> before;
    for (int cells = 16; cells <= 64; cells *= 2) {
      const auto space = cs::uniform_space<2>({{-1, -1}, {1, 1}}, {cells, cells}, degree);
      const auto u = cs::solve(cs::immerse(space, shape), form);
      const cs::Vector<2> errors = cs::integrate(u, squared_errors).cwiseSqrt();
      std::printf("%6d  %5d", degree, cells);
      for (int norm = 0; norm < 2; ++norm) {
        std::printf("  %.2e", errors[norm]);
        if (cells == 16) std::printf("     -");
        if (cells > 16) std::printf("  %.2f", std::log2(before[norm] / errors[norm]));
      }
      std::puts("");
      before = errors;
      at_probe = u(probe);
    }
  }
  std::printf("u(0.2, 0.1) = %.10f, exactly %.10f\n", at_probe, exact(probe));
}
