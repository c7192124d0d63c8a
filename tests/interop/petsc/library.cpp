// Every rank runs all of this, and compares its share with the serial library's whole. There is no
// REQUIRE: a rank that left a test early would leave the others waiting.

#include <numeric>
#include <vector>

#include "cutspline/interop/petsc.hpp"
#include "support/library.hpp"

namespace {

namespace petsc = cs::petsc;
namespace distributed = cs::detail::distributed;
using distributed::check;

MPI_Comm world() {
  static const struct Session {
    Session() { check(PetscInitializeNoArguments()); }
    ~Session() { static_cast<void>(PetscFinalize()); }
  } session;
  return PETSC_COMM_WORLD;
}

cs::Index sum_over_ranks(cs::Index own) {
  const std::vector<cs::Index> all = distributed::gather_all(world(), std::vector{own});
  return std::accumulate(all.begin(), all.end(), cs::Index{0});
}

bool is_symmetric(Mat matrix) {
  PetscBool known = PETSC_FALSE;
  PetscBool symmetric = PETSC_FALSE;
  check(MatIsSymmetricKnown(matrix, &known, &symmetric));
  CHECK(known == PETSC_TRUE);
  return symmetric == PETSC_TRUE;
}

/// For each row of the distributed system, the serial unknown, or -1 for a fixed component.
template <int Dim, int Components>
std::vector<cs::Index> serial_unknowns(const petsc::Constraints<Dim, Components>& constraints,
                                       const cs::Constraints<Dim, Components>& serial) {
  std::vector<cs::Index> of_row(serial.domain().function_count() * Components, -1);
  for (cs::Index i = 0; i < serial.unknown_count(); ++i) of_row[serial.free_rows()[i]] = i;
  std::vector<cs::Index> unknowns;
  for (const cs::Index function : distributed::gather_all(world(), constraints.owned_functions())) {
    for (int c = 0; c < Components; ++c) unknowns.push_back(of_row[function * Components + c]);
  }
  return unknowns;
}

/// Compares every entry of the matrix and the load, in the scaling of the diagonal.
template <int Dim, int Components>
void check_system(const cs::Domain<Dim>& domain, const cs::Form<Dim, Components>& form,
                  const std::vector<cs::Dirichlet<Dim, Components>>& dirichlet) {
  const cs::Constraints<Dim, Components> serial(domain, dirichlet);
  const cs::SparseMatrix<> plain = cs::assemble(domain, form);
  const cs::SparseMatrix<> matrix = serial.reduce(plain);
  const Eigen::VectorXd roots = matrix.diagonal().cwiseAbs().cwiseSqrt();
  const Eigen::VectorXd load =
      serial.reduce_load(plain, cs::assemble_load(domain, form)).cwiseQuotient(roots);

  const petsc::Constraints<Dim, Components> constraints(world(), domain, dirichlet);
  const petsc::System system = petsc::assemble(constraints, form);
  const std::vector<cs::Index> unknowns = serial_unknowns(constraints, serial);
  CHECK(constraints.unknown_count() == serial.unknown_count());
  CHECK(std::ranges::count_if(unknowns, [](cs::Index i) { return i >= 0; }) == matrix.rows());

  PetscInt begin = 0;
  PetscInt end = 0;
  const double* own_load = nullptr;
  check(MatGetOwnershipRange(system.matrix, &begin, &end));
  check(VecGetArrayRead(system.load, &own_load));
  cs::Index wrong = 0;
  for (PetscInt row = begin; row < end; ++row) {
    PetscInt length = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(system.matrix, row, &length, &columns, &values));
    const cs::Index i = unknowns[row];
    Eigen::VectorXd gap = Eigen::VectorXd::Zero(matrix.rows());
    for (PetscInt k = 0; k < length; ++k) {
      const cs::Index j = unknowns[columns[k]];
      if (i >= 0 && j >= 0) {
        gap[j] = values[k];
      } else {
        wrong += (values[k] != 0) != (columns[k] == row) ? 1 : 0;
      }
    }
    check(MatRestoreRow(system.matrix, row, &length, &columns, &values));
    if (i < 0) {
      wrong += own_load[row - begin] != 0 ? 1 : 0;
      continue;
    }
    for (cs::SparseMatrix<>::InnerIterator entry(matrix, i); entry; ++entry) {
      gap[entry.col()] -= entry.value();
    }
    wrong += (gap.array().abs() <= 1e-10 * roots[i] * roots.array()).all() ? 0 : 1;
    wrong += std::abs(own_load[row - begin] / roots[i] - load[i]) <= 1e-10 * load.norm() ? 0 : 1;
  }
  check(VecRestoreArrayRead(system.load, &own_load));
  CHECK(wrong == 0);
}

