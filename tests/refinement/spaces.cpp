#include <set>

#include "support/hierarchies.hpp"
#include "support/solids.hpp"

namespace {

using hierarchies::refine_at_random;

/// A polynomial of the space's own degrees, of about unit size on its box.
template <int Dim>
auto random_polynomial(Random& random, const cs::Space<Dim>& space) {
  std::array<std::vector<double>, Dim> roots;
  for (int d = 0; d < Dim; ++d) {
    for (int k = 0; k < space.basis(d).degree(); ++k) roots[d].push_back(random.uniform(-1, 2));
  }
  return [roots, box = space.box()](const cs::Point<Dim>& x) {
    double value = 1;
    for (int d = 0; d < Dim; ++d) {
      const double t = (x[d] - box.lower[d]) / (box.upper[d] - box.lower[d]);
      for (const double root : roots[d]) value *= t - root;
    }
    return 1 + value;
  };
}

template <int Dim>
void check_random_hierarchy(int seed) {
  Random random(seed);
  const auto [plain, description] = random_domain<Dim>(random, Dim == 2 ? 7 : 3, Dim == 2 ? 4 : 2);
  const cs::Domain<Dim> domain = refine_at_random(random, plain, Dim == 2 ? 4 : 2);
  CAPTURE(Dim, seed, description, domain.level_count());
  REQUIRE(domain.level_count() > 1);

  const double volume = cs::integrate(domain, [](const cs::Point<Dim>&) { return 1.0; });
  CHECK(std::abs(volume / cs::material_volume(plain) - 1) < 1e-8);

  const auto exact = random_polynomial(random, domain.space());
  const auto u = cs::project(domain, exact, {.tolerance = 1e-14});
  CHECK(l2_error(u, exact) < 1e-9 * std::sqrt(volume));

  const auto form = cs::diffusion<Dim>(2.0) + cs::mass<Dim>(3.0);
  const cs::SparseMatrix<> fast = cs::assemble<cs::RowGlobalAssembly>(domain, form);
  CHECK(scaled_difference(fast, cs::assemble<cs::GaussAssembly>(domain, form)) < 1e-9);

  // The matrix against a plain integral of the field, which knows nothing of patches' matrices.
  const cs::Field<Dim> v(domain, random_vector(random, domain.function_count()));
  const double energy =
      cs::integrate(v, [](const auto&, double value, const cs::Vector<Dim>& slope) {
        return 2 * slope.squaredNorm() + 3 * value * value;
      });
  const Eigen::VectorXd& x = v.coefficients();
  CHECK(std::abs(x.dot(fast * x) / energy - 1) < 1e-9);
  CHECK(std::abs(x.dot(cs::assemble_compact(domain, form) * x) / energy - 1) < 1e-9);
}

}  // namespace

TEST_CASE("random hierarchies reproduce polynomials, and their matrix is the point loop's",
          "[refinement]") {
  for (int seed = 0; seed < 40; ++seed) check_random_hierarchy<2>(seed);
  for (int seed = 0; seed < 8; ++seed) check_random_hierarchy<3>(seed);
}

TEST_CASE("a field is continuous between cells of any levels", "[refinement]") {
  for (int seed = 0; seed < 30; ++seed) {
    Random random(seed);
    const cs::Space<2> space(
        {random_basis(random, 1 + seed % 5, 7), cs::Basis::uniform(3, -1.43, 1.4, 8)});
    const auto domain = refine_at_random(random, cs::uncut(space), 6);
    const cs::Field<2> u(domain, random_vector(random, domain.function_count()));
    double jump = 0;
    for (const cs::LevelCell<2>& cell : domain.cells()) {
      const cs::Box<2> box = domain.cell_box(cell);
      for (int d = 0; d < 2; ++d) {
        cs::Point<2> x = 0.6 * box.lower + 0.4 * box.upper;
        x[d] = box.lower[d];
        const cs::Vector<2> step = 1e-13 * cs::Vector<2>::Unit(d);
        if (cell.index[d] > 0) jump = std::max(jump, std::abs(u(x + step) - u(x - step)));
      }
    }
    CAPTURE(seed);
    CHECK(jump < 1e-8);
  }
}

