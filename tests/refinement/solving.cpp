#include "support/hierarchies.hpp"

using hierarchies::refine_at_random;

TEST_CASE("every kind of support holds a polynomial on a hierarchy", "[refinement]") {
  const auto exact = [](const cs::Point<2>& x) {
    return 1 + x[0] * x[0] - 3 * x[0] * x[1] + 2 * x[1] * x[1];
  };
  const auto flux = [](const cs::Point<2>& x, const cs::Vector<2>& n) {
    return cs::Vector<2>(2 * x[0] - 3 * x[1], 4 * x[1] - 3 * x[0]).dot(n);
  };
  for (int seed = 0; seed < 12; ++seed) {
    Random random(seed);
    const auto domain = refine_at_random(random, notched_box<2>(2 + seed % 2, 6), 5);
    const auto robin = [&](const cs::Point<2>& x, const cs::Vector<2>& n) {
      return flux(x, n) + 2 * exact(x);
    };
    const auto form = cs::diffusion<2>() + cs::source<2>(-6.0) +
                      cs::nitsche<2>(cs::immersed_boundary, exact) +
                      cs::flux<2>(cs::Face{0, cs::Side::upper}, flux) +
                      cs::robin<2>(cs::Face{1, cs::Side::lower}, 2.0, robin);
    const auto u =
        cs::solve(domain, form, {{{0, cs::Side::lower}, exact}, {{1, cs::Side::upper}, exact}});
    CAPTURE(seed);
    CHECK(l2_error(u, exact) < 1e-9);
  }
}

TEST_CASE("Dirichlet data are met as closely as the finest cells allow", "[refinement]") {
  const auto wave = [](const cs::Point<2>& x) { return std::sin(20 * x[1]); };
  cs::HierarchicalSpace space(unit_space<2>(2, 4));
  const auto domain = cs::uncut(space.refine({{0, 0}, {0, 1}}, 5));
  const auto u = cs::solve(domain, cs::diffusion<2>(), {{{0, cs::Side::lower}, wave}});
  for (const double y : {0.0, 0.31, 0.5, 0.77}) CHECK(std::abs(u({0, y}) - wave({0, y})) < 1e-4);
}

TEST_CASE("a map and a graded material work on a hierarchy", "[refinement]") {
  const cs::Map<2> shear{
      [](const cs::Point<2>& x) { return cs::Point<2>(2 * x[0] + x[1], x[1]); },
      [](const cs::Point<2>&) { return (cs::Matrix<2>() << 2, 1, 0, 1).finished(); }};
  Random random(2);
  const auto domain = refine_at_random(
      random, cs::immerse(unit_space<2>(3, 8), cs::ball<2>({0.5, 0.5}, 0.45), {.map = shear}), 3);
  const auto exact = [](const cs::Point<2>& x) { return 2 * x[0] + x[1]; };
  const auto form = cs::diffusion<2>([](const cs::Point<2>& x) { return 1 + x[1]; }) +
                    cs::nitsche<2>(cs::immersed_boundary, exact);
  const auto u = cs::solve(domain, form);
  CHECK(l2_error(u, exact) < 1e-6);
  CHECK((u.gradient({0.4, 0.6}) - cs::Vector<2>(1, 0)).norm() < 1e-5);
}

TEST_CASE("multigrid needs no more iterations on deeper hierarchies", "[refinement]") {
  using Hole = hierarchies::Hole<2>;
  auto domain = Hole::domain(2, 16);
  for (int depth = 1; depth <= 6; ++depth) {
    domain = cs::refined(domain, cs::cells_near(domain, cs::immersed_boundary, 2));
    if (depth % 3 != 0) continue;
    const cs::Constraints<2, 2> constraints(domain, Hole::symmetry());
    const auto matrix = cs::assemble_compact(domain, Hole::form());
    const Eigen::VectorXd load = cs::assemble_load(domain, Hole::form());
    const auto direct = cs::Solver(matrix, constraints, {}, cs::DirectPreconditioner{}).solve(load);
    cs::Solver multigrid(matrix, constraints, {}, cs::MultigridPreconditioner{});
    const auto u = multigrid.solve(load);
    CAPTURE(depth, constraints.unknown_count());
    CHECK(u.report().preconditioner == cs::PreconditionerKind::multigrid);
    CHECK(u.report().iterations <= 20);
    CHECK((u.coefficients() - direct.coefficients()).norm() < 1e-7 * u.coefficients().norm());
    CHECK(multigrid.solve(load, direct).report().iterations <= 1);
    CHECK_THROWS_WITH(cs::Solver(matrix, constraints, {}, cs::BoxPreconditioner{}),
                      says("one tensor grid"));
  }
}

TEST_CASE("loose pieces and reactions are found on a hierarchy", "[refinement]") {
  const auto bar = cs::cuboid<2>({0.1, 0.1}, {0.9, 0.4}, {"left", "right", "", ""});
  const auto plain = cs::immerse(unit_space<2>(2, 6), bar | cs::ball<2>({0.5, 0.47}, 0.04));
  const auto domain = cs::refined(plain, cs::cells_near(plain, cs::immersed_boundary, 0));
  const auto pulled =
      cs::elasticity<2>({.young = 1.0, .poisson = 0.0}) + cs::traction<2>("right", {2.0, 0.0});
  CHECK_THROWS_WITH(cs::solve(domain, pulled), says("is not held"));
  const auto form = pulled + cs::nitsche<2, 2>("left");
  const auto u = cs::solve(domain, form);
  CHECK(u.loose_pieces().size() == 1);
  CHECK(u({0.5, 0.47}).norm() == 0);
  CHECK(std::abs(u({0.9, 0.2})[0] - 1.6) < 1e-9);
  CHECK((cs::support_reactions(form, u)[0].force - cs::Vector<2>(-0.6, 0)).norm() < 1e-9);
  const cs::Vector<2> total =
      cs::reaction_force(cs::assemble(domain, form), form, cs::Constraints<2, 2>(domain), u);
  CHECK((total - cs::Vector<2>(-0.6, 0)).norm() < 1e-9);
  CHECK_THROWS_WITH(cs::solve(domain, form + cs::body_force<2>({0.0, 1.0})),
                    says("has a load but"));

  const auto attached = cs::attached_part(plain, {cs::Boundary<2>("left")}).domain;
  const auto finer = cs::refined(attached, attached.cells());
  CHECK(std::abs(cs::integrate(finer, [](const auto&) { return 1.0; }) - 0.24) < 1e-10);
}
