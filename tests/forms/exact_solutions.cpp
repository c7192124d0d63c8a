#include "support/library.hpp"

namespace {

/// (0.3 + direction · x)^degree, which holds every monomial up to that degree.
template <int Dim>
struct Ridge {
  int degree;
  cs::Vector<Dim> direction = cs::Vector<Dim>::LinSpaced(0.6, -0.4);

  [[nodiscard]] double power(const cs::Point<Dim>& x, int less) const {
    return degree < less ? 0 : std::pow(0.3 + direction.dot(x), degree - less);
  }
  double operator()(const cs::Point<Dim>& x) const { return power(x, 0); }
  [[nodiscard]] cs::Vector<Dim> gradient(const cs::Point<Dim>& x) const {
    return degree * power(x, 1) * direction;
  }
  [[nodiscard]] cs::Matrix<Dim> hessian(const cs::Point<Dim>& x) const {
    return degree * (degree - 1) * power(x, 2) * direction * direction.transpose();
  }
};

/// Nitsche's method on the notch, strong data on one face, Robin on another, flux on the rest.
template <int Dim>
double ridge_error(int degree, cs::Index cells) {
  using Point = cs::Point<Dim>;
  const Ridge<Dim> u{degree};
  const auto outflow = [u](const Point& x, const Point& n) { return u.gradient(x).dot(n); };
  auto form = cs::diffusion<Dim>() + cs::nitsche<Dim>(cs::immersed_boundary, u) +
              cs::source<Dim>([u](const Point& x) { return -u.hessian(x).trace(); });
  const std::vector<cs::Face> faces = all_faces<Dim>();
  for (std::size_t k = 1; k < faces.size(); ++k) form += cs::flux<Dim>(faces[k], outflow);
  form += cs::robin<Dim>(faces[2], 1.0, u);
  return l2_error(cs::solve(notched_box<Dim>(degree, cells), form, {{faces[0], u}}), u);
}

}  // namespace

TEST_CASE("polynomials of the spline's degree are reproduced", "[forms]") {
  for (int degree = 1; degree <= 6; ++degree) CHECK(ridge_error<2>(degree, 9) < 1e-9);
  for (int degree = 1; degree <= 3; ++degree) CHECK(ridge_error<3>(degree, 5) < 1e-9);
}

TEST_CASE("a projection reproduces polynomials", "[forms]") {
  for (int degree = 1; degree <= 6; ++degree) {
    const Ridge<2> u{degree};
    const auto found = cs::project(notched_box<2>(degree, 10), u);
    CHECK(l2_error(found, u) < 1e-9);
    CHECK((found.gradient({0.31, 0.32}) - u.gradient({0.31, 0.32})).norm() < 1e-7);
  }
}

TEST_CASE("every pairing of value and gradient has its place and sign", "[forms]") {
  const Ridge<2> u{3};
  const cs::Matrix<2> a{{2, 0.7}, {-0.2, 1}};
  const cs::Vector<2> b(0.5, -0.3);
  const Eigen::RowVector2d c(3, 1);
  const auto f = [=](const cs::Point<2>& x) {
    return -(a * u.hessian(x)).trace() + (c.transpose() - b).dot(u.gradient(x)) + 2 * u(x);
  };
  const auto outflow = [=](const cs::Point<2>& x, const cs::Vector<2>& n) {
    return n.dot(a * u.gradient(x) + b * u(x));
  };
  auto form = cs::second_order<2>({a, b, c, 2.0}) + cs::source<2>(f) +
              cs::nitsche<2>(cs::immersed_boundary, u);
  for (const cs::Face face : all_faces<2>()) form += cs::flux<2>(face, outflow);
  const auto found = cs::solve(notched_box<2>(3, 16), form);
  CHECK_FALSE(found.report().symmetric);
  CHECK(l2_error(found, u) < 1e-9);
}

TEST_CASE("an anisotropic body under a uniform stress takes the strain of Hooke's law", "[forms]") {
  Random random(10);
  const cs::Matrix<6> root = random_vector(random, 36).reshaped(6, 6);
  const cs::Matrix<6> stiffness = root * root.transpose() + cs::Matrix<6>::Identity();
  const cs::Matrix<3> g = random_vector(random, 9).reshaped(3, 3);
  const cs::Vector<6> s = stiffness * cs::Vector<6>(g(0, 0), g(1, 1), g(2, 2), g(1, 2) + g(2, 1),
                                                    g(0, 2) + g(2, 0), g(0, 1) + g(1, 0));
  const cs::Matrix<3> stress{{s[0], s[5], s[4]}, {s[5], s[1], s[3]}, {s[4], s[3], s[2]}};
  const auto exact = [g](const cs::Point<3>& x) -> cs::Vector<3> { return g * x; };
  auto form =
      cs::anisotropic_elasticity<3>(stiffness) + cs::nitsche<3, 3>(cs::immersed_boundary, exact);
  for (const cs::Face face : all_faces<3>()) {
    form += cs::traction<3>(face, [stress](const cs::Point<3>&, const cs::Vector<3>& n) {
      return cs::Vector<3>(stress * n);
    });
  }
  CHECK(l2_error(cs::solve(notched_box<3>(2, 4), form), exact) < 1e-9);
}