template <int Dim>
cs::Vector<Dim> wavy(const cs::Point<Dim>& x) {
  return (x.reverse() * 3).array().sin() + 0.5;
}

template <int Dim>
cs::Form<Dim, Dim> solid() {
  return cs::elasticity<Dim>({.young = 7.0, .poisson = 0.3});
}

template <int Dim>
void check_notched_box(int degree, cs::Index cells) {
  const auto varying = [](const cs::Point<Dim>& x) { return wavy(x); };
  const cs::Form<Dim, Dim> form = solid<Dim>() + cs::body_force<Dim>(varying) +
                                  cs::nitsche<Dim, Dim>(cs::immersed_boundary, varying) +
                                  cs::traction<Dim>(cs::Face{0, cs::Side::upper}, varying);
  check_system<Dim, Dim>(
      notched_box<Dim>(degree, cells), form,
      {{.face = {0, cs::Side::lower}, .value = varying, .components = {0}},
       {.face = {1, cs::Side::lower}, .value = cs::Vector<Dim>::Ones().eval(), .components = {1}},
       {.face = {1, cs::Side::upper}, .value = varying}});
}

}  // namespace

TEST_CASE("extension, Dirichlet data and Nitsche terms give the serial system across ranks") {
  for (const int degree : {1, 2, 4}) check_notched_box<2>(degree, 11);
  check_notched_box<3>(2, 6);
}

TEST_CASE("a coefficient with a jump gives the serial system across ranks") {
  const auto conductivity = [](const cs::Point<2>& x) {
    return std::exp(x[0] * x[1]) * ((x - cs::Point<2>(0.7, 0.6)).norm() < 0.13 ? 1e4 : 1);
  };
  const auto form = cs::diffusion<2>(conductivity) + cs::source<2>(1.0);
  for (const int degree : {2, 3, 5})
    check_system<2, 1>(notched_box<2>(degree, 30), form, {{.face = {0, cs::Side::upper}}});
}

TEST_CASE("random shapes on random knots, and a thin wall, give the serial system") {
  Random random(7);
  for (int trial = 0; trial < 25; ++trial) {
    const auto [domain, description] = random_domain<2>(random, 9, 3);
    INFO(description);
    check_system<2, 1>(domain, cs::mass<2>() + cs::diffusion<2>() + cs::source<2>(1.0), {});
  }
  const cs::Shape<3> shell =
      cs::ball<3>({0.5, 0.5, 0.5}, 0.48) & !cs::ball<3>({0.5, 0.5, 0.5}, 0.4);
  check_system<3, 3>(cs::immerse(unit_space<3>(2, 7), shell), solid<3>(), {});
}

