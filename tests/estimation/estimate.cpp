#include <numeric>

#include "support/hierarchies.hpp"

using hierarchies::Hole;
using hierarchies::LShape;

namespace {

void check_effectivity(double estimated, double exact) {
  CAPTURE(estimated, exact);
  CHECK(estimated > 0.5 * exact);
  CHECK(estimated < 3 * exact);
}

template <int Dim>
void check_hole(int degree, cs::Index cells) {
  CAPTURE(Dim, degree, cells);
  const auto u =
      cs::solve(Hole<Dim>::domain(degree, cells), Hole<Dim>::form(), Hole<Dim>::symmetry());
  const cs::ErrorEstimate estimate =
      cs::estimate_error(Hole<Dim>::form(), u, Hole<Dim>::symmetry());
  check_effectivity(estimate.error, Hole<Dim>::error(u));
  CHECK(std::abs(estimate.energy / cs::strain_energy(Hole<Dim>::material(), u) - 1) < 1e-9);
  CHECK(estimate.errors.size() == u.domain().cells().size());
  CHECK(std::abs(std::accumulate(estimate.errors.begin(), estimate.errors.end(), 0.0) /
                     estimate.error -
                 1) < 1e-12);
}

constexpr double patch_middle = 0.4321;

/// A unit flux enters a patch on the unit square's top, and the bottom is held.
cs::Form<2> patch_form(const cs::Domain<2>& domain, double width) {
  const auto patch = cs::select_surface(
      domain, cs::cuboid<2>({patch_middle - width / 2, 0.9}, {patch_middle + width / 2, 1.1}));
  return cs::diffusion<2>() + cs::flux<2>(patch.boundaries.at(0), 1 / patch.area);
}

/// Its cells thin towards the top.
auto layered_square() {
  std::vector<double> knots{0, 0, 0};
  for (double depth = 0.75; depth > 1e-6; depth /= 1.5) knots.push_back(1 - depth);
  knots.insert(knots.end(), 3, 1.0);
  return cs::uncut(cs::Space<2>({cs::Basis::uniform(2, 0, 1, 4), cs::Basis(2, knots)}));
}

/// By a series in cosines.
double patch_energy(double width) {
  double energy = 0.5;
  for (int n = 1; n < 200 / width; ++n) {
    const double wave = pi * n;
    const double mean =
        std::cos(wave * patch_middle) * std::sin(wave * width / 2) * 2 / wave / width;
    energy += mean * mean * std::tanh(wave) / wave;
  }
  return energy;
}

}  // namespace

TEST_CASE("the estimate is within half and three times the error on the plate and the cavity",
          "[estimation]") {
  for (const int degree : {1, 2, 3, 4, 6}) {
    for (const cs::Index cells : {5, 10, 21}) check_hole<2>(degree, cells);
  }
  for (const int degree : {2, 3}) {
    for (const cs::Index cells : {5, 10 - degree}) check_hole<3>(degree, cells);
  }
}

TEST_CASE("adaptive refinement has the optimal rate on the L-shape", "[estimation]") {
  for (const int degree : {2, 3}) {
    const auto result =
        cs::solve_adaptively(LShape::domain(degree), LShape::form(),
                             {.tolerance = degree == 2 ? 1e-7 : 1e-9, .solver = {}});
    CAPTURE(degree, result.obstacle);
    CHECK(result.reached);
    std::vector<std::array<double, 2>> points;
    for (const auto& step : result.steps) {
      const double error = LShape::error(step.u);
      CAPTURE(step.unknowns);
      check_effectivity(step.estimate.error, error);
      points.push_back({std::log(static_cast<double>(step.unknowns)), std::log(error)});
    }
    // The energy of the error falls like N^-p in 2D, and on a uniform grid like N^-⅔.
    const auto [first, last] = std::pair(points[points.size() / 2], points.back());
    const double rate = (first[1] - last[1]) / (last[0] - first[0]);
    CAPTURE(rate);
    CHECK(rate > 0.95 * degree);
  }
}

TEST_CASE("a hole of a hundredth of the width gets its stress with few unknowns", "[estimation]") {
  // A quarter of the plate, whose hole has the diameter 2.
  const auto concentration = [](const cs::Field<2, 2>& u) {
    return Hole<2>::stress({0, 1}, u.gradient({0, 1}))(0, 0) / 10;
  };
  const auto result = cs::solve_adaptively(Hole<2>::domain(3, 8, 100), Hole<2>::form(),
                                           {.tolerance = 1e-9}, Hole<2>::symmetry());
  CAPTURE(result.last().unknowns, concentration(result.last().u));
  CHECK(std::abs(concentration(result.last().u) / 3 - 1) < 0.01);
  const cs::StressTrend trend = cs::stress_trend(Hole<2>::material(), result.steps, {0, 1});
  CHECK(trend.verdict == cs::StressTrend::Verdict::settled);

  // A uniform grid with twenty times the unknowns is still far off.
  const auto cells =
      static_cast<cs::Index>(std::sqrt(10.0 * static_cast<double>(result.last().unknowns)));
  const auto uniform =
      cs::solve(Hole<2>::domain(3, cells, 100), Hole<2>::form(), Hole<2>::symmetry());
  CAPTURE(cells, concentration(uniform));
  CHECK(std::abs(concentration(uniform) / 3 - 1) > 0.01);
}

