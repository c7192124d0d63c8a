#include <algorithm>
#include <cmath>
#include <random>

#include "support/surfaces.hpp"

namespace {

Soup hollow_cube() {
  return solids::joined(solids::block({0, 0, 0}, {10, 10, 10}),
                        solids::reversed(solids::block({3, 3, 3}, {7, 7, 7})));
}

Soup scrambled(Soup soup, std::mt19937& random) {
  for (auto& triangle : soup) std::shuffle(triangle.begin(), triangle.end(), random);
  std::shuffle(soup.begin(), soup.end(), random);
  return soup;
}

}  // namespace

TEST_CASE("a cube with a cavity has volume 936 even if its triangles are wound at random") {
  CHECK(cs::TriangleSurface(hollow_cube()).warnings().empty());
  const Soup both_outwards =
      solids::joined(solids::block({0, 0, 0}, {10, 10, 10}), solids::block({3, 3, 3}, {7, 7, 7}));
  const cs::SurfaceOptions by_nesting{.inner_bodies = false};
  CHECK_THAT(warnings_of(cs::TriangleSurface(both_outwards, by_nesting)),
             says("12 of 24 triangles"));
  std::mt19937 random(1);
  for (const Soup& soup : {hollow_cube(), solids::reversed(hollow_cube()),
                           scrambled(hollow_cube(), random), scrambled(hollow_cube(), random)}) {
    check_measures(cs::TriangleSurface(soup), 936, 696);
  }
  check_measures(cs::TriangleSurface(both_outwards, by_nesting), 936, 696);
  const Soup with_core = solids::joined(hollow_cube(), solids::block({4, 4, 4}, {6, 6, 6}));
  check_measures(cs::TriangleSurface(scrambled(with_core, random)), 944, 720);
}

TEST_CASE("degenerate and repeated triangles change nothing") {
  std::mt19937 random(2);
  Soup soup = hollow_cube();
  SECTION("some") {
    soup.insert(soup.end(), {soup[0], soup[0], soup[5], solids::reversed(soup)[13]});
    soup.push_back({{{0, 0, 0}, {0, 0, 0}, {10, 0, 0}}});
    soup.push_back({{{50, 50, 50}, {50, 50, 50}, {50, 50, 50}}});
    soup.push_back({{{0, 0, 0}, {4, 0, 0}, {10, 0, 0}}});
    soup.push_back({{{20, 1, 1}, {21, 2, 2}, {23, 4, 4}}});
  }
  SECTION("all") { soup = solids::joined(soup, solids::reversed(soup)); }
  const cs::TriangleSurface surface(scrambled(soup, random));
  CHECK(surface.triangle_count() == 24);
  CHECK(surface.bounds().upper == cs::Point<3>(10, 10, 10));
  check_measures(surface, 936, 696);
}

TEST_CASE("bodies that touch are one solid, with no surface between them") {
  std::mt19937 random(3);
  const Soup cube = solids::block({0, 0, 0}, {2, 2, 2});
  auto check = [&](const Soup& other, double volume, double area) {
    for (int trial = 0; trial < 4; ++trial) {
      check_measures(cs::TriangleSurface(scrambled(solids::joined(cube, other), random)), volume,
                     area);
    }
  };
  SECTION("at a corner") { check(solids::block({2, 2, 2}, {3, 3, 3}), 9, 30); }
  SECTION("along an edge") { check(solids::block({2, 2, 0}, {3, 3, 2}), 10, 34); }
  SECTION("on the same triangles") { check(solids::block({2, 0, 0}, {3, 2, 2}), 12, 32); }
  SECTION("on a face with crossed diagonals") {
    check(solids::block({2, 2, 0}, {3, 0, 2}), 12, 32);
  }
  SECTION("on a face divided differently") {
    check(solids::block({2, 0, 0}, {3, 2, 2}, 3), 12, 32);
  }
  SECTION("on part of a face") { check(solids::block({0.5, 0.25, 2}, {1.5, 1.25, 3}), 9, 28); }
}