TEST_CASE("copies of functions give the serial system and solution") {
  const auto slot = cs::cuboid<2>({0.3, 0.5}, {2, 0.5001});
  const auto comb = !(slot | slot.translated({0, 0.04})).rotated(0.2, {0.5, 0.5});
  const cs::Domain<2> domain = cs::immerse(unit_space<2>(2, 14), comb);
  const auto varying = [](const cs::Point<2>& x) { return wavy(x); };
  const auto form =
      solid<2>() + cs::body_force<2>(varying) + cs::pressure<2>(cs::immersed_boundary, 0.1);
  check_system<2, 2>(domain, form, {{{0, cs::Side::upper}, varying, {0}}, {{0, cs::Side::lower}}});

  const auto serial = cs::solve(domain, form, {{{0, cs::Side::lower}}});
  const petsc::Constraints<2, 2> constraints(world(), domain, {{{0, cs::Side::lower}}});
  const auto u = petsc::solve(constraints, petsc::assemble(constraints, form));
  const double squared = petsc::integrate(u, [&](const auto& x, const auto& value, const auto&) {
    return (value - serial(x)).squaredNorm();
  });
  CHECK(std::sqrt(squared) < 1e-6 * l2_error(serial, {}));
}

TEST_CASE("a loose piece is held still without a load, and is an error with one") {
  const auto wall = cs::half_space<2>({0.52, 0}, {1, 0});
  const auto specks = cs::ball<2>({0.56, 0.44}, 0.02).named("speck") | cs::ball<2>({0.56, 1}, 0.02);
  const petsc::Constraints<2, 2> constraints(
      world(), cs::immerse(unit_space<2>(2, 8), wall | specks),
      {{{1, cs::Side::lower}}, {{1, cs::Side::upper}, {0, -0.1}, {1}}});
  const auto form = cs::elasticity<2>({.young = 1, .poisson = 0});
  const auto u = petsc::solve(constraints, petsc::assemble(constraints, form));
  CHECK(u.loose_pieces().size() == 2);
  const double squared =
      petsc::integrate(u, [](const cs::Point<2>& x, const cs::Vector<2>& value, const auto&) {
        return (value - cs::Vector<2>(0, x[0] < 0.53  ? -0.1 * x[1]
                                         : x[1] > 0.9 ? -0.1
                                                      : 0))
            .squaredNorm();
      });
  CHECK(std::sqrt(squared) < 1e-8);
  CHECK_THROWS_WITH(
      petsc::solve(constraints,
                   petsc::assemble(constraints, form + cs::traction<2>("speck", {1, 0}))),
      says("has a load but is not held"));

  const petsc::Constraints<2, 2> apart(
      world(), cs::immerse(unit_space<2>(2, 8), wall | cs::ball<2>({0.9, 0.44}, 0.02)),
      {{{1, cs::Side::lower}}});
  CHECK_THROWS_WITH(petsc::solve(apart, petsc::assemble(apart, form)), says("a loose piece"));
}

TEST_CASE("gradients and integrals are physical on a mapped domain") {
  cs::Matrix<2> shear{{2, 1}, {0, 3}};
  const cs::Map<2> map{[&](const cs::Point<2>& x) -> cs::Point<2> { return shear * x; },
                       [&](const cs::Point<2>&) { return shear; }};
  const petsc::Constraints<2> constraints(world(), cs::uncut(unit_space<2>(2, 6), {.map = map}));
  const auto plane = [&](const cs::Point<2>& x) { return cs::Vector<2>(5, 7).dot(shear * x); };
  const auto u =
      petsc::solve(constraints, petsc::assemble(constraints, cs::mass<2>() + cs::source<2>(plane)));
  const cs::Vector<2> sum =
      petsc::integrate(u, [](const auto&, double, const auto& slope) { return slope; });
  CHECK((sum - 6 * cs::Vector<2>(5, 7)).norm() < 1e-7);
}

