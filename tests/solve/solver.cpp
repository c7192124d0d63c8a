#include <algorithm>
#include <atomic>

#include "support/library.hpp"

TEST_CASE("iterations do not grow with the degree or the grid", "[solve]") {
  const auto form = cs::elasticity<2>({.young = 1, .poisson = 0.3}) + cs::body_force<2>({1, 0});
  for (const int degree : {2, 5}) {
    for (const int cells : {30, 60}) {
      const auto u = cs::solve(notched_box<2>(degree, cells), form, {{{0, cs::Side::lower}}});
      CAPTURE(degree, cells);
      CHECK((u.report().symmetric && !u.report().factorized));
      CHECK(u.report().iterations <= 60);
    }
  }
}

TEST_CASE("the matrix-free solve equals the stored one", "[solve]") {
  const auto domain = notched_box<2>(3, 24);
  const auto young = [](const cs::Point<2>& x) { return 1 + x[0] * x[1]; };
  const auto form = cs::elasticity<2>({.young = young, .poisson = 0.3}) +
                    cs::body_force<2>({0, -1}) + cs::nitsche<2, 2>(cs::immersed_boundary);
  const auto stored = cs::solve(domain, form);
  const auto free = cs::Solver<2, 2>(cs::matrix_free(domain, form), cs::Constraints<2, 2>(domain))
                        .solve(cs::assemble_load(domain, form));
  CHECK_FALSE(stored.report().symmetric);
  CHECK(l2_error(free, stored) < 1e-8 * l2_error(stored, {}));
}

TEST_CASE("a slender beam at an angle meets beam theory", "[solve]") {
  const double depth = 0.01;
  const double angle = 0.6;
  const auto beam =
      cs::cuboid<2>({0, 0}, {1, depth}, {"root", "tip"}).rotated(angle).translated({0.1, 0.1});
  const cs::Vector<2> along(std::cos(angle), std::sin(angle));
  const cs::Vector<2> across(-along[1], along[0]);
  const auto u = cs::solve(cs::immerse(unit_space<2>(3, 100), beam),
                           cs::elasticity<2>({.young = 1e6, .poisson = 0}) +
                               cs::nitsche<2, 2>("root") + cs::traction<2>("tip", across));
  const double deflection = u(cs::Point<2>(0.1, 0.1) + along + depth / 2 * across).dot(across);
  CHECK(std::abs(deflection / (4e-6 / depth / depth) - 1) < 1e-3);
}

TEST_CASE("a lattice under a uniform pressure shrinks uniformly", "[solve]") {
  const auto domain = cs::immerse(unit_space<3>(2, 6), cs::schwarz_p_sheet(1.0, 0.5));
  auto form = cs::elasticity<3>({.young = 1, .poisson = 0.25}) +
              cs::pressure<3>(cs::immersed_boundary, 2.0);
  std::vector<cs::Dirichlet<3, 3>> planes;
  for (int axis = 0; axis < 3; ++axis) {
    form += cs::pressure<3>(cs::Face{axis, cs::Side::upper}, 2.0);
    planes.push_back({.face = {axis, cs::Side::lower}, .components = {axis}});
  }
  CHECK(l2_error(cs::solve(domain, form, planes),
                 [](const cs::Point<3>& x) -> cs::Vector<3> { return -x; }) < 1e-7);
}

TEST_CASE("an indefinite problem solves", "[solve]") {
  const auto exact = [](const cs::Point<2>& x) { return std::sin(6 * x[0] + 8 * x[1]); };
  std::vector<cs::Dirichlet<2>> faces;
  for (const cs::Face face : all_faces<2>()) faces.push_back({face, exact});
  const auto form =
      cs::diffusion<2>() + cs::mass<2>(-100.0) + cs::nitsche<2>(cs::immersed_boundary, exact);
  CHECK(l2_error(cs::solve(notched_box<2>(4, 32), form, faces), exact) < 1e-5);
}

TEST_CASE("a body that is not held, or a loose piece, is named as such", "[solve]") {
  const auto solid = cs::elasticity<2>({.young = 1, .poisson = 0.3}) + cs::body_force<2>({0, -1});
  const auto domain = notched_box<2>(2, 8);
  CHECK_THROWS_WITH(cs::solve(domain, cs::diffusion<2>()), says("the body is not held"));
  CHECK_THROWS_WITH(cs::solve(domain, solid), says("3 of its 3 rigid motions"));
  CHECK_THROWS_WITH(cs::solve(domain, solid, {{.face = {0, cs::Side::lower}, .components = {0}}}),
                    says("1 of its 3 rigid motions"));

  // The island is near enough to share functions with the held body.
  const auto parts = cs::half_space<2>({0.48, 0}, {1, 0}) | cs::ball<2>({0.75, 0.5}, 0.1);
  CHECK_THROWS_WITH(
      cs::solve(cs::immerse(unit_space<2>(3, 16), parts), solid, {{{0, cs::Side::lower}}}),
      says("a loose piece of material"));
}

TEST_CASE("a solver that does not converge says so", "[solve]") {
  const auto domain = notched_box<2>(2, 30);
  const auto form = cs::elasticity<2>({.young = 1, .poisson = 0.3}) + cs::body_force<2>({0, -1});
  const std::vector<cs::Dirichlet<2, 2>> wall{{{0, cs::Side::lower}}};
  CHECK_THROWS_AS(cs::solve(domain, form, wall, {.max_iterations = 2}), cs::NotConverged);
  CHECK_THROWS_WITH(cs::solve(domain, form, wall, {.tolerance = 0}), says("tolerance"));
}

TEST_CASE("a solve reports the cells whose quadrature missed its tolerance", "[solve]") {
  // The kink runs along y = 0.6 from x = 0.6 to 0.55, through one column of three cells.
  const auto wedge = [](const cs::Point<3>& x) { return std::max(x[0] + 0.05 * x[2], x[1]) - 0.6; };
  const auto immersed = [&] { return cs::immerse(unit_space<3>(1, 3), wedge); };
  const auto form = cs::mass<3>() + cs::source<3>(1.0);
  const auto domain = immersed();
  CHECK(cs::solve(domain, form).report().inaccurate_cells == 3);
  cs::Solver<3> solver(cs::assemble(domain, form), cs::Constraints<3>(immersed()));
  CHECK(solver.solve(cs::assemble_load(domain, form)).report().inaccurate_cells == 3);
  CHECK(domain.accuracy().cells.size() == 3);
  CHECK(cs::solve(notched_box<3>(1, 3), form).report().inaccurate_cells == 0);
}

TEST_CASE("the report makes no rule of its own", "[solve]") {
  std::atomic<int> calls = 0;
  const auto disc = [&](const cs::Point<2>& x) { return ++calls, x.norm() - 0.7; };
  const auto domain = cs::immerse(unit_space<2>(2, 8), disc);
  const auto form = cs::mass<2>() + cs::source<2>(1.0);
  cs::Solver<2> solver(cs::assemble(domain, form), cs::Constraints<2>(domain));
  const Eigen::VectorXd load = cs::assemble_load(domain, form);
  calls = 0;
  CHECK(solver.solve(load).report().inaccurate_cells == 0);
  CHECK(calls == 0);
}
