// The public names and the ways to call them that neither the examples nor the manual show.
#include <cutspline/assembly/assembler.hpp>
#include <cutspline/assembly/linear_operator.hpp>
#include <cutspline/assembly/sparse_matrix.hpp>
#include <cutspline/core/types.hpp>
#include <cutspline/cutspline.hpp>
#include <cutspline/forms/volume_forms.hpp>
#include <cutspline/geometry/geometry.hpp>
#include <cutspline/geometry/mass_properties.hpp>
#include <cutspline/geometry/shape.hpp>
#include <cutspline/io/geometry_vtu.hpp>
#include <cutspline/io/stl.hpp>
#include <cutspline/solve/constraints.hpp>
#include <cutspline/solve/dirichlet.hpp>
#include <cutspline/solve/field.hpp>
#include <cutspline/solve/integrate.hpp>
#include <cutspline/solve/solve.hpp>
#include <cutspline/solve/system_solver.hpp>
#include <iostream>

namespace cs = cutspline;

static_assert(cs::Dimension<2> && cs::SplineDegree<cs::dynamic_degree> && cs::max_degree == 10);
static_assert(cs::ComponentCount<32> && cs::SparseIndex<long> && cs::SampleRange<std::vector<int>>);
static_assert(cs::AssemblyPolicy<cs::GaussAssembly> && !cs::AssemblyPolicy<int>);
static_assert(cs::LevelSetFunction<double (*)(const cs::Point<2>&), 2> && !cs::CutCellRule<int, 2>);
static_assert(!cs::RowSink<int> && !cs::FieldIntegrand<int, 2, 1>);
static_assert(std::is_same_v<cs::Tensor<1>, double>);
static_assert(std::is_same_v<cs::Field<2>::Value, double>);
static_assert(std::is_same_v<cs::Field<3, 2>::Gradient, cs::Matrix<2, 3>>);
static_assert(std::is_base_of_v<cs::Field<2>, cs::Solution<2>>);
static_assert(std::is_base_of_v<cs::Domain<2>, cs::Domain<2, 3>>);
static_assert(std::is_base_of_v<cs::Error, cs::NotConverged> &&
              std::is_base_of_v<cs::Error, cs::TooLarge>);
static_assert(std::is_move_assignable_v<cs::Assembler<2>> &&
              std::is_move_assignable_v<cs::Solver<2>>);

