#ifdef _OPENMP
#include <omp.h>
#endif

#include "cutspline/solve/levels.hpp"
#include "support/library.hpp"

namespace {

template <int Dim, int Components = 1>
using Multigrid = cs::Solver<Dim, Components, cs::MultigridPreconditioner>;

/// A polynomial of degree 2 whose Laplacian is zero, and differs from component to component.
template <int Components>
cs::Tensor<Components> harmonic(const cs::Point<2>& x) {
  cs::Tensor<Components> value;
  for (int c = 0; c < Components; ++c)
    cs::detail::entry(value, c) = x[0] * x[0] - x[1] * x[1] + c * x[0] * x[1];
  return value;
}

/// Solves with each kind of matrix, and holds the error and the iterations.
template <int Components>
void check_harmonic(const cs::Domain<2>& domain, const cs::Form<2, Components>& terms,
                    bool symmetric) {
  const auto form = terms + cs::nitsche<2, Components>(cs::immersed_boundary, harmonic<Components>);
  const cs::Constraints<2, Components> constraints(domain,
                                                   {{{0, cs::Side::lower}, harmonic<Components>}});
  const auto check = [&](const auto& matrix, int most) {
    const auto u =
        Multigrid<2, Components>(matrix, constraints).solve(cs::assemble_load(domain, form));
    CHECK(l2_error(u, harmonic<Components>) < 1e-8);
    CHECK(u.report().iterations <= most);
    CHECK(u.report().preconditioner == cs::PreconditionerKind::multigrid);
    CHECK((u.report().symmetric == symmetric && !u.report().factorized));
  };
  check(cs::assemble(domain, form), 15);
  check(cs::assemble_compact(domain, form), 15);
  check(cs::matrix_free(domain, form), 25);
}

cs::Domain<2> half_disc(const cs::Space<2>& space) {
  return cs::immerse(space, cs::ball<2>({0, 0.5}, 0.47));
}

/// A sheet with copies of functions, squeezed between two faces and sliding on a third.
struct Lattice {
  Lattice(int degree, cs::Index cells)
      : domain(cs::immerse(unit_space<3>(degree, cells), cs::gyroid_sheet(1.0, 0.3),
                           {.tolerance = 1e-3})) {}

  cs::Domain<3> domain;
  cs::Form<3, 3> form = cs::elasticity<3>({.young = 1, .poisson = 0.3});
  cs::Constraints<3, 3> constraints{
      domain,
      {{.face = {2, cs::Side::lower}},
       {.face = {2, cs::Side::upper}, .value = cs::Vector<3>(0, 0, -0.01)},
       {.face = {0, cs::Side::lower}, .components = {0}}}};
};

}  // namespace

TEST_CASE("multigrid serves any number of components, symmetric or not", "[solve][multigrid]") {
  const auto domain = half_disc(unit_space<2>(2, 40));
  check_harmonic(domain, cs::diffusion<2>(), true);
  check_harmonic(domain, cs::diffusion<2, 2>(), true);
  check_harmonic(domain, cs::diffusion<2, 4>(), true);
  check_harmonic(domain,
                 cs::diffusion<2>() + cs::advection<2>(cs::Vector<2>(20, 5)) +
                     cs::source<2>([](const cs::Point<2>& x) { return 40 * x[0] - 10 * x[1]; }),
                 false);
}

TEST_CASE("multigrid serves graded, stretched and repeated knots", "[solve][multigrid]") {
  std::vector<double> graded(3, 0.0);
  std::vector<double> repeated(4, 0.0);
  for (int k = 1; k < 48; ++k) {
    graded.push_back(std::pow(k / 48.0, 2));
    if (k % 4 == 0) repeated.insert(repeated.end(), 1 + k % 3, k / 48.0);
  }
  graded.insert(graded.end(), 3, 1.0);
  repeated.insert(repeated.end(), 4, 1.0);
  check_harmonic(half_disc(cs::Space<2>({cs::Basis(2, graded), cs::Basis(3, repeated)})),
                 cs::diffusion<2>(), true);
  check_harmonic(half_disc(cs::uniform_space<2>({{0, 0}, {1, 1}}, {200, 12}, 2)),
                 cs::diffusion<2>(), true);
}

TEST_CASE("multigrid's iterations do not grow with the grid or the degree", "[solve][multigrid]") {
  const auto form = cs::elasticity<2>({.young = 1, .poisson = 0.3}) + cs::body_force<2>({0, -1});
  for (const auto& [degree, cells] : {std::pair(1, 32), {2, 32}, {2, 128}, {5, 32}}) {
    const auto domain = half_disc(unit_space<2>(degree, cells));
    Multigrid<2, 2> solver(cs::assemble_compact(domain, form),
                           cs::Constraints<2, 2>(domain, {{{0, cs::Side::lower}}}),
                           {.tolerance = 1e-8});
    CAPTURE(degree, cells);
    CHECK(solver.solve(cs::assemble_load(domain, form)).report().iterations <= 10);
  }
}

