#include <optional>

#include "support/library.hpp"

namespace {

struct Jacobi {
  int* applications;

  cs::Preconditioner set_up(const cs::ReducedSystem& system) const {
    const auto divide = [this, diagonal = system.diagonal()](const Eigen::VectorXd& r) {
      ++*applications;
      return Eigen::VectorXd(r.cwiseQuotient(diagonal));
    };
    return {divide, {.positive_definite = true}};
  }
};

/// Not symmetric, and returned as a plain callable.
struct GaussSeidel {
  auto set_up(const cs::ReducedSystem& system) const {
    return [entries = system.entries()](const Eigen::VectorXd& r) -> Eigen::VectorXd {
      return entries.triangularView<Eigen::Lower>().solve(r);
    };
  }
};

struct Calling {
  std::function<cs::Preconditioner(const cs::ReducedSystem&)> set_up;
};

static_assert(cs::PreconditionerPolicy<Jacobi> && !cs::PreconditionerPolicy<cs::GaussAssembly>);

/// A harmonic polynomial that the splines hold, with both kinds of support.
struct Saddle {
  static double exact(const cs::Point<2>& x) { return x[0] * x[0] - x[1] * x[1]; }

  cs::Domain<2> domain = notched_box<2>(2, 12);
  cs::Form<2> form = cs::diffusion<2>() + cs::nitsche<2>(cs::immersed_boundary, exact);
  cs::Constraints<2> constraints{domain,
                                 {{{0, cs::Side::upper}, exact}, {{1, cs::Side::upper}, exact}}};
  cs::SparseMatrix<> matrix = cs::assemble(domain, form);

  /// With the stored matrix and without.
  template <class Policy>
  cs::SolverReport check_solves(const Policy& policy) const {
    using Solver = cs::Solver<2, 1, Policy>;
    const Eigen::VectorXd load = cs::assemble_load(domain, form);
    const auto free = Solver(cs::matrix_free(domain, form), constraints, {}, policy).solve(load);
    const auto stored = Solver(matrix, constraints, {}, policy).solve(load);
    CHECK(l2_error(free, exact) < 1e-8);
    CHECK(l2_error(stored, exact) < 1e-8);
    return stored.report();
  }
};

}  // namespace

TEST_CASE("a user's preconditioner solves, symmetric or not", "[solve]") {
  const Saddle problem;
  int applications = 0;
  const cs::SolverReport report = problem.check_solves(Jacobi{&applications});
  CHECK(report.iterations > 20);
  CHECK(applications >= report.iterations);
  CHECK_FALSE(report.factorized);
  CHECK(problem.check_solves(GaussSeidel{}).iterations > 10);
}

TEST_CASE("each built-in preconditioner can be chosen", "[solve]") {
  const Saddle problem;
  CHECK_FALSE(problem.check_solves(cs::BoxPreconditioner{}).factorized);
  const cs::SolverReport direct = problem.check_solves(cs::DirectPreconditioner{});
  CHECK(direct.factorized);
  CHECK(direct.iterations <= 2);
}

TEST_CASE("a preconditioner sees the triple product with the extraction matrix", "[solve]") {
  const Saddle problem;
  const Eigen::MatrixXd extraction = problem.constraints.extraction();
  const Eigen::MatrixXd expected = extraction.transpose() * (problem.matrix * extraction);
  int calls = 0;
  problem.check_solves(Calling{[&](const cs::ReducedSystem& system) {
    ++calls;
    Random random(41);
    const Eigen::VectorXd x = random_vector(random, expected.rows());
    const std::vector<cs::Index> some{0, 1, 9, system.size() - 1};
    const double rounding = 1e-12 * expected.norm();
    CHECK(system.is_symmetric());
    CHECK(system.free_rows() == problem.constraints.free_rows());
    CHECK((system * x - expected * x).norm() < rounding);
    CHECK((system.diagonal() - expected.diagonal()).norm() < rounding);
    CHECK((Eigen::MatrixXd(system.entries()) - expected).norm() < rounding);
    CHECK((Eigen::MatrixXd(system.entries(some)) - expected(some, some)).norm() < rounding);
    CHECK_THROWS_WITH(system.entries({3, 2}), says("must ascend"));
    CHECK_THROWS_AS(system * Eigen::VectorXd::Ones(2), cs::InvalidArgument);
    return cs::DirectPreconditioner{}.set_up(system);
  }});
  CHECK(calls == 2);
}

TEST_CASE("a broken preconditioner gives an error, never a wrong solution", "[solve]") {
  const Saddle problem;
  const auto solve_with = [&](double value, cs::Index extra, bool positive_definite) {
    const auto apply = [=](const Eigen::VectorXd& r) -> Eigen::VectorXd {
      return Eigen::VectorXd::Constant(r.size() + extra, value);
    };
    const Calling policy{[&](const cs::ReducedSystem&) {
      return cs::Preconditioner(apply, {.positive_definite = positive_definite});
    }};
    return cs::Solver<2, 1, Calling>(problem.matrix, problem.constraints, {}, policy)
        .solve(cs::assemble_load(problem.domain, problem.form));
  };
  for (const bool promise : {false, true}) {
    CHECK_THROWS_WITH(solve_with(1, 1, promise), says("the preconditioner gave"));
    CHECK_THROWS_WITH(solve_with(not_a_number, 0, promise), says("not finite"));
    CHECK_THROWS_AS(solve_with(0, 0, promise), cs::NotConverged);
    CHECK_THROWS_AS(solve_with(1, 0, promise), cs::NotConverged);
  }
}

TEST_CASE("a built-in preconditioner is refused for a second solver", "[solve]") {
  const Saddle problem;
  std::optional<cs::Preconditioner> kept;
  const Calling reusing{[&](const cs::ReducedSystem& system) {
    if (!kept) kept = cs::DirectPreconditioner{}.set_up(system);
    return *kept;
  }};
  using Solver = cs::Solver<2, 1, Calling>;
  CHECK_NOTHROW(Solver(problem.matrix, problem.constraints, {}, reusing));
  CHECK_THROWS_WITH(Solver(problem.matrix, problem.constraints, {}, reusing),
                    says("set up for another solver"));
}

TEST_CASE("the reduced matrix keeps 64-bit indices", "[solve]") {
  const auto domain =
      cs::immerse(unit_space<2>(3, 38), cs::cuboid<2>({0, 0}, {1.3, 0.3}).rotated(0.6));
  const auto form = cs::mass<2>() + cs::source<2>(Saddle::exact);
  const auto wide = cs::Assembler<2>(domain).assemble<std::int64_t>(form);
  const cs::Constraints<2> constraints(domain);
  const Calling direct{[&](const cs::ReducedSystem& system) {
    const cs::SparseMatrix<std::int64_t> entries = system.entries<std::int64_t>();
    CHECK((entries - constraints.reduce(wide)).norm() < 1e-12 * entries.norm());
    return cs::DirectPreconditioner{}.set_up(system);
  }};
  const auto u = cs::Solver<2, 1, Calling>(wide, constraints, {}, direct)
                     .solve(cs::assemble_load(domain, form));
  CHECK(l2_error(u, Saddle::exact) < 1e-9);
}