TEST_CASE("a rank may own no rows") {
  const cs::Domain<2> domain = cs::uncut(unit_space<2>(1, 1));
  const petsc::Constraints<2> constraints(world(), domain,
                                          {{.face = {0, cs::Side::lower}, .value = 3.0}});
  const cs::Index idle = sum_over_ranks(constraints.owned_functions().empty() ? 1 : 0);
  CHECK(idle >= distributed::size_of(world()) - 2);
  const auto form = cs::diffusion<2>() + cs::flux<2>(cs::Face{0, cs::Side::upper}, 2.0);
  const auto u = petsc::solve(constraints, petsc::assemble(constraints, form));
  const double mean =
      petsc::integrate(u, [](const auto&, double value, const auto&) { return value; });
  CHECK(std::abs(mean - 4) < 1e-10);
}

TEST_CASE("a polynomial solution is found, also where the matrix is not symmetric") {
  const auto exact = [](const cs::Point<2>& x) { return x[0] * x[0] - x[1] * x[1] + x[1]; };
  const auto form = cs::diffusion<2>() + cs::advection<2>(cs::Vector<2>(1, 0)) +
                    cs::source<2>([](const cs::Point<2>& x) { return 2 * x[0]; }) +
                    cs::nitsche<2>(cs::immersed_boundary, exact);
  std::vector<cs::Dirichlet<2>> dirichlet;
  for (const cs::Face face : all_faces<2>()) dirichlet.push_back({face, exact});
  const petsc::Constraints<2> constraints(world(), notched_box<2>(3, 12), dirichlet);
  const auto u = petsc::solve(constraints, petsc::assemble(constraints, form), 1e-13);
  CHECK(u.report().residual <= 2e-13);
  CHECK_FALSE(u.report().symmetric);
  const double squared_error =
      petsc::integrate(u, [&](const cs::Point<2>& x, double value, const cs::Vector<2>& slope) {
        return std::pow(value - exact(x), 2) +
               (slope - cs::Vector<2>(2 * x[0], 1 - 2 * x[1])).squaredNorm();
      });
  CHECK(std::sqrt(squared_error) < 1e-8);

  cs::Index answers = 0;
  const cs::Point<2> corner(0.99, 0.98);
  try {
    const double value = u(corner);
    CHECK(std::abs(value - exact(corner)) < 1e-8);
    CHECK(std::abs(u.gradient(corner)[0] - 2 * corner[0]) < 1e-7);
    answers = 1;
  } catch (const cs::InvalidArgument& error) {
    CHECK_THAT(error.what(), says("another rank"));
  }
  CHECK(sum_over_ranks(answers) >= 1);
}

TEST_CASE("the matrix has no spare entry, and tells the truth about itself") {
  const cs::Domain<3> domain = notched_box<3>(2, 7);
  const petsc::System system =
      petsc::assemble(petsc::Constraints<3, 3>::none(world(), domain), solid<3>());
  MatInfo info;
  PetscInt block_size = 0;
  check(MatGetInfo(system.matrix, MAT_GLOBAL_SUM, &info));
  check(MatGetBlockSize(system.matrix, &block_size));
  CHECK(static_cast<cs::Index>(info.nz_used) == cs::Assembler<3>(domain).nonzeros(3));
  CHECK(info.mallocs == 0);
  CHECK(block_size == 3);
  CHECK(is_symmetric(system.matrix));

  const petsc::Constraints<3, 3> extended(world(), domain);
  const petsc::System free_body = petsc::assemble(extended, solid<3>());
  MatNullSpace motions = nullptr;
  PetscInt count = 0;
  PetscBool cost_nothing = PETSC_FALSE;
  check(MatGetNearNullSpace(free_body.matrix, &motions));
  check(MatNullSpaceGetVecs(motions, nullptr, &count, nullptr));
  check(MatNullSpaceTest(motions, free_body.matrix, &cost_nothing));
  CHECK(count == 6);
  CHECK(cost_nothing == PETSC_TRUE);

  const auto graded = cs::diffusion<2>([](const cs::Point<2>& x) { return std::exp(x[0] * x[1]); });
  const petsc::Constraints<2> plane(world(), notched_box<2>(3, 16));
  CHECK_FALSE(is_symmetric(petsc::assemble(plane, graded).matrix));
  CHECK(is_symmetric(petsc::assemble<cs::RowGaussAssembly>(plane, graded).matrix));
}

