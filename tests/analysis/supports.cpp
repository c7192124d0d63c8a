#include <Eigen/Geometry>

#include "support/library.hpp"
#include "support/solids.hpp"

namespace {

const cs::IsotropicMaterial<3> rubber{.young = 100.0, .poisson = 0.25};

/// A block of 2 × 3 × 7 that is turned against the grid.
struct TurnedBar {
  cs::Matrix<3> axes = Eigen::AngleAxisd(0.6, cs::Vector<3>(1, 2, 3).normalized()).matrix();
  cs::Domain<3> domain;

  explicit TurnedBar(int degree = 2) : domain(immersed(degree)) {}

  static cs::Domain<3> immersed(int degree) {
    const auto bar =
        cs::TriangleSurface(solids::block({0, 0, 0}, {2, 3, 7})).rotated(0.6, {1, 2, 3});
    const auto [box, cells] = cs::fit_grid<3>(bar.bounds(), {.cells_along_longest = 3});
    return cs::immerse(cs::uniform_space<3>(box, cells, degree), bar);
  }

  [[nodiscard]] cs::SelectedSurface<3> face(double x, double y, double z) const {
    return cs::select_face(domain, axes * cs::Point<3>(x, y, z));
  }
};

/// A tube around the z axis. Its facets are narrow and wide in turn.
solids::Soup tube(double inner, double outer, double length, int facets) {
  solids::Soup soup;
  const std::array<cs::Point<2>, 4> section{
      {{inner, 0}, {outer, 0}, {outer, length}, {inner, length}}};
  for (int k = 0; k < 4 * facets; ++k) {
    const auto at = [&](int turn, int corner) {
      const int step = (k / 4 + turn) % facets;
      const double angle = 2 * pi * (step + 0.3 * (step % 2)) / facets;
      const cs::Point<2>& own = section[(k + corner) % 4];
      return cs::Point<3>(own[0] * std::cos(angle), own[0] * std::sin(angle), own[1]);
    };
    soup.push_back({at(0, 0), at(1, 0), at(1, 1)});
    soup.push_back({at(0, 0), at(1, 1), at(0, 1)});
  }
  return soup;
}

}  // namespace

TEST_CASE("a bar that slides on three slanted faces is stressed evenly", "[supports]") {
  const TurnedBar bar;
  auto supports = cs::elasticity<3>(rubber);
  for (const auto& face : {bar.face(0, 1, 1), bar.face(1, 0, 1), bar.face(1, 1, 0)})
    supports += cs::sliding<3>(face.boundaries.at(0));
  const cs::Boundary<3> top = bar.face(1, 1, 7).boundaries.at(0);
  const auto squeezed = [&](const cs::Point<3>& x) -> cs::Vector<3> {
    return bar.axes * cs::Vector<3>(0.01, 0.01, -0.04).asDiagonal() * bar.axes.transpose() * x;
  };
  for (const auto& form :
       {supports + cs::pressure<3>(top, 4.0), supports + cs::sliding<3>(top, -0.28)}) {
    const auto u = cs::solve(bar.domain, form);
    CHECK(l2_error(u, squeezed) < 1e-8);
    const auto reactions = cs::support_reactions(form, u);
    CHECK(reactions[0].force.norm() + reactions[1].force.norm() < 1e-6);
    CHECK((reactions[2].force - 24 * bar.axes.col(2)).norm() < 1e-6);
    CHECK((reactions[2].moment - bar.axes * cs::Vector<3>(36, -24, 0)).norm() < 1e-5);
  }

  // The supports bear the part of a load that lies on them.
  const auto immersed = supports + cs::pressure<3>(cs::immersed_boundary, 2.0);
  const auto u = cs::solve(bar.domain, immersed);
  CHECK(l2_error(u, [](const cs::Point<3>& x) -> cs::Vector<3> { return -0.01 * x; }) < 1e-8);
  for (const auto& reaction : cs::support_reactions(immersed, u))
    CHECK(reaction.force.norm() < 1e-6);
  const auto matrix = cs::assemble(bar.domain, immersed);
  CHECK(cs::reaction_force(matrix, immersed, cs::Constraints<3, 3>(bar.domain), u).norm() < 1e-6);
}

