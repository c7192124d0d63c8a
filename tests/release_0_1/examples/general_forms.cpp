// Two equations from their coefficients alone, on a ring: advection-diffusion-reaction, and
// elasticity of a fibre composite.
#include <cmath>
#include <cstdio>
#include <cutspline/cutspline.hpp>

namespace cs = cutspline;
using Point = cs::Point<2>;

namespace {

/// -div(A ∇u) + b · ∇u + 2 u = f, with a whirl as b and the solution exp(x + y).
void transport(const cs::Domain<2>& ring) {
  const cs::Matrix<2> A{{1.0, 0.2}, {0.2, 0.5}};
  const auto b = [](const Point& x) { return cs::Matrix<1, 2>(-5 * x[1], 5 * x[0]); };
  const auto exact = [](const Point& x) { return std::exp(x[0] + x[1]); };
  const auto f = [=](const Point& x) { return (b(x).sum() + 2 - A.sum()) * exact(x); };
  const auto u = cs::solve(
      ring, cs::second_order<2>({.gradient_gradient = A, .value_gradient = b, .value_value = 2.0}) +
                cs::source<2>(f) + cs::nitsche<2>(cs::immersed_boundary, exact));
  std::printf("concentration = %.10f, exactly %.10f\n", u({0.5, 0.5}), exact({0.5, 0.5}));
}

/// A uniform pressure gives the uniform strain C⁻¹ σ, which here includes shear.
void composite(const cs::Domain<2>& ring) {
  const cs::Matrix<3> C{{90, 25, 30}, {25, 30, 12}, {30, 12, 28}};
  const cs::Vector<3> strain = C.inverse() * cs::Vector<3>(-1, -1, 0);
  const auto exact = [=](const Point& x) {
    return cs::Vector<2>(strain[0] * x[0] + strain[2] * x[1], strain[1] * x[1]);
  };
  const auto u = cs::solve(ring, cs::anisotropic_elasticity<2>(C) + cs::pressure<2>("rim", 1.0) +
                                     cs::nitsche<2, 2>("hub", exact));
  std::printf("displacement = %.10f, exactly %.10f\n", u({0, 1})[0], exact({0, 1})[0]);
}

}  // namespace

int main() {
  const auto space = cs::uniform_space<2, 4>({{-1.1, -1.1}, {1.1, 1.1}}, {20, 20});
  const auto ring = cs::immerse(
      space, cs::ball<2>({0, 0}, 1).named("rim") - cs::ball<2>({0, 0}, 0.4).named("hub"));
  transport(ring);
  composite(ring);
}
