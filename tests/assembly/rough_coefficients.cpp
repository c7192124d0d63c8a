#include <atomic>
#include <functional>

#include "support/hierarchies.hpp"
#include "support/library.hpp"

namespace {

/// A conductivity, and a solution of div(k ∇u) = 0 for it.
struct Medium {
  std::function<double(const cs::Point<2>&)> conductivity;
  std::function<double(const cs::Point<2>&)> solution;
};

/// k depends only on the distance s from a line. Then ∫ ds / k, which is `resistance`, carries a
/// constant flux across the layers, and any linear function along them is a solution too.
Medium layered(Random& random, bool on_knots, double cell, const std::function<double(double)>& k,
               const std::function<double(double)>& resistance) {
  const double angle = on_knots ? pi / 2 * random.below(4) : random.uniform(0, 2 * pi);
  const cs::Vector<2> across(std::cos(angle), std::sin(angle));
  cs::Point<2> origin(random.uniform(0.3, 0.7), random.uniform(0.3, 0.7));
  if (on_knots) origin = (origin / cell).array().round() * cell;
  const double slope = random.below(2) * random.uniform(-1, 1);
  const double scale = 1 / (resistance(0.5) - resistance(-0.5));
  return {[=](const cs::Point<2>& x) { return k(across.dot(x - origin)); },
          [=](const cs::Point<2>& x) {
            return scale * (resistance(across.dot(x - origin)) - resistance(0)) +
                   slope * (across[0] * x[1] - across[1] * x[0]);
          }};
}

Medium round_inclusion(const cs::Point<2>& centre, double radius, double inner) {
  const double dipole = (1 - inner) / (1 + inner);
  return {[=](const cs::Point<2>& x) { return (x - centre).norm() < radius ? inner : 1.0; },
          [=](const cs::Point<2>& x) {
            const double nearness = std::min(1.0, radius * radius / (x - centre).squaredNorm());
            return (x - centre)[0] * (1 + dipole * nearness);
          }};
}

constexpr int kinds_of_media = 8;

Medium random_medium(Random& random, int kind, double cell) {
  const double contrast = std::pow(10, random.below(3) == 0 ? 6 : random.uniform(0.01, 6));
  const double width = cell * std::pow(10, random.uniform(-1, 0.5));
  const double rate = random.uniform(-2, 2);
  switch (kind) {
    case 0:
    case 1:  // A jump between two graded materials.
      return layered(
          random, kind == 0, cell,
          [=](double s) { return std::exp(rate * s) * (s < 0 ? 1 : contrast); },
          [=](double s) { return -std::expm1(-rate * s) / rate / (s < 0 ? 1 : contrast); });
    case 2:  // A smooth step.
      return layered(
          random, false, cell,
          [=](double s) { return 1 + (contrast - 1) / (1 + std::exp(-s / width)); },
          [=](double s) {
            const double t = s / width + std::log(contrast);
            const double softplus = std::max(t, 0.0) + std::log1p(std::exp(-std::abs(t)));
            return s - (1 - 1 / contrast) * width * softplus;
          });
    case 3:  // A straight ramp with two kinks.
      return layered(
          random, random.below(2) == 0, cell,
          [=](double s) { return 1 + (contrast - 1) * std::clamp(s / width, 0.0, 1.0); },
          [=](double s) {
            const double rise = (contrast - 1) * std::clamp(s / width, 0.0, 1.0);
            return std::min(s, 0.0) + std::log1p(rise) * width / (contrast - 1) +
                   std::max(s - width, 0.0) / contrast;
          });
    case 4:  // A valley, which is steep although it is a polynomial.
      return layered(
          random, random.below(2) == 0, cell, [=](double s) { return 1 + contrast * s * s; },
          [=](double s) { return std::atan(std::sqrt(contrast) * s) / std::sqrt(contrast); });
    case 5:  // The whole contrast in one exponential.
      return layered(
          random, false, cell, [=](double s) { return std::pow(10 * contrast, s); },
          [=](double s) { return -std::pow(10 * contrast, -s) / std::log(10 * contrast); });
    default:
      return round_inclusion({random.uniform(0.4, 0.6), random.uniform(0.4, 0.6)},
                             random.uniform(0.7 * cell, 0.3), kind == 6 ? contrast : 1 / contrast);
  }
}

template <class Policy>
double error_with(const cs::Domain<2>& domain, const Medium& medium, const Policy& policy) {
  std::vector<cs::Dirichlet<2>> sides;
  for (const cs::Face face : all_faces<2>()) sides.push_back({face, medium.solution});
  const auto form = cs::diffusion<2>(medium.conductivity);
  cs::Solver<2, 1, cs::DirectPreconditioner> solver(cs::assemble(domain, form, policy),
                                                    cs::Constraints<2>(domain, sides), {1e-14});
  return l2_error(solver.solve(cs::assemble_load(domain, form)), medium.solution);
}

void check_random_media(int seed, int trials) {
  Random random(seed);
  for (int trial = 0; trial < trials; ++trial) {
    const int degree = 2 + trial % 5;
    const int kind = trial / 5 % kinds_of_media;
    const cs::Index cells = 8 + random.below(25);
    const auto layout = static_cast<cs::PointLayout>(random.below(3));
    CAPTURE(seed, trial, degree, kind, cells, static_cast<int>(layout));
    const auto domain = cs::uncut(unit_space<2>(degree, cells));
    const Medium medium = random_medium(random, kind, 1.0 / static_cast<double>(cells));
    // Below the last term, both errors are rounding.
    const double allowed = 1.1 * error_with(domain, medium, cs::RowGaussAssembly{}) + 1e-9;
    CHECK(error_with(domain, medium, cs::RowGlobalAssembly{.layout = layout}) <= allowed);
    if (trial % 4 == 0) CHECK(error_with(domain, medium, cs::RowIndividualAssembly{}) <= allowed);
  }
}

/// Graded, so that weighted rules and Gauss points differ, and with a jump on a ball.
template <int Dim>
cs::Form<Dim> graded_inclusion() {
  return cs::diffusion<Dim>([](const cs::Point<Dim>& x) {
    const bool is_inside = (x - cs::Point<Dim>::Constant(0.7)).norm() < 0.11;
    return std::exp(x[0] * x[1] + x[Dim - 1]) * (is_inside ? 1e4 : 1);
  });
}

template <int Dim>
void check_interfaces_agree(const cs::Domain<Dim>& domain, bool is_refined, Random& random) {
  const cs::Form<Dim> form = graded_inclusion<Dim>();
  cs::Assembler<Dim> assembler(domain);
  const cs::AssemblyStatistics smooth = assembler.statistics();
  const cs::SparseMatrix<> matrix = assembler.assemble(form);
  const double from_gauss =
      scaled_difference(matrix, cs::assemble<cs::GaussAssembly>(domain, form));
  CHECK(from_gauss < 1e-3);
  CHECK(from_gauss > 1e-9);
  CHECK(assembler.statistics().gauss_cells > smooth.gauss_cells);
  CHECK(assembler.statistics().dwq_functions > 0);

  cs::SparseMatrix<> refilled = assembler.assemble(cs::diffusion<Dim>());
  CHECK(assembler.statistics().gauss_cells == smooth.gauss_cells);
  assembler.refill(form, refilled);
  CHECK(scaled_difference(refilled, matrix) == 0);

  for (int k = 0; k < 60; ++k) {
    const std::vector<cs::Index> one{random.below(matrix.rows())};
    assembler.for_each_row(form, one, [&](cs::Index row, auto columns, auto values) {
      for (std::size_t i = 0; i < values.size(); ++i)
        refilled.coeffRef(row, columns[i]) = values[i];
    });
  }
  CHECK(scaled_difference(refilled, matrix) < 1e-12);

  const Eigen::VectorXd roots = matrix.diagonal().cwiseSqrt();
  const Eigen::VectorXd x = random_vector(random, matrix.rows()).cwiseQuotient(roots);
  const auto difference = [&](const cs::LinearOperator& other) {
    return (other * x - matrix * x).cwiseQuotient(roots).cwiseAbs().maxCoeff();
  };
  CHECK(difference(cs::assemble_compact(domain, form)) < 1e-11);
  if (!is_refined) CHECK(difference(cs::matrix_free(domain, form)) < 1e-11);
}

}  // namespace

