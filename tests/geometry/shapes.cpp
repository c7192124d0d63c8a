#include <cmath>
#include <limits>
#include <vector>

#include "geometry/measures.hpp"

using namespace measures;

TEST_CASE("built-in shapes have their exact volume and area on any grid") {
  const cs::Index n = GENERATE(1, 4, 7);
  CAPTURE(n);
  const Point3 c(0.03, -0.05, 0.02);
  const Point3 axis = Point3(1, 2, 3).normalized();
  check_exact(measure<2>(cs::ball<2>({0, 0}, 0.5), n), pi / 4, pi);
  check_exact(measure<3>(cs::ball<3>(c, 0.7), n), 4 * pi * 0.343 / 3, 4 * pi * 0.49);
  check_exact(measure<3>(cs::half_space<3>({0, 0, 0}, {2, 2, 2}), n), 4, 3 * std::sqrt(3.0));
  check_exact(measure<3>(cs::torus(c, axis, 0.6, 0.25), n), 2 * pi * pi * 0.6 * 0.0625,
              4 * pi * pi * 0.6 * 0.25);
  const auto brick = cs::cuboid<3>({-0.5, -0.25, 0}, {0.5, 0.25, 0.5});
  check_exact(measure<3>(brick, n), 0.25, 2.5);
  check_exact(measure<3>(brick.rotated(0.7, axis).scaled(0.5).translated(c), n), 0.25 / 8, 2.5 / 4);
  const auto can = cs::cylinder(c, axis, 0.4) & cs::half_space<3>(c + axis / 2, axis) &
                   cs::half_space<3>(c - axis / 2, -axis);
  check_exact(measure<3>(can, n), 0.16 * pi, 0.8 * pi + 0.32 * pi);
}

TEST_CASE("lattices fill half of a period, and sheets are the difference of two levels") {
  const Point3 shift(0.1, 0.27, -0.4);
  const bool is_gyroid = GENERATE(true, false);
  const auto lattice = is_gyroid ? cs::gyroid : cs::schwarz_p;
  CHECK(relative_error(measure<3>(lattice(2, 0).translated(shift), 5).volume, 4) < 1e-10);

  const auto below =
      measure<3>(cs::level_set<3>([is_gyroid](const Point3& x) {
                   double sum = 0;
                   for (int d = 0; d < 3; ++d) {
                     sum += std::cos(pi * x[(d + 1) % 3]) * (is_gyroid ? std::sin(pi * x[d]) : 1);
                   }
                   return sum + 0.3;
                 }),
                 4);
  const auto sheet = (is_gyroid ? cs::gyroid_sheet : cs::schwarz_p_sheet)(2, 0.3);
  check_exact(measure<3>(sheet.rotated(pi / 2, {0, 0, 1}).translated(shift), 6),
              8 - 2 * below.volume, 2 * below.boundary_area);
}

TEST_CASE("centroid and inertia are those of a turned box") {
  const Point3 c(0.1, -0.2, 0.05);
  const auto brick = cs::cuboid<3>({-0.4, -0.3, -0.1}, {0.4, 0.3, 0.1});
  const auto mass = measure<3>(brick.rotated(pi / 6, {0, 0, 1}).translated(c), 3);
  cs::Matrix<3> turn;
  turn << std::sqrt(0.75), -0.5, 0, 0.5, std::sqrt(0.75), 0, 0, 0, 1;
  const Point3 principal = 0.096 / 12 * Point3(0.36 + 0.04, 0.64 + 0.04, 0.64 + 0.36);
  CHECK((mass.centroid - c).norm() < 1e-13);
  CHECK((mass.inertia - turn * principal.asDiagonal() * turn.transpose()).norm() < 1e-13);
}

TEST_CASE("overlapping and abutting rectangles have no inner boundary") {
  const auto post = cs::cuboid<2>({0.2, 0.2}, {0.4, 0.8});
  const double start = GENERATE(0.2, 0.4);
  const cs::Index n = GENERATE(9, 10);
  check_exact(measure<2>(post | cs::cuboid<2>({start, 0.4}, {0.8, 0.6}), n, 0), 0.2, 2.4);
}

TEST_CASE("each named side of a turned square has its length") {
  const auto square = cs::cuboid<2>({-0.5, -0.5}, {0.5, 0.5}, {"west", "east", "south", "north"});
  std::vector<double> angles{1e-15, 1e-12, 1e-8, 1e-4, pi / 2 - 1e-14};
  for (int k = 0; k < 72; ++k) angles.push_back(k * pi / 36);
  for (const double angle : angles) {
    CAPTURE(angle);
    const auto mass = measure<2>(square.rotated(angle), 16);
    check_exact(mass, 1, 4);
    REQUIRE(mass.named_areas.size() == 4);
    for (const auto& side : mass.named_areas) CHECK(relative_error(side.second, 1) < 1e-10);
  }
}