namespace {

template <class... Values>
void show(const char* what, const Values&... values) {
  std::cout << what;
  ((std::cout << ' ' << values), ...);
  std::cout << '\n';
}

void splines() {
  const cs::Basis basis = cs::Basis::uniform(3, 0, 2, 8);
  std::array<double, 4> values{};
  basis.evaluate(2, 0.6, 1, values);
  const std::vector<double>& knots = basis.knots();
  show("basis", basis.degree(), basis.size(), basis.cell_count(), knots[5], basis.breakpoints()[1],
       basis.first_function(3), basis.cell_of(1.1), values[1], basis.evaluate(0.6)[3],
       basis == cs::Basis(3, knots));
  const cs::WeightedQuadrature rules(
      basis, {.derivatives = true, .discontinuities = {1.0}, .layout = cs::PointLayout::outer});
  show("rules", rules.points().size(), rules.weights(5).norm(), rules.weights(5, 1).norm());
}

void shapes() {
  const cs::Box<3> box{{-1, -1, -1}, {1, 1, 1}};
  const auto volume = [&](const cs::Geometry<3>& geometry) {
    return cs::mass_properties<3>(geometry, box, {4, 4, 4}, 1e-9).volume;
  };
  show("lattices", volume(cs::gyroid(4, 0.2)), volume(cs::gyroid_sheet(4, 0.3)),
       volume(cs::schwarz_p(4)), volume(cs::schwarz_p_sheet(4, 0.4)));
  const cs::Shape<3> ball = cs::ball<3>({0, 0, 0}, 0.25).scaled(2).translated({0.1, 0, 0});
  const cs::Shape<3> below = cs::half_space<3>({0, 0, 0.1}, {0, 0, 1});
  const cs::MassProperties<3> mass = cs::mass_properties<3>(
      cs::intersection_of(std::vector{ball, below.named("cut")}), box, {4, 4, 4});
  show("mass", mass.volume, mass.boundary_area, mass.named_areas.at("cut"), mass.centroid[2],
       mass.inertia(0, 0), mass.cut_cells, mass.accuracy.area_error);
  show("unions", volume(cs::union_of(std::vector{ball, below})), volume(ball | !below),
       ball.contains({0.5, 0, 0}), cs::cuboid<2>({0, 0}, {1, 1}).rotated(1.0).contains({-0.2, 1}));

  cs::write_stl("tetrahedron.stl",
                cs::TriangleSurface({{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
                                    {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {1, 3, 2}}),
                cs::StlFormat::text);
  const cs::TriangleSurface part =
      cs::read_stl("tetrahedron.stl").scaled(0.5).rotated(0.4, {1, 1, 0}).translated({0, 0.1, 0});
  const std::array<cs::Point<3>, 3> first = part.triangle(0);
  show("surface", part.triangle_count(), part.warnings().size(), part.bounds().upper[1],
       (first[0] + first[1] + first[2]).norm(), volume(!part.named("all")));
}

void assembly() {
  const auto domain = cs::immerse(cs::uniform_space<2, 4>({{0, 0}, {1, 1}}, {14, 14}),
                                  !cs::ball<2>({0, 0}, 0.43), {.tolerance = 1e-11});
  show("domain", domain.function_count(), domain.function(7)[0], domain.function_number({9, 9}),
       domain.cell_kind({0, 0}) == cs::CellKind::exterior, domain.cell_count(cs::CellKind::cut),
       domain.cell_count(cs::CellKind::interior), domain.accuracy().cells.size(),
       domain.space().basis(1).size());

  const cs::Coefficient<2> k = [](const cs::Point<2>& x) { return 2 + std::sin(9 * x[0] * x[1]); };
  const cs::Form<2> form = cs::diffusion<2>(k) + cs::advection<2>({1, 2});
  show("policies", k({0.5, 0.5}), cs::assemble(domain, cs::diffusion<2>()).norm(),
       cs::assemble(domain, form, {}).norm(), cs::assemble(domain, form, {.box_width = 2}).norm(),
       cs::assemble<cs::GaussAssembly>(domain, form).norm(),
       cs::assemble<cs::ElementAssembly>(domain, form).norm(),
       cs::assemble(domain, form, cs::RowGaussAssembly{}).norm(),
       cs::assemble(domain, form, cs::RowIndividualAssembly{cs::PointLayout::outer}).norm(),
       cs::assemble(domain, form, cs::RowGlobalAssembly{4, cs::PointLayout::outer}).norm());

  cs::Assembler<2> assembler(domain, {.box_width = 3});
  cs::SparseMatrix<std::int64_t> wide = assembler.assemble<std::int64_t>(form);
  const cs::AssemblyStatistics statistics = assembler.statistics();
  const auto& [rules, pattern, coefficients, wq, dwq, gauss_cells, cut_cells] = assembler.timings();
  show("assembler", wide.norm(), statistics.wq_functions, statistics.dwq_functions,
       statistics.gauss_cells,
       rules + pattern + coefficients + wq + dwq + gauss_cells > -cut_cells);
  const auto size = static_cast<std::size_t>(wide.nonZeros());
  assembler.refill(
      cs::mass<2>(k),
      cs::CsrView<std::int64_t>{.row_starts = {wide.outerIndexPtr(), std::size_t(wide.rows() + 1)},
                                .columns = {wide.innerIndexPtr(), size},
                                .values = {wide.valuePtr(), size}});
  const cs::LinearOperator product = cs::matrix_free<cs::RowGaussAssembly>(domain, cs::mass<2>(k));
  show("refill", wide.norm(), product.rows(),
       (product * Eigen::VectorXd::Ones(product.cols())).sum());
}

void solutions() {
  const cs::Domain<2> domain = cs::immerse(cs::uniform_space<2>({{0, 0}, {1, 1}}, {12, 12}, 3),
                                           !cs::ball<2>({0, 0}, 0.43).named("hole"));
  const cs::Boundary<2> rim("hole",
                            [](const cs::Point<2>& x, const cs::Vector<2>&) { return x[0] >= 0; });
  cs::Form<2> heat;
  heat += cs::diffusion<2>() + cs::robin<2>(rim, 2.0, 1.0) + cs::gradient_source<2>({0.1, 0.2});
  heat += cs::flux<2>(cs::Face{1, cs::Side::upper}, 0.5) +
          cs::penalty<2>(cs::Face{1, cs::Side::lower}, 100.0, 0.3);
  const std::vector<cs::Dirichlet<2>> held{
      {{0, cs::Side::upper}, [](const cs::Point<2>& x) { return x[1]; }}};
  int calls = 0;
  const cs::Solution<2> u = cs::solve<2, cs::dynamic_degree, 1>(
      domain, heat, held,
      {.tolerance = 1e-12, .max_iterations = 500, .progress = [&](int, double) { ++calls; }});
  const auto [iterations, residual, symmetric, factorized] = u.report();
  show(
      "heat", u({0.6, 0.6}), u.gradient({0.6, 0.6})[0], u.coefficients().size(),
      u.domain().function_count(), iterations == calls, residual < 1e-11, symmetric,
      iterations > 0 || factorized,
      cs::integrate(domain, rim, [](const cs::Point<2>&, const cs::Vector<2>& n) { return n; })[0]);

  const cs::Constraints<2> constraints(domain, held);
  const std::vector<cs::Index>& free_rows = constraints.free_rows();
  const cs::SparseMatrix<> matrix = cs::assemble(domain, heat);
  show("constraints", constraints.unknown_count(), free_rows.back(), constraints.offset().norm(),
       constraints.extraction().norm(), constraints.reduce(matrix).norm(),
       constraints.domain().function_count());
  const Eigen::VectorXd load = cs::assemble_load(domain, heat);
  show("solvers", cs::Solver<2>(cs::matrix_free(domain, heat), constraints).solve(load)({0.6, 0.6}),
       cs::Solver(cs::assemble(domain, heat), constraints, {}).solve(load)({0.6, 0.6}),
       cs::Solution<2>(constraints.expand(Eigen::VectorXd::Ones(constraints.unknown_count())),
                       {})({0.9, 0.1}));

  const cs::IsotropicMaterial<2> material{.young = 7.0, .poisson = 0.2, .plane = cs::Plane::strain};
  const auto w = cs::solve(domain, cs::elasticity<2>(material) + cs::body_force<2>({0, -1}) +
                                       cs::nitsche<2, 2>("hole", {0, 0.01}, {{0, 1}, 2.0}));
  show("elastic", w({1, 1})[1],
       cs::von_mises(cs::stress(material, {0.5, 0.5}, w.gradient({0.5, 0.5}))));
  const auto five = cs::project<5>(domain, [](const cs::Point<2>& x) -> cs::Vector<5> {
    return {1, x[0], x[1], x[0] * x[1], x[0] * x[0]};
  });
  show("components", five({0.7, 0.4})[3], five.gradient({0.7, 0.4})(4, 0),
       cs::integrate(five, [](const auto&, const auto& value, const auto& gradient) {
         return value[4] + gradient(3, 1);
       }));
  const std::vector<cs::VtuField<2>> fields{{"w", w}};
  cs::write_vtu("w.vtu", domain, fields, cs::VtuOptions{.subdivisions = 2});
}

template <class Exception, class Work>
bool throws(const Work& work) {
  try {
    work();
  } catch (const Exception&) {
    return true;
  }
  return false;
}

}  // namespace

int main() {
  std::cout.precision(11);
  splines();
  shapes();
  assembly();
  solutions();
  show("errors", throws<cs::InvalidArgument>([] { return cs::Basis(2, {0, 1}); }),
       throws<cs::FileError>([] { return cs::read_stl("missing.stl"); }));
}