TEST_CASE("two materials in series conduct as they do with Gauss points", "[assembly]") {
  const auto domain = cs::uncut(cs::uniform_space<2, 3>({{0, 0}, {1, 1}}, {8, 8}));
  const auto form =
      cs::diffusion<2>([](const cs::Point<2>& x) { return x[0] < 0.5 ? 1.0 : 10.0; }) +
      cs::flux<2>(cs::Face{0, cs::Side::upper}, 1.0);
  const std::vector<cs::Dirichlet<2>> wall{{{0, cs::Side::lower}}};
  const double value = cs::solve(domain, form, wall)({1, 0.5});
  CHECK(std::abs(value - 0.55) < 0.03);
  CHECK(std::abs(value - cs::solve(domain, form, wall, cs::GaussAssembly{})({1, 0.5})) < 1e-9);
}

TEST_CASE("solve assembles with the policy that it is given", "[assembly]") {
  const auto domain = notched_box<2>(3, 12);
  const auto form = cs::diffusion<2>([](const cs::Point<2>& x) { return std::exp(x[0] * x[1]); }) +
                    cs::mass<2>() + cs::source<2>(1.0);
  const std::vector<cs::Dirichlet<2>> wall{{{0, cs::Side::upper}}};
  CHECK(!cs::solve(domain, form).report().symmetric);
  CHECK(cs::solve(domain, form, cs::RowGaussAssembly{}).report().symmetric);
  CHECK(cs::solve<cs::RowGaussAssembly>(domain, form).report().symmetric);
  CHECK(!cs::solve(domain, form, wall, {.tolerance = 1e-6}).report().symmetric);
  CHECK(cs::solve(domain, form, wall, cs::RowGaussAssembly{}, {1e-6}).report().symmetric);
  CHECK(cs::solve<cs::RowGaussAssembly>(domain, form, wall).report().symmetric);
}