TEST_CASE("a refined box has the functions of the truncated basis", "[refinement]") {
  cs::HierarchicalSpace space(cs::uniform_space<2, 2>({{0, 0}, {8, 8}}, {8, 8}));
  space.refine({{0, 0}, {4, 4}}, 1).refine({{0, 0}, {1, 1}}, 2);
  const auto domain = cs::uncut(space);
  // A corner of n cells replaces n² functions by 4n².
  CHECK(domain.function_count() == 10 * 10 + 3 * 4 * 4 + 3 * 2 * 2);
  CHECK(domain.level_count() == 3);
  CHECK(domain.cell_count(cs::CellKind::interior) == 64 + 3 * 16 + 3 * 4);
  CHECK(domain.cell_count(cs::CellKind::exterior) == 0);
  CHECK(domain.function_level(domain.function_count() - 1) == 2);
  CHECK(domain.function(domain.function_count() - 1) == cs::MultiIndex<2>{3, 3});
  CHECK(domain.cell_at({0.3, 0.9}) == cs::LevelCell<2>{2, {1, 3}});
  CHECK(domain.cell_box({2, {1, 3}}).upper == cs::Point<2>(0.5, 1));

  const cs::Field<2> one(domain, Eigen::VectorXd::Ones(domain.function_count()));
  CHECK(l2_error(one, 1.0) < 1e-13);

  const cs::Assembler<2> assembler(domain, cs::RowGlobalAssembly{});
  CHECK(assembler.statistics().wq_functions > 0);
  CHECK(assembler.statistics().dwq_functions > 0);
}

TEST_CASE("refining every cell gives the finer tensor space, copies included", "[refinement]") {
  const auto fork =
      cs::cuboid<2>({0.03, 0.05}, {0.96, 0.93}) - cs::cuboid<2>({0.3, 0.52}, {2, 0.53});
  const auto coarse = cs::immerse(unit_space<2>(2, 6), fork);
  const auto hierarchy = cs::refined(coarse, coarse.cells());
  const auto fine = cs::immerse(unit_space<2>(2, 12), fork);
  REQUIRE(fine.copy_count() > 0);
  CHECK(hierarchy.copy_count() == fine.copy_count());
  REQUIRE(hierarchy.function_count() == fine.function_count());
  const auto form = cs::diffusion<2>([](const cs::Point<2>& x) { return 1 + x[0] * x[1]; });
  const cs::SparseMatrix<> a = cs::assemble<cs::RowGaussAssembly>(hierarchy, form);
  const cs::SparseMatrix<> b = cs::assemble<cs::RowGaussAssembly>(fine, form);
  CHECK(std::abs(a.norm() / b.norm() - 1) < 1e-10);
}

TEST_CASE("a slot stays open on every level", "[refinement]") {
  const auto halves =
      cs::half_space<2>({0, 0.513}, {-0.2, 1}) | cs::half_space<2>({0, 0.514}, {0.2, -1});
  const auto side = [](const cs::Point<2>& x) {
    return x[1] - 0.2 * x[0] > 0.5135 ? 1 + x[0] : -x[1];
  };
  Random random(3);
  auto domain = cs::immerse(unit_space<2>(3, 5), halves);
  domain = refine_at_random(
      random, cs::refined(domain, cs::cells_near(domain, cs::immersed_boundary, 0)), 4);
  const auto u = cs::project(domain, side);
  CHECK(l2_error(u, side) < 1e-9);
  for (const double x : {0.0, 0.2, 0.37, 0.9}) {
    for (const double y : {0.513, 0.514})
      CHECK(std::abs(u({x, y + 0.2 * x}) - side({x, y + 0.2 * x})) < 1e-8);
  }
}

TEST_CASE("a refined triangle surface keeps its volume, its area and a selection", "[refinement]") {
  const auto block =
      cs::TriangleSurface(solids::block({0, 0, 0}, {3, 2, 1})).rotated(0.4, {1, 2, 3});
  const auto grid = cs::fit_grid<3>(block.bounds(), {.cell_size = 0.8});
  const auto plain = cs::immerse(cs::uniform_space<3>(grid.box, grid.cells, 2), block);
  Random random(5);
  const auto domain = refine_at_random(random, plain, 3);
  const auto one = [](const auto&...) { return 1.0; };
  CHECK(std::abs(cs::integrate(domain, one) - 6) < 1e-10);
  CHECK(std::abs(cs::integrate(domain, cs::immersed_boundary, one) - 22) < 1e-10);
  // A ball around a corner takes three quarter discs.
  const cs::Boundary<3> corner(cs::immersed_boundary, cs::ball<3>({0, 0, 0}, 0.9));
  const auto near = cs::refined(domain, cs::cells_near(domain, corner));
  CHECK(std::abs(cs::integrate(near, corner, one) - 0.75 * pi * 0.81) < 1e-8);
}

TEST_CASE("far apart points are refined deeply at the cost of their own cells", "[refinement]") {
  cs::HierarchicalSpace space(unit_space<3>(1, 2));
  for (const double t : {0.25, 0.75}) space.refine({{t, t, t}, {t, t, t}}, 20);
  const auto domain = cs::uncut(space);
  CHECK(domain.level_count() == 21);
  CHECK(domain.function_count() < 2000);
  const auto plane = [](const cs::Point<3>& x) { return x[0] - 2 * x[1] * x[2]; };
  CHECK(std::abs(cs::project(domain, plane)({0.75, 0.75, 0.75}) + 0.375) < 1e-7);
}