TEST_CASE("a rank makes rules only for cut cells near its own functions") {
  const cs::Domain<2> domain = cs::immerse(unit_space<2>(2, 100), cs::ball<2>({0.5, 0.5}, 0.47));
  const petsc::Constraints<2> constraints(world(), domain);
  static_cast<void>(petsc::assemble(constraints, cs::mass<2>() + cs::source<2>(1.0)));
  const cs::Index made = sum_over_ranks(cs::detail::data_of(domain).cut_cells_made());
  CHECK(made >= domain.cell_count(cs::CellKind::cut));
  CHECK(made < 1.2 * static_cast<double>(domain.cell_count(cs::CellKind::cut)));
}

TEST_CASE("the partition balances cost, so a part with cut cells has fewer functions") {
  const cs::Domain<3> domain = notched_box<3>(3, 24);
  const cs::detail::Topology& topology = cs::detail::data_of(domain).topology;
  const std::vector<cs::Index> costs = distributed::row_costs(topology, 3);
  const int ranks = 9 * distributed::size_of(world());
  const distributed::Partition partition(topology, 3, ranks);
  std::vector<int> owners(costs.size());
  Eigen::ArrayXd shares = Eigen::ArrayXd::Zero(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    for (const cs::Index function : partition.functions_of(rank)) {
      shares[rank] += static_cast<double>(costs[function]);
      ++owners[function];
    }
  }
  CHECK(std::ranges::count(owners, 1) == topology.size());
  CHECK(shares.maxCoeff() < 1.02 * shares.mean());
  CHECK(costs[domain.function_number({7, 7, 7})] > 2 * costs[domain.function_number({18, 18, 18})]);
}

TEST_CASE("an error on one rank is thrown on all") {
  const cs::Domain<2> domain = notched_box<2>(2, 20);
  const petsc::Constraints<2> constraints(world(), domain);
  const auto spoilt = [](const cs::Point<2>& x) { return x.minCoeff() > 0.9 ? not_a_number : 1; };
  CHECK_THROWS_AS(petsc::assemble(constraints, cs::mass<2>(spoilt)), cs::InvalidArgument);
  CHECK_THROWS_AS(petsc::assemble(constraints, cs::source<2>(spoilt)), cs::InvalidArgument);
  const bool is_last = distributed::rank_in(world()) + 1 == distributed::size_of(world());
  const auto fail_on_last = [&] {
    if (is_last) throw std::runtime_error("my own fault");
  };
  CHECK_THROWS_WITH(petsc::collectively(world(), fail_on_last), says("my own fault"));
}

TEST_CASE("what would give a wrong number is refused") {
  const cs::Domain<2> disc = cs::immerse(unit_space<2>(2, 10), cs::ball<2>({0.5, 0.5}, 0.4));
  CHECK_THROWS_WITH(petsc::Constraints<2>(world(), disc, {{.face = {0, cs::Side::upper}}}),
                    says("matches no surface"));
  const petsc::Constraints<2> constraints(world(), disc);
  const cs::Boundary<2> nowhere(cs::immersed_boundary, [](auto&, auto&) { return false; });
  CHECK_THROWS_WITH(petsc::assemble(constraints, cs::mass<2>() + cs::flux<2>(nowhere, 1.0)),
                    says("matches no surface"));
  CHECK_THROWS_WITH(petsc::assemble(constraints, cs::diffusion<2>() + cs::nitsche<2>(nowhere)),
                    says("matches no surface"));

  const petsc::Constraints<2, 2> sliding(world(), notched_box<2>(2, 10),
                                         {{.face = {0, cs::Side::lower}, .components = {0}}});
  const petsc::System system =
      petsc::assemble(sliding, solid<2>() + cs::body_force<2>(cs::Vector<2>(1, 0)));
  CHECK_THROWS_WITH(petsc::solve(sliding, system), says("not held: 1 of"));
  CHECK_THROWS_WITH(petsc::Field<2>(constraints, system.load), says("must come from their system"));
}