TEST_CASE("conditions that overlap count once, and loads on them not at all", "[supports]") {
  const auto domain = cs::immerse(unit_space<2>(2, 6), cs::ball<2>({0.5, 0.5}, 0.41));
  const auto exact = [](const cs::Point<2>& x) { return x[0] * x[0] - x[1] * x[1] + x[0]; };
  const auto flux = [](const cs::Point<2>& x, const cs::Vector<2>& n) {
    return (2 * x[0] + 1) * n[0] - 2 * x[1] * n[1];
  };
  const cs::Boundary<2> left(cs::immersed_boundary, cs::cuboid<2>({0, 0}, {0.46, 1}));
  const cs::Boundary<2> low(cs::immersed_boundary,
                            [](const auto& x, const auto&) { return x[1] < 0.37; });
  const auto held = cs::diffusion<2>() + cs::nitsche<2>(left, exact) + cs::nitsche<2>(low, exact) +
                    cs::nitsche<2>(left, exact);
  CHECK(l2_error(cs::solve(domain, held + cs::flux<2>(cs::immersed_boundary, flux)), exact) < 1e-8);
  const auto convected = [&](const cs::Point<2>& x, const cs::Vector<2>& n) {
    return flux(x, n) + 3 * exact(x);
  };
  CHECK(l2_error(cs::solve(domain, held + cs::robin<2>(cs::immersed_boundary, 3.0, convected)),
                 exact) < 1e-8);
  CHECK_THROWS_WITH(cs::solve(domain, held + cs::nitsche<2>(cs::immersed_boundary, 1.0)),
                    says("different values"));
}

TEST_CASE("conditions that share only their room may differ", "[supports]") {
  const auto domain = cs::immerse(unit_space<2>(2, 7), cs::ball<2>({0.5, 0.5}, 0.41));
  const cs::Boundary<2> cold(cs::immersed_boundary,
                             [](const auto& x, const auto&) { return x[0] < 0.5 + 1e-8; });
  const cs::Boundary<2> hot(cs::immersed_boundary,
                            [](const auto& x, const auto&) { return x[0] > 0.5 - 1e-8; });
  const auto u =
      cs::solve(domain, cs::diffusion<2>() + cs::nitsche<2>(cold, 0.0) + cs::nitsche<2>(hot, 1.0));
  CHECK(std::abs(u({0.5, 0.5}) - 0.5) < 1e-6);
}

TEST_CASE("a sliding support and a fixed component may overlap", "[supports]") {
  const auto domain = cs::immerse(unit_space<2>(2, 6), cs::ball<2>({0.5, 0.5}, 0.41));
  const auto shrunk = [](const cs::Point<2>& x) -> cs::Vector<2> {
    return -0.1 * (x - cs::Point<2>(0.5, 0.5));
  };
  const cs::Boundary<2> arc(cs::immersed_boundary, cs::ball<2>({0.8, 0.8}, 0.15));
  const auto material = cs::elasticity<2>({.young = 1.0, .poisson = 0.3});
  const auto ring = cs::sliding<2>(cs::immersed_boundary, -0.041);
  for (const std::vector<int>& components : {std::vector{0}, std::vector{0, 1}}) {
    const auto pin = cs::nitsche<2, 2>(arc, shrunk, {.components = components});
    CHECK(l2_error(cs::solve(domain, material + ring + pin), shrunk) < 1e-8);
    CHECK(l2_error(cs::solve(domain, material + pin + ring), shrunk) < 1e-8);
  }
  CHECK_THROWS_WITH(cs::solve(domain, material + ring + cs::nitsche<2, 2>(arc)),
                    says("different values"));
  CHECK_THROWS_WITH(cs::solve(domain, material + ring), says("1 of its 3 rigid motions"));
}