TEST_CASE("names survive Boolean operations") {
  const auto bore = cs::cylinder({0, 0, 0}, {0, 0, 1}, 0.3).named("bore");
  const auto block =
      cs::cuboid<3>({-0.5, -0.5, -0.5}, {0.5, 0.5, 0.5}, {"", "", "", "", "", "top"});
  const auto mass =
      measure<3>((block - bore - cs::ball<3>({5, 5, 5}, 1).named("far")).named("rest"), 4);
  CHECK(relative_error(mass.named_areas.at("bore"), 0.6 * pi) < 1e-10);
  CHECK(relative_error(mass.named_areas.at("top"), 1 - 0.09 * pi) < 1e-10);
  CHECK(relative_error(mass.named_areas.at("rest"), 5 - 0.09 * pi) < 1e-10);
  CHECK(mass.named_areas.at("far") == 0);
}

TEST_CASE("a triangle's rule integrates a polynomial of degree 20") {
  const auto grid = cs::detail::uniform_grid<2>({{0, 0}, {1, 1}}, {1, 1});
  const cs::Geometry<2> triangle =
      GENERATE(cs::half_space<2>({1, 0}, {1, 1}),
               cs::level_set<2>([](const Point2& x) { return x[0] + x[1] - 1; }));
  cs::detail::VolumeRule<2> rule;
  cs::detail::data_of(triangle).cut(grid, {10, 1e-10})->cut_cell(0)->volume_rule(rule);
  double sum = 0;
  for_each_point(rule, 6, [&](const Point2& x, double w) { sum += w * std::pow(x[0] * x[1], 10); });
  CHECK(relative_error(sum, std::tgamma(11) * std::tgamma(11) / std::tgamma(23)) < 1e-10);
}

TEST_CASE("the material of a cut face is integrated") {
  const auto grid = cs::detail::uniform_grid<3>({{0, 0, 0}, {1, 1, 1}}, {1, 1, 1});
  const cs::Geometry<3> ball = cs::ball<3>({0.5, 0.5, 0.3}, 0.5);
  const auto cut = cs::detail::data_of(ball).cut(grid, {2, 1e-10});
  const auto cell = cut->cut_cell(0);
  cs::detail::List<cs::WeightedPoint<3>> points;
  cell->face_rule({2, cs::Side::lower}, points);
  double moment = 0;
  for (const auto& [x, weight] : points) moment += weight * (x[0] * x[0] + x[2]);
  CHECK(relative_error(moment, pi * 0.16 * (0.25 + 0.16 / 4)) < 1e-10);
  CHECK(cell->touches({2, cs::Side::lower}));
  CHECK_FALSE(cell->touches({2, cs::Side::upper}));
}

TEST_CASE("a plate with 500 holes is exact, even in a single cell") {
  std::vector<cs::Shape<2>> holes;
  for (int k = 0; k < 500; ++k) {
    const int row = k / 25;
    holes.push_back(cs::ball<2>({(k % 25 + 0.5) / 25, (row + 0.5) / 20}, 0.013));
  }
  const cs::Index n = GENERATE(1, 7, 100);
  const cs::Shape<2> plate = !cs::union_of(holes);
  check_exact(measure<2>(plate, n, 0), 1 - 500 * pi * 0.013 * 0.013, 1000 * pi * 0.013);
}

TEST_CASE("bad shapes are refused by name") {
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const auto disc = cs::ball<2>({0, 0}, 1);
  CHECK_THROWS_WITH(cs::ball<2>({0, 0}, -1), says("radius is -1"));
  CHECK_THROWS_WITH(cs::ball<2>({0, nan}, 1), says("centre"));
  CHECK_THROWS_WITH(cs::half_space<2>({0, 0}, {0, 0}), says("must not be zero"));
  CHECK_THROWS_WITH(cs::cuboid<2>({0, 1}, {1, 0}), says("the lower one first"));
  CHECK_THROWS_WITH(cs::torus({0, 0, 0}, {0, 0, 1}, 1, 2), says("tube radius is 2"));
  CHECK_THROWS_WITH(cs::gyroid_sheet(1, 0), says("level is 0"));
  CHECK_THROWS_WITH(disc.scaled(0), says("scale factor"));
  CHECK_THROWS_WITH(disc.rotated(nan), says("angle"));
  CHECK_THROWS_WITH(disc.named(""), says("name is empty"));
  CHECK_THROWS_WITH(measure<2>(disc, 2, -1, 0), says("tolerance is 0"));
}
