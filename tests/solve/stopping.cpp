// When the solver stops, and what it says then.
#include "support/library.hpp"

namespace {

/// Advection so strong that the grid cannot resolve it, which no smoother survives.
struct Gale {
  cs::Domain<2> domain = notched_box<2>(2, 40);
  cs::Form<2> form = cs::diffusion<2>() + cs::advection<2>(cs::Vector<2>(1e6, 5e5)) +
                     cs::source<2>(1.0) + cs::nitsche<2>(cs::immersed_boundary);
  cs::Constraints<2> constraints{domain, {{{0, cs::Side::upper}}, {{1, cs::Side::upper}}}};
  Eigen::VectorXd load = cs::assemble_load(domain, form);
};

}  // namespace

TEST_CASE("the true residual meets any tolerance that rounding allows", "[solve]") {
  const auto domain = notched_box<2>(2, 16);
  const auto form = cs::elasticity<2>({.young = 1, .poisson = 0.3}) + cs::body_force<2>({0, -1});
  const cs::Constraints<2, 2> constraints(domain, {{{0, cs::Side::upper}}});
  const cs::SparseMatrix<> matrix = cs::assemble(domain, form);
  const cs::SparseMatrix<> reduced = constraints.reduce(matrix);
  const Eigen::VectorXd load = cs::assemble_load(domain, form);
  const Eigen::VectorXd roots = reduced.diagonal().cwiseSqrt();
  const Eigen::VectorXd b = constraints.reduce_load(matrix, load);
  const auto residual_for = [&](double tolerance) {
    const auto u = cs::Solver<2, 2>(matrix, constraints, {.tolerance = tolerance}).solve(load);
    const Eigen::VectorXd x = u.coefficients()(constraints.free_rows());
    return std::pair(u.report().residual,
                     (b - reduced * x).cwiseQuotient(roots).norm() / b.cwiseQuotient(roots).norm());
  };
  const double floor = residual_for(1e-18).second;
  CHECK(floor < 1e-12);
  for (int k = 0; k < 16; ++k) {
    const double tolerance = 2 * floor * std::pow(1.6, k);
    const auto [reported, found] = residual_for(tolerance);
    CAPTURE(tolerance);
    CHECK(reported <= tolerance);
    CHECK(found <= tolerance + floor);
  }
}

TEST_CASE("the default turns to a factorization when the others fail", "[solve]") {
  const Gale gale;
  const auto u =
      cs::Solver<2>(cs::assemble(gale.domain, gale.form), gale.constraints).solve(gale.load);
  CHECK(u.report().factorized);
  CHECK(u.report().iterations < 150);
}

TEST_CASE("a limit that only a factorization can meet still serves a thin part", "[solve]") {
  const auto sieve = cs::level_set<2>(
      [](const cs::Point<2>& x) { return std::cos(50 * x[0]) * std::cos(50 * x[1]) - 0.3; });
  const auto domain = cs::immerse(unit_space<2>(5, 80), sieve, {.tolerance = 1e-4});
  const auto form = cs::mass<2>() + cs::source<2>(1.0);
  const cs::Constraints<2> constraints(domain);
  const cs::LinearOperator matrix = cs::assemble_compact(domain, form);
  const auto method_within = [&](int limit) {
    cs::Solver<2> solver(matrix, constraints, {.max_iterations = limit});
    return solver.solve(cs::assemble_load(domain, form)).report().preconditioner;
  };
  CHECK(method_within(1000) == cs::PreconditionerKind::multigrid);
  CHECK(method_within(2) == cs::PreconditionerKind::direct);
  CHECK(method_within(5) == cs::PreconditionerKind::direct);
}

TEST_CASE("a solve that cannot converge ends soon and says why", "[solve]") {
  const Gale gale;
  int iterations = 0;
  const cs::SolverOptions counting{.progress = [&](int count, double) { iterations = count; }};
  cs::Solver<2> unstored(cs::matrix_free(gale.domain, gale.form), gale.constraints, counting);
  CHECK_THROWS_WITH(unstored.solve(gale.load),
                    says("stopped gaining") && says("assemble the matrix"));
  CHECK(iterations < 400);

  // Two equal equations with different right sides.
  cs::SparseMatrix<> singular = cs::assemble(gale.domain, cs::mass<2>());
  const cs::Index row = singular.rows() - 1;
  const cs::SparseMatrix<> other = singular.row(row - 1);
  singular.row(row) = other;
  Eigen::VectorXd load = Eigen::VectorXd::Ones(singular.rows());
  load[row] = -1;
  cs::Solver<2> solver(singular, cs::Constraints<2>(gale.domain), counting);
  CHECK_THROWS_WITH(solver.solve(load), says("singular"));
  CHECK(iterations < 400);
}
