// -Δu = 1 on an ellipse with u = 0 on its boundary, on a grid that knows nothing of the ellipse.
#include <cutspline/cutspline.hpp>
#include <iostream>

namespace cs = cutspline;

int main() {
  const auto ellipse = [](const cs::Point<2>& x) { return x[0] * x[0] / 4 + x[1] * x[1] - 1; };
  const auto space = cs::uniform_space<2, 3>({{-2.1, -1.1}, {2.1, 1.1}}, {32, 16});
  const auto domain = cs::immerse(space, ellipse);

  const auto u = cs::solve(
      domain, cs::diffusion<2>() + cs::source<2>(1.0) + cs::nitsche<2>(cs::immersed_boundary, 0.0));

  std::cout.precision(10);
  std::cout << "u(0, 0) = " << u({0, 0}) << ", exactly 0.4\n";
  cs::write_vtu("poisson.vtu", domain, {{"u", u}});
}