TEST_CASE("a ring under pressure meets Lame's solution in plane strain and stress", "[forms]") {
  const auto ring = cs::ball<2>({0, 0}, 0.9) - cs::ball<2>({0, 0}, 0.45).named("bore");
  const auto domain = cs::immerse(unit_space<2>(4, 20), ring);
  for (const cs::Plane plane : {cs::Plane::strain, cs::Plane::stress}) {
    const auto poisson = [](const cs::Point<2>&) { return 0.25; };
    const cs::IsotropicMaterial<2> steel{.young = 200.0, .poisson = poisson, .plane = plane};
    const auto u = cs::solve(domain, cs::elasticity(steel) + cs::pressure<2>("bore", 3.0),
                             {{.face = {0, cs::Side::lower}, .components = {0}},
                              {.face = {1, cs::Side::lower}, .components = {1}}});
    // At r = 0.6 the radial and hoop stresses are 1 ∓ 0.81 / r².
    const cs::Point<2> x(0.6, 0);
    const cs::Vector<3> exact(-1.25, 3.25, plane == cs::Plane::strain ? 0.5 : 0);
    const cs::Matrix<3> stress = cs::stress(steel, x, u.gradient(x));
    CHECK((stress.diagonal() - exact).norm() < 1e-3);
    CHECK(std::abs(u(x)[0] - 0.6 * (exact[1] - 0.25 * (exact[0] + exact[2])) / 200) < 1e-7);
    const double differences = (exact - cs::Vector<3>(exact[1], exact[2], exact[0])).squaredNorm();
    CHECK(std::abs(cs::von_mises(stress) - std::sqrt(differences / 2)) < 1e-3);
  }
}

TEST_CASE("a penalty's error is its flux over its stiffness", "[forms]") {
  const auto disc = cs::immerse(unit_space<2>(2, 8), cs::ball<2>({0.5, 0.5}, 0.4));
  const auto u = cs::solve(disc, cs::diffusion<2>() + cs::source<2>(4.0) +
                                     cs::penalty<2>(cs::immersed_boundary, 1000, 5.0));
  CHECK(std::abs(u({0.5, 0.5}) - (5 + 0.16 + 0.8 / 1000)) < 1e-9);
}

TEST_CASE("a map turns the box into a ring sector", "[forms]") {
  const auto position = [](const cs::Point<2>& x) {
    return cs::Point<2>((1 + x[0]) * std::cos(x[1]), (1 + x[0]) * std::sin(x[1]));
  };
  const auto jacobian = [](const cs::Point<2>& x) {
    return cs::Matrix<2>{{std::cos(x[1]), -(1 + x[0]) * std::sin(x[1])},
                         {std::sin(x[1]), (1 + x[0]) * std::cos(x[1])}};
  };
  const auto domain = cs::immerse(unit_space<2>(4, 16), cs::half_space<2>({0.77, 0}, {1, 0}),
                                  {.map = {position, jacobian}});
  const double area = (1.77 * 1.77 - 1) / 2;
  CHECK(std::abs(cs::integrate(domain, [](const cs::Point<2>&) { return 1.0; }) - area) < 1e-12);
  CHECK(std::abs(cs::assemble_load(domain, cs::flux<2>(cs::immersed_boundary, 1.0)).sum() - 1.77) <
        1e-12);

  // The product of the physical coordinates is harmonic.
  const auto exact = [=](const cs::Point<2>& x) { return position(x).prod(); };
  const auto outflow = [=](const cs::Point<2>& x, const cs::Vector<2>& n) {
    return position(x).reverse().dot(n);
  };
  const auto form = cs::diffusion<2>() + cs::nitsche<2>(cs::immersed_boundary, exact) +
                    cs::flux<2>(cs::Face{1, cs::Side::lower}, outflow) +
                    cs::flux<2>(cs::Face{1, cs::Side::upper}, outflow);
  const auto u = cs::solve(domain, form, {{{0, cs::Side::lower}, exact}});
  CHECK(l2_error(u, exact) < 1e-7);
  CHECK((u.gradient({0.3, 0.6}) - position({0.3, 0.6}).reverse()).norm() < 1e-5);
}

TEST_CASE("Newton's method converges quadratically with a field as coefficient", "[forms]") {
  // −div((1 + u) ∇u) = f, with u = 0.16 − r².
  const auto disc = cs::immerse(unit_space<2>(2, 8), cs::ball<2>({0.5, 0.5}, 0.4));
  const auto exact = [](const cs::Point<2>& x) { return 0.16 - (x.array() - 0.5).square().sum(); };
  const auto f = [=](const cs::Point<2>& x) { return 4 * (0.84 + 2 * exact(x)); };
  cs::Field<2> u(disc, Eigen::VectorXd::Zero(disc.function_count()));
  const cs::Constraints<2> constraints(disc);
  for (int step = 0; step < 4; ++step) {
    const auto slope = [u](const cs::Point<2>& x) { return u.gradient(x); };
    const auto lag = [u](const cs::Point<2>& x) -> cs::Vector<2> { return u(x) * u.gradient(x); };
    const auto form = cs::diffusion<2>() + cs::diffusion<2>(u) + cs::source<2>(f) +
                      cs::second_order<2>({.gradient_value = slope}) + cs::gradient_source<2>(lag) +
                      cs::nitsche<2>(cs::immersed_boundary);
    u = cs::Solver<2>(cs::assemble<cs::RowGaussAssembly>(disc, form), constraints)
            .solve(cs::assemble_load(disc, form));
  }
  CHECK(l2_error(u, exact) < 1e-10);
}