TEST_CASE("the estimate covers varying coefficients, maps, sources and Robin terms",
          "[estimation]") {
  const cs::Map<2> stretch{
      [](const cs::Point<2>& x) { return cs::Point<2>(2 * x[0], x[1]); },
      [](const cs::Point<2>&) { return (cs::Matrix<2>() << 2, 0, 0, 1).finished(); }};
  // u = sin 3X · sin 2Y and k = 1 + Y, in physical coordinates.
  const auto exact = [](const cs::Point<2>& x) { return std::sin(6 * x[0]) * std::sin(2 * x[1]); };
  const auto slope = [](const cs::Point<2>& x) {
    return cs::Vector<2>(3 * std::cos(6 * x[0]) * std::sin(2 * x[1]),
                         2 * std::sin(6 * x[0]) * std::cos(2 * x[1]));
  };
  const auto k = [](const cs::Point<2>& x) { return 1 + x[1]; };
  const auto volume = cs::diffusion<2>(k) + cs::source<2>([=](const cs::Point<2>& x) {
                        return 13 * k(x) * exact(x) - slope(x)[1];
                      });
  const auto robin = [=](const cs::Point<2>& x, const cs::Vector<2>& n) {
    return k(x) * slope(x).dot(n) + exact(x);
  };
  Random random(4);
  const auto plain =
      cs::immerse(unit_space<2>(2, 10), cs::ball<2>({0.5, 0.5}, 0.47), {.map = stretch});
  for (const auto& domain : {plain, hierarchies::refine_at_random(random, plain, 3)}) {
    for (const auto& form : {volume + cs::nitsche<2>(cs::immersed_boundary, exact),
                             volume + cs::robin<2>(cs::immersed_boundary, 1.0, robin)}) {
      const auto u = cs::solve(domain, form);
      check_effectivity(
          cs::estimate_error(form, u).error,
          cs::integrate(u, [&](const cs::Point<2>& x, double, const cs::Vector<2>& own) {
            return k(x) * (own - slope(x)).squaredNorm() / 2;
          }));
    }
  }
}

TEST_CASE("an exact solution has no error, and a rigid motion none to speak of", "[estimation]") {
  const auto domain = notched_box<2>(2, 6);
  const auto steel = cs::elasticity<2>({.young = 210e3, .poisson = 0.3});
  const auto moved = steel + cs::nitsche<2, 2>(cs::immersed_boundary, {1.0, 2.0});
  CHECK(cs::estimate_error(moved, cs::solve(domain, moved)).relative == 0);
  const auto still = steel + cs::nitsche<2, 2>(cs::immersed_boundary);
  CHECK(cs::solve_adaptively(domain, still).steps.size() == 1);
  const auto ellipse = cs::immerse(unit_space<2>(2, 6), cs::ball<2>({0.5, 0.5}, 0.4));
  const auto poisson =
      cs::diffusion<2>() + cs::source<2>(1.0) + cs::nitsche<2>(cs::immersed_boundary, 0.0);
  CHECK(cs::estimate_error(poisson, cs::solve(ellipse, poisson)).relative < 1e-14);
}

TEST_CASE("a huge coefficient on a sliver does not make the error pass for rounding",
          "[estimation]") {
  const auto domain = cs::immerse(unit_space<2>(2, 8), cs::cuboid<2>({-1, -1}, {2, 0.5 + 1e-9}));
  const auto form = cs::diffusion<2>() + cs::flux<2>(cs::Face{0, cs::Side::upper},
                                                     [](const cs::Point<2>& x) { return x[1]; });
  const std::vector<cs::Dirichlet<2>> wall{{{0, cs::Side::lower}}};
  const auto u = cs::solve(domain, form, wall);
  Eigen::VectorXd coefficients = u.coefficients();
  coefficients[coefficients.size() - 1] = 1e8;
  const cs::ErrorEstimate plain = cs::estimate_error(form, u, wall);
  const cs::ErrorEstimate odd = cs::estimate_error(form, cs::Field<2>(domain, coefficients), wall);
  CHECK(std::abs(odd.energy / plain.energy - 1) < 1e-5);
  CHECK(odd.relative > 0.5 * plain.relative);
}

