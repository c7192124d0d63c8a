// Benchmarks with published targets: three of NAFEMS, and the roof of Scordelis and Lo.
#include "support/library.hpp"

namespace {

template <int Dim>
cs::Shape<Dim> ellipse(double along_x, double along_y) {
  return cs::level_set<Dim>([=](const cs::Point<Dim>& x) {
    return std::pow(x[0] / along_x, 2) + std::pow(x[1] / along_y, 2) - 1;
  });
}

template <int Dim>
cs::Shape<Dim> elliptic_ring() {
  return ellipse<Dim>(3.25, 2.75).named("outer") - ellipse<Dim>(2, 1);
}

template <int Dim>
std::vector<cs::Dirichlet<Dim, Dim>> symmetric_in_x_and_y() {
  return {{.face = {0, cs::Side::lower}, .components = {0}},
          {.face = {1, cs::Side::lower}, .components = {1}}};
}

}  // namespace

TEST_CASE("NAFEMS LE1: the elliptic membrane has a stress of 92.7", "[solve][published]") {
  const auto ring =
      cs::immerse(cs::uniform_space<2>({{0, 0}, {3.3, 2.8}}, {66, 56}, 3), elliptic_ring<2>());
  const cs::IsotropicMaterial<2> steel{.young = 210e3, .poisson = 0.3, .plane = cs::Plane::stress};
  const auto u = cs::solve(ring, cs::elasticity<2>(steel) + cs::pressure<2>("outer", -10.0),
                           symmetric_in_x_and_y<2>());
  const cs::Point<2> inner_end(2, 0);
  const double found = cs::stress(steel, inner_end, u.gradient(inner_end))(1, 1);
  CAPTURE(found);
  CHECK(std::abs(found / 92.7 - 1) < 2e-3);
}

TEST_CASE("NAFEMS LE10: the thick plate has a stress of -5.38", "[solve][published]") {
  // The support along the middle line is spread over one thin layer of cells. The grid is finer
  // around the point that is asked for.
  constexpr double band = 0.02;
  const cs::Space<3> space(
      {cs::insert_knots(cs::Basis::uniform(3, 0, 3.3, 11),
                        {1.65, 1.9, 2.0, 2.05, 2.175, 2.25, 2.55}),
       cs::insert_knots(cs::Basis::uniform(3, 0, 2.8, 10), {0.07, 0.14, 0.21, 0.42, 0.7}),
       cs::insert_knots(cs::Basis::uniform(3, -0.3, 0.3, 1), {-0.15, -band, band, 0.15})});
  const auto plate = cs::immerse(space, elliptic_ring<3>(), {.tolerance = 1e-7});
  const cs::Boundary<3> middle_line(
      "outer", [](const cs::Point<3>& x, const cs::Vector<3>&) { return std::abs(x[2]) < band; });
  const cs::IsotropicMaterial<3> steel{.young = 210e3, .poisson = 0.3};
  const auto form = cs::elasticity<3>(steel) + cs::pressure<3>(cs::Face{2, cs::Side::upper}, 1.0) +
                    cs::nitsche<3, 3>("outer", {}, {.components = {0, 1}}) +
                    cs::nitsche<3, 3>(middle_line, {}, {.components = {2}});
  const auto u = cs::solve(plate, form, symmetric_in_x_and_y<3>());
  const cs::Point<3> inner_end(2, 0, 0.3);
  const double found = cs::stress(steel, inner_end, u.gradient(inner_end))(1, 1);
  CAPTURE(found);
  CHECK(std::abs(found / -5.38 - 1) < 1e-2);
}

TEST_CASE("the Scordelis-Lo roof sags by 0.3024", "[solve][published]") {
  // A quarter, from the crown at x = 0 and from the middle at y = 0 to the diaphragm at y = 25.
  const double angle = 40 * pi / 180;
  const auto tube = [](double radius) { return cs::cylinder({0, 0, 0}, {0, 1, 0}, radius); };
  const auto shell = (tube(25.125) - tube(24.875)) &
                     cs::half_space<3>({0, 0, 0}, {std::cos(angle), 0, -std::sin(angle)});
  const auto roof = cs::immerse(cs::uniform_space<3>({{0, 0, 19}, {16.2, 25, 25.2}}, {20, 6, 8}, 3),
                                shell, {.tolerance = 1e-8});
  std::vector<cs::Dirichlet<3, 3>> supports = symmetric_in_x_and_y<3>();
  supports.push_back({.face = {1, cs::Side::upper}, .components = {0, 2}});
  const auto u = cs::solve(
      roof, cs::elasticity<3>({.young = 4.32e8, .poisson = 0.0}) + cs::body_force<3>({0, 0, -360}),
      supports);
  const double found = -u({25 * std::sin(angle), 0, 25 * std::cos(angle)})[2];
  CAPTURE(found);
  CHECK(std::abs(found / 0.3024 - 1) < 5e-3);  // the target is shell theory's, and this is a solid
}

TEST_CASE("NAFEMS T4: the plate with convection reaches 18.3 degrees", "[solve][published]") {
  const auto plate = cs::uncut(cs::uniform_space<2>({{0, 0}, {0.6, 1}}, {80, 80}, 3));
  const auto form = cs::diffusion<2>(52.0) + cs::robin<2>(cs::Face{0, cs::Side::upper}, 750.0) +
                    cs::robin<2>(cs::Face{1, cs::Side::upper}, 750.0);
  const double found = cs::solve(plate, form, {{{1, cs::Side::lower}, 100.0}})({0.6, 0.2});
  CAPTURE(found);
  CHECK(std::abs(found - 18.3) < 0.05);
}