TEST_CASE("a prolonged field is the same function", "[refinement]") {
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const auto coarse = refine_at_random(random, random_domain<2>(random, 6, 3).domain, seed % 3);
    const cs::Field<2> u(coarse, random_vector(random, coarse.function_count()));
    const auto v = cs::prolonged(u, refine_at_random(random, coarse, 2));
    CAPTURE(seed);
    CHECK(l2_error(v, u) < 1e-12);
  }
}

TEST_CASE("rows, refills and the caller's arrays agree on a refined domain", "[refinement]") {
  Random random(1);
  const auto domain = refine_at_random(random, notched_box<2>(3, 9), 3);
  const auto form =
      cs::elasticity<2>({.young = [](const cs::Point<2>& x) { return 1 + x[0]; }, .poisson = 0.3});
  cs::Assembler<2> assembler(domain);
  const cs::SparseMatrix<> whole = assembler.assemble(form);
  CHECK(whole.nonZeros() == assembler.nonzeros(2));
  cs::SparseMatrix<> refilled = assembler.assemble(cs::mass<2, 2>());
  assembler.refill(form, refilled);
  CHECK(scaled_difference(refilled, whole) == 0);
  const std::vector<cs::Index> rows{3, whole.rows() / 2, whole.rows() - 1};
  std::set<cs::Index> seen;
  assembler.for_each_row(form, rows, [&](cs::Index row, auto columns, auto values) {
    seen.insert(row);
    REQUIRE(std::ssize(columns) == whole.row(row).nonZeros());
    for (std::size_t k = 0; k < columns.size(); ++k)
      CHECK(std::abs(values[k] - whole.coeff(row, columns[k])) < 1e-13);
  });
  CHECK(seen == std::set(rows.begin(), rows.end()));
}

TEST_CASE("refinement cuts only the new cells", "[refinement]") {
  const auto calls = std::make_shared<std::atomic<long>>(0);
  const auto disc = [calls](const cs::Point<2>& x) {
    *calls += x[0] > 0.5 ? 1 : 0;
    return (x - cs::Point<2>(0.5, 0.5)).squaredNorm() - 0.2;
  };
  const auto coarse = cs::immerse(unit_space<2>(2, 16), disc);
  cs::prepare_estimate(coarse, cs::diffusion<2>());
  const long first = calls->exchange(0);
  const auto fine = cs::refined(coarse, {coarse.cell_at({0.06, 0.5})});
  CHECK(cs::assemble(fine, cs::diffusion<2>()).rows() == fine.function_count());
  CHECK(*calls < first / 20);
}

TEST_CASE("what cannot be refined, or take a refined domain, says so", "[refinement]") {
  const auto plain = notched_box<2>(2, 4);
  const auto domain = cs::refined(plain, plain.cells());
  cs::HierarchicalSpace space(unit_space<2>(2, 4));
  CHECK_THROWS_WITH(space.refine({{2, 2}, {3, 3}}, 1), says("nothing of the space"));
  CHECK_THROWS_WITH(space.refine({{0, 0}, {1, not_a_number}}, 1), says("nothing of the space"));
  CHECK_THROWS_WITH(space.refine({{0, 0}, {1, 1}}, 0), says("the range is 1 to 30"));
  CHECK_THROWS_AS(space.refine({{0, 0}, {1, 1}}, 30), cs::TooLarge);
  CHECK_THROWS_WITH(cs::refined(plain, {{1, {8, 0}}}), says("outside the space"));
  CHECK_THROWS_WITH(cs::refined(plain, {{29, {0, 0}}}), says("too small"));
  CHECK_THROWS_WITH(cs::refined(cs::uncut(space.base(), {.copies = false}), {{0, {0, 0}}}),
                    says("copies"));
  CHECK_THROWS_WITH(cs::matrix_free(domain, cs::diffusion<2>()), says("locally refined"));
  CHECK_THROWS_WITH(domain.function_number({0, 0}), says("locally refined"));
  CHECK_THROWS_WITH(cs::Constraints<2>(plain).reduce(cs::assemble_compact(domain, cs::mass<2>())),
                    says("same domain"));
  const cs::Field<2> u(domain, Eigen::VectorXd::Ones(domain.function_count()));
  CHECK_THROWS_WITH(cs::prolonged(u, cs::refined(plain, plain.cells())),
                    says("refined from its own"));
  CHECK_THROWS_WITH(u({0.05, 0.05}), says("without material"));
  CHECK_THROWS_WITH(cs::Field<2>(domain, Eigen::VectorXd::Ones(3)), says("3 coefficients"));
  const cs::Boundary<2> nowhere(cs::immersed_boundary, cs::ball<2>({5, 5}, 1));
  CHECK_THROWS_WITH(cs::assemble_load(domain, cs::flux<2>(nowhere, 1.0)),
                    says("matches no surface"));
}
