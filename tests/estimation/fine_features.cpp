#include "support/hierarchies.hpp"

namespace {

/// A unit flux through a strip of height 1, from its held left end.
cs::AdaptiveSolution<2, 1> conduct(const cs::Shape<2>& material, double length, int degree,
                                   int steps) {
  const auto cells = static_cast<cs::Index>(length);
  const auto space = cs::uniform_space<2>({{0, 0}, {length, 1}}, {7 * cells, 7}, degree);
  const auto form = cs::diffusion<2>() + cs::flux<2>(cs::Face{0, cs::Side::upper}, 1.0);
  return cs::solve_adaptively(cs::immerse(space, material), form, {.max_steps = steps},
                              {{.face = {0, cs::Side::lower}}});
}

void check_first_estimate(const cs::Shape<2>& material, double exact, int degree) {
  const cs::ErrorEstimate estimate = conduct(material, 1, degree, 1).last().estimate;
  CAPTURE(degree, estimate.error, exact - estimate.energy);
  CHECK(estimate.error > 0.5 * (exact - estimate.energy));
  CHECK(estimate.error < 4 * (exact - estimate.energy));
}

}  // namespace

TEST_CASE("a pore or a crack far below a cell counts in the estimate", "[estimation]") {
  Random random(1);
  for (int trial = 0; trial < 12; ++trial) {
    const cs::Point<2> centre(random.uniform(0.3, 0.7), random.uniform(0.3, 0.7));
    const double radius = std::pow(10, random.uniform(-3, -1.7));
    CAPTURE(trial, radius);
    // A circle and a slit in an endless plane.
    const double disc = pi * radius * radius;
    check_first_estimate(!cs::ball<2>(centre, radius), 0.5 + disc, 2 + trial % 2);
    const cs::Vector<2> half(1e-3 * radius, radius);
    check_first_estimate(!cs::cuboid<2>(centre - half, centre + half), 0.5 + disc / 2,
                         2 + trial % 2);
  }
}

TEST_CASE("fins finer than a cell carry no flux along their base", "[estimation]") {
  constexpr double pitch = 0.02;
  cs::Shape<2> material = cs::cuboid<2>({-1, -1}, {2, 2});
  for (int k = 0; k <= 50; ++k)
    material = material & !cs::cuboid<2>({pitch * (k - 0.25), 0.88}, {pitch * (k + 0.25), 2});
  // The flux enters each fin by about a tenth of its width.
  const double exact = 0.5 * 0.88 * 0.88 / (0.88 + 0.05 * pitch);
  check_first_estimate(material, exact, 2);
  CHECK(std::abs(conduct(material, 1, 2, 20).last().estimate.energy / exact - 1) < 0.015);
}

TEST_CASE("a neck across a narrow gap bears all that crosses it", "[estimation]") {
  constexpr double length = 40;
  Random random(2);
  for (int trial = 0; trial < 6; ++trial) {
    const double neck = std::pow(10, random.uniform(-3.5, -1.5));
    const double gap = 1e-3 * neck;
    const double x = random.uniform(10, 30);
    CAPTURE(trial, neck, x);
    const auto material = !(cs::cuboid<2>({x, -1}, {x + gap, (1 - neck) / 2}) |
                            cs::cuboid<2>({x, (1 + neck) / 2}, {x + gap, 2}));
    // The resistance of a diaphragm in a channel, by conformal mapping.
    const double exact = (length - 2 / pi * std::log(std::sin(pi * neck / 2))) / 2;
    const auto result = conduct(material, length, 2 + trial % 2, 20);
    CHECK(result.reached);
    CHECK(std::abs(result.last().estimate.energy / exact - 1) < 0.01);
  }
}