TEST_CASE("the loop opens a slot's end at once, and takes no round hole for one", "[estimation]") {
  const auto first_levels = [](const cs::Domain<2, cs::dynamic_degree>& domain) {
    REQUIRE(domain.copy_count() > 0);
    const auto form = cs::diffusion<2>() + cs::source<2>(1.0);
    const auto result =
        cs::solve_adaptively(domain, form, {.max_steps = 1}, {{.face = {0, cs::Side::lower}}});
    return result.last().u.domain().level_count();
  };
  const auto space = unit_space<2>(2, 10);
  CHECK(first_levels(cs::immerse(space, !cs::cuboid<2>({0.33, 0.53}, {2, 0.54}))) == 3);
  // It leaves a stub in two corners of a cell.
  CHECK(first_levels(cs::immerse(space, !cs::ball<2>({0.55, 0.5}, 0.301))) == 1);
}

TEST_CASE("a flux on a patch far below a cell counts in the estimate, and is closed in on at once",
          "[estimation]") {
  for (const double width : {1e-3, 1e-5}) {
    const double exact = patch_energy(width);
    for (const double size : {1.0, 50.0}) {
      CAPTURE(width, size);
      cs::DomainOptions<2> options;
      if (size != 1) {
        options.map = {
            [=](const cs::Point<2>& x) -> cs::Point<2> { return size * x; },
            [=](const cs::Point<2>&) -> cs::Matrix<2> { return size * cs::Matrix<2>::Identity(); }};
      }
      const auto domain = cs::uncut(unit_space<2>(2, 8), options);
      const auto result = cs::solve_adaptively(domain, patch_form(domain, width), {},
                                               {{.face = {1, cs::Side::lower}}});
      const cs::ErrorEstimate& first = result.steps[0].estimate;
      CHECK(first.error > exact - first.energy);
      CHECK(first.error < 4 * (exact - first.energy));
      CHECK(std::abs(result.last().estimate.energy / exact - 1) < 0.01);
      CHECK(result.steps.size() < 7);
    }
  }
}

TEST_CASE("a small patch on thin cells is closed in on through all their layers", "[estimation]") {
  const auto domain = layered_square();
  const auto result =
      cs::solve_adaptively(domain, patch_form(domain, 0.01), {}, {{.face = {1, cs::Side::lower}}});
  CHECK(std::abs(result.last().estimate.energy / patch_energy(0.01) - 1) < 0.01);
  CHECK(result.steps.size() < 7);
}

TEST_CASE("an error that is smooth across many thin cells is found", "[estimation]") {
  const auto domain = layered_square();
  const auto form = patch_form(domain, 0.12);
  const std::vector<cs::Dirichlet<2>> bottom{{{1, cs::Side::lower}}};
  const cs::ErrorEstimate estimate =
      cs::estimate_error(form, cs::solve(domain, form, bottom), bottom);
  check_effectivity(estimate.error, patch_energy(0.12) - estimate.energy);
}

TEST_CASE("the loop says when it stops short, and refuses what it cannot estimate",
          "[estimation]") {
  const auto domain = LShape::domain(2);
  const auto result =
      cs::solve_adaptively(domain, LShape::form(), {.tolerance = 1e-8, .max_steps = 3});
  CHECK(!result.reached);
  CHECK(result.steps.size() == 3);
  CHECK_THAT(result.obstacle, says("limit of 3"));
  CHECK(result.last().estimate.relative < result.steps[0].estimate.relative);

  const auto& u = result.last().u;
  CHECK_THROWS_WITH(cs::estimate_error(LShape::form() + cs::advection<2>({1.0, 0.0}), u),
                    says("symmetric"));
  CHECK_THROWS_WITH(cs::estimate_error(cs::source<2>(1.0), u), says("no matrix"));
  CHECK_THROWS_WITH(cs::estimate_error(-1.0 * LShape::form(), u), says("positive"));
  CHECK_THROWS_WITH(cs::solve_adaptively(domain, LShape::form(), {.tolerance = 0}),
                    says("tolerance"));
  CHECK_THROWS_WITH(cs::solve_adaptively(LShape::domain(10), LShape::form()),
                    says("up to degree 9"));
  const auto tied =
      cs::immerse(unit_space<2>(2, 7), !cs::cuboid<2>({0.3, 0.49}, {2, 0.51}), {.copies = false});
  CHECK_THROWS_WITH(cs::prepare_estimate(tied, cs::diffusion<2>()), says("sides of a gap"));
  CHECK_THROWS_WITH(cs::marked_cells(domain, result.last().estimate, 0.5), says("another domain"));
}
