// The statements in the manual of release 0.1, each block as a function. A last line prints the
// result of those that print nothing.
#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCholesky>
#include <cutspline/cutspline.hpp>
#include <iostream>

namespace cs = cutspline;

namespace {

void cad_1() {
  const cs::TriangleSurface part = cs::read_stl("part.stl");
  for (const std::string& warning : part.warnings()) std::cerr << warning << '\n';

  auto [lower, upper] = part.bounds();
  const cs::Vector<3> margin = 0.01 * (upper - lower);
  const auto space = cs::uniform_space<3>({lower - margin, upper + margin}, {30, 30, 30}, 2);
  const auto domain = cs::immerse(space, part);
  const auto stiffness = cs::assemble(domain, cs::elasticity<3>({.young = 210e3, .poisson = 0.3}));
  std::cout << stiffness.norm() << '\n';
}

void embedding_1() {
  const auto domain = cs::immerse(cs::uniform_space<3, 3>({{0, 0, 0}, {1, 1, 1}}, {12, 12, 12}),
                                  !cs::ball<3>({0, 0, 0}, 0.5));
  cs::Assembler<3> assembler(domain);

  cs::SparseMatrix<> matrix = assembler.assemble(cs::mass<3>());
  assembler.refill(cs::mass<3>() + 0.01 * cs::diffusion<3>(), matrix);

  const std::vector<cs::Index> mine{5, 6, 7};
  assembler.for_each_row(cs::diffusion<3>(), mine, [](cs::Index row, auto columns, auto values) {
    std::cout << row << " starts with " << values[0] << " in column " << columns[0] << '\n';
  });
  std::cout << matrix.norm() << '\n';
}

void embedding_2() {
  const auto domain =
      cs::immerse(cs::uniform_space<2, 3>({{0, 0}, {1, 1}}, {20, 20}), !cs::ball<2>({0, 0}, 0.5));
  const auto form = cs::diffusion<2>() + cs::source<2>(1.0);
  const cs::Constraints<2> constraints(domain, {{.face = {0, cs::Side::upper}, .value = 20.0}});

  cs::SparseMatrix<> matrix = cs::assemble(domain, form);
  const Eigen::VectorXd load = constraints.reduce_load(matrix, cs::assemble_load(domain, form));
  const cs::SparseMatrix<> reduced = constraints.reduce(std::move(matrix));

  const Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> their_solver(reduced);
  const cs::Field<2> u = constraints.expand(their_solver.solve(load));
  std::cout << u({0.7, 0.7}) << '\n';
}

void embedding_3() {
  const auto domain =
      cs::immerse(cs::uniform_space<2, 2>({{0, 0}, {1, 1}}, {20, 20}), !cs::ball<2>({0, 0}, 0.5));
  const auto form = cs::diffusion<2>() + cs::mass<2>() + cs::source<2>(1.0);
  const cs::Constraints<2> constraints(domain);
  const cs::LinearOperator plain = cs::matrix_free(domain, form);
  const cs::LinearOperator reduced = constraints.reduce(plain);

  Eigen::BiCGSTAB<cs::LinearOperator, Eigen::IdentityPreconditioner> solver(reduced);
  const Eigen::VectorXd x =
      solver.solve(constraints.reduce_load(plain, cs::assemble_load(domain, form)));
  std::cout << x.norm() << '\n';
}

void forms_1() {
  const auto disc =
      cs::immerse(cs::uniform_space<2, 3>({{-1, -1}, {1, 1}}, {16, 16}), cs::ball<2>({0, 0}, 0.9));
  const cs::Field<2> u = cs::project(disc, [](const cs::Point<2>& x) { return x[0] * x[1]; });

  // The Jacobian of -div((1 + u²) ∇u) at u.
  const auto jacobian =
      cs::diffusion<2>([u](const cs::Point<2>& x) { return 1 + u(x) * u(x); }) +
      cs::second_order<2>({.gradient_value = [u](const cs::Point<2>& x) -> cs::Vector<2> {
        return 2 * u(x) * u.gradient(x);
      }});
  std::cout << std::round(cs::assemble(disc, jacobian).norm()) << '\n';
}

void forms_2() {
  const auto block = cs::uncut(cs::uniform_space<3, 2>({{0, 0, 0}, {2, 1, 1}}, {8, 4, 4}));
  const auto u =
      cs::solve(block, cs::elasticity<3>({.young = 70e3, .poisson = 0.33}),
                {{.face = {0, cs::Side::lower}},
                 {.face = {0, cs::Side::upper}, .value = {0.01, 0, 0}, .components = {0}}});
  std::cout << u({1, 0.2, 0.2})[1] << '\n';
}

void forms_3() {
  const cs::Map<2> polar{.position =
                             [](const cs::Point<2>& x) {
                               return cs::Point<2>(x[0] * std::cos(x[1]), x[0] * std::sin(x[1]));
                             },
                         .jacobian =
                             [](const cs::Point<2>& x) {
                               const double c = std::cos(x[1]), s = std::sin(x[1]);
                               return cs::Matrix<2>{{c, -x[0] * s}, {s, x[0] * c}};
                             }};
  const auto sector = cs::uncut(cs::uniform_space<2, 3>({{1, 0}, {2, 1}}, {8, 8}), {.map = polar});
  std::cout << cs::integrate(sector, [](const cs::Point<2>&) { return 1.0; }) << ", exactly 1.5\n";
}

void geometry_1() {
  const auto block = cs::cuboid<3>({-1, -1, 0}, {1, 1, 0.5}, {"", "", "", "", "base", "top"});
  const auto bore = cs::cylinder({0, 0, 0}, {0, 0, 1}, 0.4).named("bore");
  const auto dent = cs::level_set<3>(
      [](const cs::Point<3>& x) { return (x - cs::Point<3>(1, 1, 0.5)).squaredNorm() - 0.09; });
  const auto part = (block - bore - dent).rotated(0.3, {0, 0, 1});

  const auto mass = cs::mass_properties<3>(part, {{-2, -2, -1}, {2, 2, 1}}, {8, 8, 4});
  std::cout << mass.volume << ' ' << mass.named_areas.at("bore") << '\n';
}

void geometry_2() {
  const std::vector<std::uint8_t> scan{0, 10, 0, 20, 250, 30, 0, 40, 0};  // x runs fastest
  const cs::Box<2> box{{0, 0}, {1, 1}};
  const auto bone = !cs::sampled<2>(box, {3, 3}, scan, 128);  // material above the threshold
  std::cout << cs::mass_properties<2>(bone, box, {4, 4}).volume << '\n';
}

void geometry_3() {
  const auto wedge = cs::level_set<3>(
      [](const cs::Point<3>& x) { return std::max(x[0] + 0.1 * x[2], x[1]) - 0.6; });
  const auto report = cs::mass_properties<3>(wedge, {{0, 0, 0}, {1, 1, 1}}, {8, 8, 8}).accuracy;
  std::cout << report.cells.size() << " cells, volume within " << report.volume_error << '\n';
}

void getting_started_1() {
  // A space: cubic B-splines on a box of 40 by 40 cells.
  const auto space = cs::uniform_space<2, 3>({{0, 0}, {4, 4}}, {40, 40});

  // A domain: the part of the box that a geometry fills.
  const auto plate = cs::immerse(space, !cs::ball<2>({0, 0}, 1.0));

  // A form: the equation and its loads.
  const cs::IsotropicMaterial<2> steel{.young = 210e3, .poisson = 0.3, .plane = cs::Plane::stress};
  const auto form =
      cs::elasticity<2>(steel) + cs::traction<2>(cs::Face{0, cs::Side::upper}, {10, 0});

  // A solution, with two faces of the box as planes of symmetry.
  const auto u = cs::solve(plate, form,
                           {{.face = {0, cs::Side::lower}, .components = {0}},
                            {.face = {1, cs::Side::lower}, .components = {1}}});

  const auto stress = [&](const cs::Point<2>& x) { return cs::stress(steel, x, u.gradient(x)); };
  std::cout << "stress at the top of the hole: " << stress({0, 1})(0, 0) << '\n';
  cs::write_vtu("plate.vtu", plate, {{"displacement", u}, {"stress", stress}});
}

void getting_started_2() {
  const cs::Basis graded(2, {0, 0, 0, 0.1, 0.3, 0.3, 1, 1, 1});  // a kink is allowed at 0.3
  const cs::Basis finer = cs::insert_knots(graded, {0.6});
  const cs::Space<2> space({finer, cs::Basis::uniform(4, 0.0, 2.0, 10)});
  const auto coarse_to_fine = cs::subdivision_matrix(graded, finer);
  std::cout << coarse_to_fine.norm() << ' ' << space.box().upper[1] << '\n';
}

void output_1() {
  const auto space = cs::uniform_space<2>({{-1, -1}, {1, 1}}, {16, 16}, 3);
  const auto domain = cs::immerse(space, cs::ball<2>({0, 0}, 0.9));
  const auto u = cs::solve(
      domain, cs::diffusion<2>() + cs::source<2>(1.0) + cs::nitsche<2>(cs::immersed_boundary));

  cs::write_vtu("disc.vtu", domain,
                {{"u", u}, {"flux", [&](const cs::Point<2>& x) { return u.gradient(x); }}},
                {.subdivisions = 6});
}

void output_2() {
  cs::write_vtu<3>("ball.vtu", cs::ball<3>({0, 0, 0}, 1.0), {{-1, -1, -1}, {1, 1, 1}},
                   {12, 12, 12});
}

void output_3() {
  const auto domain = cs::uncut(cs::uniform_space<2>({{0, 0}, {1, 1}}, {8, 8}, 2));
  cs::write_matrix_market("mass.mtx", cs::assemble(domain, cs::mass<2>()));
}

void solvers_1() {
  const auto domain =
      cs::immerse(cs::uniform_space<2, 3>({{0, 0}, {1, 1}}, {40, 40}), !cs::ball<2>({0, 0}, 0.3));
  const auto matrix = cs::assemble(domain, cs::diffusion<2>());  // must outlive the solver
  const cs::Constraints<2> constraints(domain, {{.face = {0, cs::Side::upper}}});
  cs::Solver<2> solver(matrix, constraints, {.tolerance = 1e-10});
  for (const double heat : {1.0, 2.0}) {
    const auto u = solver.solve(cs::assemble_load(domain, cs::source<2>(heat)));
    std::cout << u({0.5, 0.5}) << " after " << u.report().iterations << " iterations\n";
  }
}

}  // namespace

int main() {
  std::cout.precision(10);
  cs::write_stl("part.stl", cs::TriangleSurface({{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
                                                {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {1, 2, 3}}));
  cad_1();
  embedding_1();
  embedding_2();
  embedding_3();
  forms_1();
  forms_2();
  forms_3();
  geometry_1();
  geometry_2();
  geometry_3();
  getting_started_1();
  getting_started_2();
  output_1();
  output_2();
  output_3();
  solvers_1();
}