TEST_CASE("coarse levels do not weld the teeth of a comb", "[solve][multigrid]") {
  cs::Shape<2> comb = cs::half_space<2>({2, 0}, {1, 0});
  for (int k = 1; k < 8; ++k) comb = comb - cs::cuboid<2>({0.2, k / 8.1}, {2, k / 8.1 + 0.002});
  const auto domain = cs::immerse(unit_space<2>(2, 64), comb);
  const auto form =
      cs::elasticity<2>({.young = 1, .poisson = 0.3}) +
      cs::body_force<2>([](const cs::Point<2>& x) { return cs::Vector<2>(0, std::sin(9 * x[1])); });
  Multigrid<2, 2> solver(cs::assemble_compact(domain, form),
                         cs::Constraints<2, 2>(domain, {{{0, cs::Side::lower}}}),
                         {.tolerance = 1e-8});
  CHECK(solver.solve(cs::assemble_load(domain, form)).report().iterations <= 25);
}

TEST_CASE("multigrid solves a lattice, to the same bits on any threads", "[solve][multigrid]") {
  const Lattice lattice(2, 8);
  const cs::SparseMatrix<> matrix = cs::assemble(lattice.domain, lattice.form);
  const Eigen::VectorXd load = Eigen::VectorXd::Zero(matrix.rows());
  const auto solve = [&] {
    return Multigrid<3, 3>(cs::assemble_compact(lattice.domain, lattice.form), lattice.constraints,
                           {.tolerance = 1e-8})
        .solve(load);
  };
  const auto u = solve();
  CHECK(lattice.domain.copy_count() > 0);
  CHECK(u.report().iterations <= 15);
  const Eigen::SparseMatrix<double> free = lattice.constraints.extraction().transpose();
  CHECK((free * (matrix * u.coefficients())).norm() <
        1e-6 * lattice.constraints.reduce_load(matrix, load).norm());
#ifdef _OPENMP
  const int before = omp_get_max_threads();
  for (const int threads : {1, 5}) {
    omp_set_num_threads(threads);
    CHECK((solve().coefficients().array() == u.coefficients().array()).all());
  }
  omp_set_num_threads(before);
#endif
}

TEST_CASE("multigrid stops coarsening where a wave needs the level", "[solve][multigrid]") {
  const auto exact = [](const cs::Point<2>& x) { return std::sin(12 * x[0] + 16 * x[1]); };
  const auto domain = cs::immerse(unit_space<2>(3, 96), cs::ball<2>({0.5, 0.5}, 0.45));
  const auto form =
      cs::diffusion<2>() + cs::mass<2>(-400.0) + cs::nitsche<2>(cs::immersed_boundary, exact);
  const auto u = Multigrid<2>(cs::assemble_compact(domain, form), cs::Constraints<2>(domain))
                     .solve(cs::assemble_load(domain, form));
  CHECK(l2_error(u, exact) < 1e-4);
  CHECK(u.report().iterations <= 30);
}

TEST_CASE("many separate bodies do not make one dense coarsest level", "[solve][multigrid]") {
  // Together their 150 · 18 coarsest unknowns would be a front of 60 MB, and 3D ones of gigabytes.
  const auto bristles =
      cs::level_set<2>([](const cs::Point<2>& x) { return std::cos(300 * pi * x[0]); });
  const auto domain = cs::immerse(cs::uniform_space<2>({{0, 0}, {1, 0.01}}, {600, 6}, 2), bristles);
  const cs::detail::Topology& topology = cs::detail::data_of(domain).topology;
  CHECK(
      cs::detail::Levels(topology, cs::detail::indices_in({0, topology.size()}), 2).coarsest_bytes <
      4e6);
  const auto form = cs::diffusion<2>() + cs::source<2>(2.0);
  Multigrid<2> solver(cs::assemble_compact(domain, form),
                      cs::Constraints<2>(domain, {{{1, cs::Side::lower}}}));
  const auto u = solver.solve(cs::assemble_load(domain, form));
  CHECK(std::abs(u({1 / 300.0, 0.01}) / 1e-4 - 1) < 1e-8);
  CHECK(u.report().iterations <= 15);
}

TEST_CASE("the default does not factorize a matrix-free operator that multigrid serves",
          "[solve][multigrid]") {
  const auto form = cs::diffusion<2>() + cs::source<2>(2.0);
  const auto exact = [](const cs::Point<2>& x) { return x[0] * (2 - x[0]); };
  const auto all_band = cs::immerse(unit_space<2>(2, 60), cs::cuboid<2>({-1, 0.51}, {2, 0.53}));
  const auto long_axis = cs::uncut(cs::uniform_space<2>({{0, 0}, {1, 0.004}}, {1100, 4}, 2));
  for (const cs::Domain<2>& domain : {all_band, long_axis}) {
    const cs::Constraints<2> constraints(domain, {{{0, cs::Side::lower}}});
    const auto u = cs::Solver<2>(cs::matrix_free(domain, form), constraints)
                       .solve(cs::assemble_load(domain, form));
    CHECK(u.report().preconditioner == cs::PreconditionerKind::multigrid);
    CHECK(l2_error(u, exact) < 1e-8);
  }
  CHECK_THROWS_WITH(
      (cs::Solver<2, 1, cs::BoxPreconditioner>(
          cs::matrix_free(all_band, form), cs::Constraints<2>(all_band, {{{0, cs::Side::lower}}}))),
      says("every unknown is at the boundary"));
}