TEST_CASE("small gaps are closed with a warning") {
  Soup soup = solids::sphere({1, 2, 3}, 2, 20);
  const TriangleSums exact(soup);
  SECTION("missing triangles") {
    for (const int t : {4000, 1501, 1500, 7}) soup.erase(soup.begin() + t);
    const cs::TriangleSurface surface(soup);
    CHECK_THAT(warnings_of(surface), says("10 open edges around 3 small gaps"));
    check_measures(surface, exact.volume, exact.area, 1e-6);
  }
  SECTION("corners that do not quite meet") {
    std::mt19937 random(4);
    for (auto& triangle : soup) {
      for (cs::Point<3>& corner : triangle) corner += random_point(random, -1e-5, 1e-5);
    }
    const cs::TriangleSurface surface(soup);
    CHECK_THAT(warnings_of(surface), says("merged"));
    CHECK(surface.triangle_count() == 4800);
    check_measures(surface, exact.volume, exact.area, 1e-5);
  }
}

TEST_CASE("faces that are divided differently along their edges still close") {
  const int parts = GENERATE(2, 70);
  Soup soup = solids::block({0, 0, 0}, {1, 2, 3});
  soup.resize(10);
  const Soup fine = solids::block({0, 0, 0}, {1, 2, 3}, parts);
  soup.insert(soup.end(), fine.end() - 2 * parts * parts, fine.end());
  const cs::TriangleSurface surface(soup);
  check_measures(surface, 6, 22);
  const auto aligned = cs::mass_properties<3>(surface, {{-1, -1, -1}, {2, 3, 4}}, {6, 4, 5});
  CHECK(aligned.cut_cells == 0);
  CHECK(relative_error(aligned.volume, 6) < 1e-13);
}

TEST_CASE("an open surface is refused with its edges and a place") {
  Soup soup = solids::block({5, 5, 5}, {6, 6, 6});
  soup.resize(10);
  CHECK_THROWS_AS(cs::TriangleSurface(soup), cs::InvalidArgument);
  CHECK_THROWS_WITH(cs::TriangleSurface(soup), says("is open: 4 edges") && says(", 6)"));
  soup.resize(1);
  CHECK_THROWS_WITH(cs::TriangleSurface(soup), says("is open: 3 edges"));
}

TEST_CASE("overlapping bodies that nothing tells apart are refused or read rightly") {
  const Soup soup =
      solids::joined(solids::block({0, 0, 0}, {4, 1, 1}), solids::block({0, 0, 0}, {1, 1, 3}));
  std::mt19937 random(7);
  for (int trial = 0; trial < 20; ++trial) {
    try {
      check_measures(cs::TriangleSurface(scrambled(soup, random)), 6, 26);
    } catch (const cs::InvalidArgument& error) {
      CHECK_THAT(error.what(), says("xport"));
    }
  }
}

TEST_CASE("what a fold turns inside out is void, with a warning") {
  Soup soup = solids::block({0, 0, 0}, {60, 60, 1}, 30);
  for (auto& triangle : soup) {
    std::replace(triangle.begin(), triangle.end(), cs::Point<3>(30, 30, 1),
                 cs::Point<3>(30.2, 30.5, -0.2));
  }
  const cs::TriangleSurface surface(soup);
  CHECK_THAT(warnings_of(surface), says("crosses itself"));
  const cs::MassProperties<3> found = measure(surface, 1);
  const double negative_part = 4.8 / 216;  // the tip of a cone of volume 4.8, a sixth of its height
  CHECK(found.accuracy.cells.empty());
  CHECK(relative_error(found.volume, 3600 - 4.8 + negative_part) < 1e-12);
}

TEST_CASE("vertices and triangles are checked") {
  std::vector<cs::Point<3>> vertices{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {-0.0, 0, 0}};
  std::vector<cs::MultiIndex<3>> triangles{{0, 2, 1}, {4, 1, 3}, {1, 2, 3}, {2, 0, 3}};
  CHECK(cs::TriangleSurface(vertices, triangles).warnings().empty());
  check_measures(cs::TriangleSurface(vertices, triangles), 1.0 / 6, 1.5 + std::sqrt(0.75));
  CHECK_THROWS_WITH(cs::TriangleSurface(vertices, {}), says("no triangles"));
  CHECK_THROWS_WITH(cs::TriangleSurface(vertices, {{0, 1, 5}}), says("names vertex 5"));
  vertices[3] = {1, 1, 0};
  CHECK_THROWS_WITH(cs::TriangleSurface(vertices, triangles), says("encloses no volume"));
  vertices[3][2] = INFINITY;
  CHECK_THROWS_WITH(cs::TriangleSurface(vertices, triangles),
                    says("triangle 1 has a corner at (1, 1, inf)"));
}