TEST_CASE("the default solver holds on a disc under Nitsche's method, and on a lattice",
          "[petsc]") {
  const auto disc = cs::immerse(cs::uniform_space<2>({{-1, -1}, {1, 1}}, {100, 100}, 2),
                                cs::ball<2>({0, 0}, 0.9));
  const petsc::Constraints<2, 2> rim(world(), disc);
  const auto weight = cs::elasticity<2>({.young = 1, .poisson = 0.3, .plane = cs::Plane::stress}) +
                      cs::body_force<2>({0, -1}) + cs::nitsche<2, 2>(cs::immersed_boundary);
  const auto sag = petsc::solve(rim, petsc::assemble(rim, weight));
  CHECK(sag.report().iterations <= 20);
  CHECK(sag.report().residual <= 1e-11);
  CHECK(sag.report().preconditioner == cs::PreconditionerKind::multigrid);

  const auto sheet =
      cs::immerse(unit_space<3>(2, 8), cs::gyroid_sheet(1.0, 0.3), {.tolerance = 1e-4});
  const petsc::Constraints<3, 3> ends(
      world(), sheet, {{{2, cs::Side::lower}}, {{2, cs::Side::upper}, cs::Vector<3>(0, 0, -0.01)}});
  const auto squeezed =
      petsc::solve(ends, petsc::assemble(ends, cs::elasticity<3>({.young = 1, .poisson = 0.3})));
  CHECK(squeezed.report().iterations <= 25);
  CHECK(squeezed.report().residual <= 1e-11);
}

TEST_CASE("a system from another domain is refused, and one from an equal domain is not") {
  const auto notched = [](double x, double radius) {
    return cs::immerse(unit_space<2>(2, 6), !cs::ball<2>({x, 0}, radius));
  };
  const auto form = cs::mass<2>() + cs::source<2>(1.0);
  const petsc::Constraints<2> constraints(world(), notched(0, 0.43));
  const auto system_on = [&](const cs::Domain<2>& domain) {
    return petsc::assemble(petsc::Constraints<2>(world(), domain), form);
  };
  CHECK_THROWS_WITH(petsc::solve(constraints, system_on(notched(1, 0.43))), says("another domain"));
  const petsc::System wider = system_on(notched(0, 0.4301));
  CHECK_THROWS_WITH(petsc::solve(constraints, wider), says("another domain"));
  CHECK_THROWS_WITH(petsc::Field<2>(constraints, wider.load), says("another domain"));
  const auto u = petsc::solve(constraints, system_on(notched(0, 0.43)));
  const double area = petsc::integrate(u, [](const auto&, double one, const auto&) { return one; });
  CHECK(std::abs(area - (1 - pi * 0.43 * 0.43 / 4)) < 1e-9);
  if (distributed::size_of(world()) == 1) return;
  CHECK_THROWS_WITH(
      petsc::Constraints<2>(world(), notched(distributed::rank_in(world()) == 0 ? 0 : 1, 0.43)),
      says("ranks 0 and 1"));
}

TEST_CASE("all ranks report each cell that missed the tolerance, once") {
  // The kink runs along y = 0.6 from x = 0.6 to 0.55, through one column of three cells.
  const auto wedge = [](const cs::Point<3>& x) { return std::max(x[0] + 0.05 * x[2], x[1]) - 0.6; };
  const cs::Domain<3> domain = cs::immerse(unit_space<3>(1, 3), wedge);
  const petsc::Constraints<3> constraints(world(), domain);
  const petsc::System system = petsc::assemble(constraints, cs::mass<3>() + cs::source<3>(1.0));
  CHECK(petsc::solve(constraints, system).report().inaccurate_cells == 3);
}