TEST_CASE("jumps and steep ramps are as accurate as with Gauss points", "[assembly]") {
  check_random_media(1, 10 * kinds_of_media);
}

TEST_CASE("jumps and steep ramps are as accurate as with Gauss points, at length", "[.][long]") {
  check_random_media(2, 500 * kinds_of_media);
}

TEST_CASE("values per cell give the exact matrix", "[assembly]") {
  Random random(3);
  const auto check = [&]<int Dim>(const cs::Domain<Dim>& domain, cs::Index cells) {
    // Some have few odd cells, and some a small contrast.
    const int rarity = 1 + random.below(2) * 60;
    const double decades = random.below(2) == 0 ? 6 : 0.01;
    std::vector<double> values(cells * cells * cells, 1.0);
    for (double& value : values)
      value = random.below(rarity) == 0 ? std::pow(10, random.uniform(-decades, 0)) : 1;
    const auto per_cell = [&](const cs::Point<Dim>& x) {
      cs::Index flat = 0;
      for (const double coordinate : x)
        flat = flat * cells + static_cast<cs::Index>(coordinate * static_cast<double>(cells));
      return values[flat];
    };
    const auto layout = static_cast<cs::PointLayout>(random.below(3));
    for (const auto& form :
         {cs::elasticity<Dim>({.young = per_cell, .poisson = 0.3}), cs::mass<Dim, Dim>(per_cell)}) {
      const auto exact = cs::assemble<cs::RowGaussAssembly>(domain, form);
      CHECK(scaled_difference(cs::assemble(domain, form, cs::RowGlobalAssembly{3, layout}), exact) <
            1e-10);
      CHECK(scaled_difference(cs::assemble(domain, form, cs::RowIndividualAssembly{layout}),
                              exact) < 1e-10);
    }
  };
  for (int trial = 0; trial < 25; ++trial) {
    CAPTURE(trial);
    const cs::Index cells = 5 + random.below(20);
    check(notched_box<2>(2 + trial % 5, cells), cells);
    if (trial < 2) check(cs::uncut(unit_space<3>(3 + trial, 7)), 7);
  }
}

TEST_CASE("a coefficient that repeats from cell to cell is seen to be rough", "[assembly]") {
  const auto domain = cs::uncut(unit_space<2>(4, 12));
  for (const double phase : {0.0, pi / 2}) {
    const auto form = cs::diffusion<2>(
        [=](const cs::Point<2>& x) { return 1 + 0.1 * std::sin(24 * pi * x[0] + phase); });
    CHECK(scaled_difference(cs::assemble(domain, form),
                            cs::assemble<cs::GaussAssembly>(domain, form)) < 1e-11);
  }
}

TEST_CASE("every way to a matrix treats a rough coefficient alike", "[assembly]") {
  Random random(4);
  check_interfaces_agree(notched_box<2>(3, 40), false, random);
  check_interfaces_agree(cs::uncut(unit_space<3>(3, 13)), false, random);
  cs::HierarchicalSpace<2> space(unit_space<2>(4, 24));
  space.refine({{0.4, 0.4}, {1, 0.75}}, 1);
  check_interfaces_agree(cs::refined(notched_box<2>(4, 24), space.refined_cells()), true, random);
}

TEST_CASE("a smooth coefficient keeps its weighted rules, and is not asked twice", "[assembly]") {
  const cs::Map<2> polar{.position =
                             [](const cs::Point<2>& x) {
                               return cs::Point<2>((1 + x[0]) * std::cos(x[1]),
                                                   (1 + x[0]) * std::sin(x[1]));
                             },
                         .jacobian =
                             [](const cs::Point<2>& x) {
                               return cs::Matrix<2>{{std::cos(x[1]), -(1 + x[0]) * std::sin(x[1])},
                                                    {std::sin(x[1]), (1 + x[0]) * std::cos(x[1])}};
                             }};
  // Under this map the mixed terms are mere rounding.
  for (const cs::Map<2>& map : {cs::Map<2>{}, polar}) {
    std::atomic<int> calls = 0;
    const auto form = cs::diffusion<2>([&](const cs::Point<2>& x) {
                        ++calls;
                        return 2 + std::sin(3 * x[0]) * std::cos(2 * x[1]);
                      }) +
                      cs::advection<2>([](const cs::Point<2>& x) -> cs::Vector<2> {
                        return {0.5 - x[1], x[0] - 0.5};
                      });
    cs::Assembler<2> assembler(cs::uncut(unit_space<2>(5, 16), {.map = map}));
    static_cast<void>(assembler.assemble(form));
    CHECK(assembler.statistics().wq_functions == 21 * 21);
    CHECK(calls < 2 * (3 * 14 + 2 * 6) * (3 * 14 + 2 * 6));
  }
}
