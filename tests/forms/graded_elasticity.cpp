#include "support/library.hpp"

namespace {

/// u = amplitude · sin(wave · x) in a solid whose modulus and Poisson's ratio both vary.
template <int Dim>
struct GradedSolid {
  using Point = cs::Point<Dim>;
  Point amplitude = Point::LinSpaced(1, -0.7);
  Point wave = Point::LinSpaced(3, 2);
  Point grading = Point::LinSpaced(1.2, -0.6);
  double poisson_slope = 0;

  [[nodiscard]] double young(const Point& x) const { return std::exp(grading.dot(x)); }
  [[nodiscard]] double poisson(const Point& x) const { return 0.2 + poisson_slope * x[1]; }
  [[nodiscard]] Point displacement(const Point& x) const {
    return amplitude * std::sin(wave.dot(x));
  }

  /// Hooke's law, written out here so that it shares nothing with the library's.
  [[nodiscard]] cs::Matrix<Dim> stress(const Point& x) const {
    const cs::Matrix<Dim> gradient = amplitude * wave.transpose() * std::cos(wave.dot(x));
    const double nu = poisson(x);
    return young(x) / (1 + nu) *
           ((gradient + gradient.transpose()) / 2 +
            nu / (1 - 2 * nu) * gradient.trace() * cs::Matrix<Dim>::Identity());
  }

  /// −div σ, by differences of fourth order, which are right to about 1e-10.
  [[nodiscard]] Point force(const Point& x) const {
    constexpr double step = 1e-3;
    Point sum = Point::Zero();
    for (int d = 0; d < Dim; ++d) {
      for (const auto& [steps, weight] : {std::pair(1, 8), {-1, -8}, {2, -1}, {-2, 1}}) {
        sum -= weight / (12 * step) * stress(x + steps * step * Point::Unit(d)).col(d);
      }
    }
    return sum;
  }

  /// Held on the notch, with the exact traction on every face.
  [[nodiscard]] double error(int degree, cs::Index cells) const {
    cs::IsotropicMaterial<Dim> material{.young = [this](const Point& x) { return young(x); },
                                        .poisson = poisson(Point::Zero())};
    if (poisson_slope != 0) material.poisson = [this](const Point& x) { return poisson(x); };
    const cs::Coefficient<Dim, Dim> exact = [this](const Point& x) { return displacement(x); };
    const cs::Coefficient<Dim, Dim> traction = [this](const Point& x, const Point& n) -> Point {
      return stress(x) * n;
    };
    auto form = cs::elasticity<Dim>(material) +
                cs::nitsche<Dim, Dim>(cs::immersed_boundary, exact) +
                cs::body_force<Dim>([this](const Point& x) { return force(x); });
    for (const cs::Face face : all_faces<Dim>()) form += cs::traction<Dim>(face, traction);
    return l2_error(cs::solve(notched_box<Dim>(degree, cells), form), exact);
  }
};

template <int Dim>
void check_graded_rate(double poisson_slope, int degree, cs::Index cells, cs::Index more) {
  const GradedSolid<Dim> solid{.poisson_slope = poisson_slope};
  const double coarse = solid.error(degree, cells);
  const double fine = solid.error(degree, more);
  CAPTURE(Dim, poisson_slope, degree, coarse, fine);
  CHECK(std::log(coarse / fine) / std::log(static_cast<double>(more) / static_cast<double>(cells)) >
        degree + 0.7);
}

}  // namespace

TEST_CASE("graded elasticity converges to a manufactured solution at the optimal rate", "[forms]") {
  for (const double poisson_slope : {0.0, 0.2}) {
    for (int degree = 1; degree <= 3; ++degree) check_graded_rate<2>(poisson_slope, degree, 16, 32);
    check_graded_rate<2>(poisson_slope, 4, 8, 16);  // finer grids reach the solver's tolerance
  }
  check_graded_rate<3>(0, 2, 6, 12);
  check_graded_rate<3>(0.2, 3, 10, 15);
  // Five cells are too few for these moduli, which get Gauss points. Those do better than the rate.
  const GradedSolid<3> solid{.poisson_slope = 0.2};
  CHECK(solid.error(3, 5) < std::pow(2, 3.7) * solid.error(3, 10));
}