TEST_CASE("a faceted bore lets a tube turn", "[supports]") {
  const cs::TriangleSurface part(tube(1, 2, 1, 16));
  const auto [box, cells] = cs::fit_grid<3>(part.bounds(), {.cells_along_longest = 4});
  const auto domain = cs::immerse(cs::uniform_space<3>(box, cells, 1), part);
  const auto form = cs::elasticity<3>(rubber) +
                    cs::sliding<3>(cs::select_face(domain, {0.9, 0.1, 0.5}).boundaries.at(0));
  const cs::Boundary<3> end = cs::select_face(domain, {1.5, 0, 0}).boundaries.at(0);
  const auto turned = [](const cs::Point<3>& x) { return cs::Vector<3>(-x[1], x[0], 0); };
  CHECK(l2_error(cs::solve(domain, form + cs::nitsche<3, 3>(end, turned)), turned) < 1e-7);
  CHECK_THROWS_WITH(cs::solve(domain, form + cs::sliding<3>(end)),
                    says("1 of its 6 rigid motions"));
}

TEST_CASE("a flat face that meets others bluntly slides in its own plane", "[supports]") {
  const cs::TriangleSurface part(tube(1, 2, 1, 24));
  const auto [box, cells] = cs::fit_grid<3>(part.bounds(), {.cells_along_longest = 3});
  const auto domain = cs::immerse(cs::uniform_space<3>(box, cells, 1), part);
  const double angle = 2 * pi * 1.3 / 48;
  const cs::Vector<3> normal(std::cos(angle), std::sin(angle), 0);
  const cs::Boundary<3> flat(cs::immersed_boundary, [&](const auto& x, const auto& n) {
    return n.dot(normal) > 0.999 && n.dot(x) > 0;
  });
  const cs::Vector<3> along(-normal[1], normal[0], 1);
  const auto form = cs::elasticity<3>(rubber) + cs::sliding<3>(flat) +
                    cs::nitsche<3, 3>(cs::select_face(domain, {1.5, 0, 0}).boundaries.at(0), along);
  CHECK(l2_error(cs::solve(domain, form), along) < 1e-7);
}

TEST_CASE("a moment bends a bar as beam theory says", "[supports]") {
  const TurnedBar bar;
  const cs::SelectedSurface<3> top = bar.face(1, 1, 7);
  const cs::IsotropicMaterial<3> cork{.young = 100.0, .poisson = 0.0};
  const auto form = cs::elasticity<3>(cork) +
                    cs::nitsche<3, 3>(bar.face(1, 1, 0).boundaries.at(0)) +
                    cs::traction<3>(top.boundaries.at(0),
                                    cs::moment_traction(bar.domain, top, 5 * bar.axes.col(0)));
  const auto u = cs::solve(bar.domain, form);
  const double curvature = 5 / (100 * 2 * 27 / 12.0);
  CHECK((u(top.centroid) + curvature * 49 / 2 * bar.axes.col(1)).norm() < 1e-7);
  const cs::Resultant<3> reaction = cs::support_reactions(form, u).at(0);
  CHECK(reaction.force.norm() + (reaction.moment + 5 * bar.axes.col(0)).norm() < 1e-6);
}

