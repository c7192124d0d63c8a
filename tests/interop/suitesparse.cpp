#include "cutspline/interop/suitesparse.hpp"

#include "support/library.hpp"

TEST_CASE("CHOLMOD and UMFPACK give the default solver's solution", "[suitesparse]") {
  const auto domain = notched_box<2>(3, 12);
  const auto form = cs::elasticity<2>({.young = 7, .poisson = 0.3}) + cs::body_force<2>({0, -1});
  const std::vector<cs::Dirichlet<2, 2>> wall{{{0, cs::Side::lower}, {0.1, 0.2}}};
  const cs::Constraints<2, 2> constraints(domain, wall);
  const auto matrix = cs::assemble(domain, form);
  const Eigen::VectorXd load = cs::assemble_load(domain, form);
  const auto expected = cs::solve(domain, form, wall);
  const auto check = [&](auto solver) {
    const auto u = solver.solve(load);
    CHECK(u.report().symmetric);
    CHECK(l2_error(u, expected) < 1e-9 * l2_error(expected, {}));
  };
  check(cs::SuiteSparseSolver<cs::Cholmod, 2, 2>(matrix, constraints));
  check(cs::SuiteSparseSolver<cs::Umfpack, 2, 2>(matrix, constraints));
}

TEST_CASE("a factorization holds a speck still unless it has a load", "[suitesparse]") {
  const auto domain = cs::immerse(
      unit_space<2>(2, 8), cs::half_space<2>({0.52, 0}, {1, 0}) | cs::ball<2>({0.56, 0.44}, 0.02));
  cs::SuiteSparseSolver<cs::Cholmod, 2> solver(
      cs::assemble(domain, cs::diffusion<2>()),
      cs::Constraints<2>(domain, {{{0, cs::Side::lower}, 3.0}}));
  const auto u = solver.solve(Eigen::VectorXd::Zero(domain.function_count()));
  CHECK(u.loose_pieces().size() == 1);
  CHECK(l2_error(u, [](const cs::Point<2>& x) { return x[0] < 0.53 ? 3.0 : 0.0; }) < 1e-12);
  CHECK_THROWS_WITH(solver.solve(cs::assemble_load(domain, cs::source<2>(1.0))),
                    says("has a load"));
}

TEST_CASE("CHOLMOD refuses the matrices that only UMFPACK can solve", "[suitesparse]") {
  using Cholesky = cs::SuiteSparseSolver<cs::Cholmod, 2>;
  using Lu = cs::SuiteSparseSolver<cs::Umfpack, 2>;
  const auto domain = notched_box<2>(3, 12);
  const cs::Constraints<2> free(domain);
  const auto weight = [](const cs::Point<2>& x) { return std::exp(3 * x[0] * x[1]); };
  const auto weighted = cs::assemble(domain, cs::diffusion<2>(weight) + cs::mass<2>());
  const auto indefinite = cs::assemble(domain, cs::diffusion<2>() + cs::mass<2>(-30.0));
  CHECK_THROWS_WITH(Cholesky(weighted, free), says("needs a symmetric matrix"));
  CHECK_THROWS_WITH(Cholesky(indefinite, free), says("not positive definite"));
  CHECK_THROWS_WITH(Lu(cs::assemble(domain, cs::diffusion<2>()), free), says("not held"));

  const Eigen::VectorXd load = cs::assemble_load(domain, cs::source<2>(1.0));
  CHECK(l2_error(Lu(weighted, free).solve(load), 1.0) < 1e-9);
  CHECK(l2_error(Lu(indefinite, free).solve(load), -1.0 / 30) < 1e-9);
}

TEST_CASE("a factorization that runs out of memory throws", "[suitesparse]") {
  const auto domain = notched_box<2>(3, 12);
  const cs::Constraints<2> free(domain);
  const auto matrix = cs::assemble(domain, cs::diffusion<2>() + cs::mass<2>());
  static int left = 0;  // allocations
  const auto scarce = [](std::size_t bytes) { return --left < 0 ? nullptr : std::malloc(bytes); };
#if SUITESPARSE_MAIN_VERSION >= 7
  const auto allocate_by = SuiteSparse_config_malloc_func_set;
#else
  const auto allocate_by = [](void* (*own)(std::size_t)) { SuiteSparse_config.malloc_func = own; };
#endif
  // Each allocation fails in turn: in the analysis, and then in the factorization.
  int refusals = 0;
  for (bool is_done = false; !is_done;) {
    left = refusals;
    allocate_by(scarce);
    try {
      static_cast<void>(cs::SuiteSparseSolver<cs::Umfpack, 2>(matrix, free));
      is_done = true;
    } catch (const cs::TooLarge&) {
      ++refusals;
    }
    allocate_by(std::malloc);
  }
  CHECK(refusals > 10);
}