TEST_CASE("specks are dropped, even from the cells of the part", "[supports]") {
  const auto space = cs::uniform_space<3>({{-0.1, -0.1, -0.1}, {9, 2.1, 2.1}}, {6, 2, 2}, 2);
  const std::array<cs::Box<3>, 3> blocks{
      {{{0, 0, 0}, {5, 2, 1.2}}, {{1, 0.5, 1.3}, {2.5, 1.5, 1.8}}, {{8, 1, 1}, {8.5, 2, 2}}}};
  solids::Soup soup;
  std::vector<cs::Shape<3>> shapes;
  for (const auto& [lower, upper] : blocks) {
    soup = solids::joined(soup, solids::block(lower, upper));
    shapes.push_back(cs::cuboid<3>(lower, upper));
  }
  for (const cs::Domain<3>& all :
       {cs::immerse(space, cs::TriangleSurface(soup)), cs::immerse(space, cs::union_of(shapes))}) {
    const cs::Boundary<3> wall(cs::immersed_boundary, cs::cuboid<3>({-1, -1, -1}, {0.001, 3, 3}));
    const auto [domain, dropped] = cs::attached_part<3>(all, {wall});
    REQUIRE(dropped.size() == 2);
    CHECK(std::abs(dropped[0].volume - 0.75) +
              (dropped[1].centroid - cs::Point<3>(8.25, 1.5, 1.5)).norm() <
          1e-9);
    CHECK(std::abs(cs::material_volume(domain) - 12) < 1e-9);
    CHECK(std::abs(cs::boundary_area(domain, cs::immersed_boundary) - 36.8) < 1e-9);
    CHECK(std::abs(cs::select_surface(domain, cs::cuboid<3>({1.2, -1, 1.1}, {2.2, 3, 3})).area -
                   2.2) < 1e-9);
    const auto form = cs::elasticity<3>({.young = 1.0, .poisson = 0.0}) + cs::nitsche<3, 3>(wall) +
                      cs::body_force<3>({1, 0, 0});
    const auto hanging = [](const cs::Point<3>& x) {
      return cs::Vector<3>(x[0] * (5 - x[0] / 2), 0, 0);
    };
    CHECK(l2_error(cs::solve(domain, form), hanging) < 1e-6);
    CHECK_THROWS_WITH(cs::attached_part<3>(all, {}), says("no support"));
  }
}

TEST_CASE("a large shift of a support does not drown a light load", "[analysis]") {
  const auto beam = cs::uncut(cs::uniform_space<3, 2>({{0, 0, 0}, {100, 10, 10}}, {40, 6, 6}));
  const cs::IsotropicMaterial<3> steel{.young = 210e3, .poisson = 0};
  const cs::Face root{0, cs::Side::lower};
  const cs::Vector<3> shift(0, 0, 20);
  const auto loaded =
      cs::elasticity<3>(steel) + cs::traction<3>(cs::Face{0, cs::Side::upper}, {0, 0, -1e-3});
  const auto still = loaded + cs::nitsche<3, 3>(root);
  const auto moved = loaded + cs::nitsche<3, 3>(root, shift);
  const auto expected = cs::solve(beam, still);
  const double energy = cs::strain_energy(steel, expected);
  const auto u = cs::solve(beam, moved, {}, {.tolerance = 1e-9});
  CHECK(relative_error(cs::strain_energy(steel, u), energy) < 1e-3);
  CHECK(relative_error(cs::strain_energy(steel, cs::solve(beam, loaded, {{root, shift}})), energy) <
        1e-3);
  CHECK(relative_error(cs::estimate_error(moved, u).energy, energy) < 1e-3);
  CHECK(cs::estimate_error(moved, u).relative > 0.5 * cs::estimate_error(still, expected).relative);

  const auto [relative, motion] = cs::relative_to_supports(beam, moved);
  CHECK((motion({100, 5, 5}) - shift).norm() < 1e-11);
  CHECK(relative_error(cs::strain_energy(steel, cs::solve(beam, relative)), energy) < 1e-9);
}

TEST_CASE("a solver refuses a wall that thins to nothing askew, and a projection does not",
          "[analysis]") {
  const auto bar =
      cs::cuboid<3>({-0.3, -0.2, -0.5}, {0.3, 0, 0.5}) - cs::cylinder({0, -0.4, 0}, {0, 0, 1}, 0.4);
  const auto domain = cs::immerse(cs::uniform_space<3, 1>({{-1, -1, -1}, {1, 1, 1}}, {4, 4, 4}),
                                  bar.rotated(0.7, {1, 2, 3}));
  CHECK_THROWS_WITH(
      cs::solve(domain, cs::diffusion<3>() + cs::nitsche<3>(cs::immersed_boundary, 1.0)),
      says("thins to nothing"));
  CHECK(std::abs(cs::project(domain, 2.0)({0, 0, 0}) - 2) < 1e-8);
}
