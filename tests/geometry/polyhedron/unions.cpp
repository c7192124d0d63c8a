#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numbers>
#include <random>
#include <utility>
#include <vector>

#include "cutspline/domain/bodies.hpp"
#include "cutspline/domain/domain.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/geometry/polyhedron/cut_grid.hpp"
#include "cutspline/geometry/polyhedron/repair.hpp"
#include "cutspline/geometry/primitives.hpp"
#include "support/surfaces.hpp"

namespace {

using Boxes = std::vector<cs::Box<3>>;

/// The volume and area of a union, by inclusion and exclusion. Both are additive over closed sets,
/// if a flat intersection counts with its two sides.
std::array<double, 2> inclusion_exclusion(const Boxes& boxes) {
  std::array<double, 2> sums{};
  for (unsigned subset = 1; subset < 1U << boxes.size(); ++subset) {
    cs::Box<3> common{cs::Point<3>::Constant(-1e30), cs::Point<3>::Constant(1e30)};
    double sign = -1;
    for (std::size_t i = 0; i < boxes.size(); ++i) {
      if ((subset >> i & 1U) == 0) continue;
      common = {common.lower.cwiseMax(boxes[i].lower), common.upper.cwiseMin(boxes[i].upper)};
      sign = -sign;
    }
    const cs::Vector<3> s = common.upper - common.lower;
    if (s.minCoeff() < 0) continue;
    sums[0] += sign * s.prod();
    sums[1] += sign * 2 * (s[0] * s[1] + s[1] * s[2] + s[2] * s[0]);
  }
  return sums;
}

/// On a coarse lattice, so that many faces, edges and corners coincide.
Boxes random_boxes(std::mt19937& random, unsigned steps) {
  Boxes boxes(2 + random() % 6);
  for (cs::Box<3>& box : boxes) {
    for (int d = 0; d < 3; ++d) {
      const auto low = random() % steps;
      box.lower[d] = 12.0 * static_cast<double>(low) / steps;
      box.upper[d] = 12.0 * static_cast<double>(low + 1 + random() % (steps - low)) / steps;
    }
  }
  return boxes;
}

template <class Motion>
Soup each_corner(Soup soup, const Motion& motion) {
  for (auto& triangle : soup) {
    for (cs::Point<3>& corner : triangle) corner = motion(corner);
  }
  return soup;
}

Soup turned(const Soup& soup, double angle, const cs::Vector<3>& axis, double offset = 0) {
  const Eigen::Matrix3d rotation(Eigen::AngleAxisd(angle, axis.normalized()));
  return each_corner(
      soup, [&](const cs::Point<3>& x) -> cs::Point<3> { return (rotation * x).array() + offset; });
}

/// Nine digits are those of single precision.
Soup printed(const Soup& soup, int digits) {
  return each_corner(soup, [&](cs::Point<3> x) {
    for (double& value : x) {
      std::array<char, 32> text{};
      std::snprintf(text.data(), text.size(), "%.*g", digits, value);
      value = digits < 9 ? std::strtod(text.data(), nullptr) : std::strtof(text.data(), nullptr);
    }
    return x;
  });
}

void check_random_unions(int trials, int first = 0) {
  for (int trial = first; trial < first + trials; ++trial) {
    CAPTURE(trial);
    std::mt19937 random(trial);
    const Boxes boxes = random_boxes(random, std::array{3U, 4U, 6U, 1000U}[random() % 4]);
    Soup soup;
    for (const cs::Box<3>& box : boxes)
      soup = solids::joined(
          soup,
          solids::block(box.lower, box.upper, 1 + trial / 5 % 2 * static_cast<int>(random() % 3)));
    if (trial / 10 % 2 == 1) std::shuffle(soup.begin(), soup.end(), random);
    const int kind = trial % 5;
    const double offset = kind == 3 ? 2000 : kind == 4 ? 100 : 0;
    if (kind > 0)
      soup = turned(soup, random_between(random, 0, 3), random_point(random, -1, 1), offset);
    if (kind > 1) soup = printed(soup, kind == 4 ? 6 : 9);
    const double rounding = std::array{1e-11, 1e-11, 1e-5, 2e-3, 1e-2}[kind];

    const auto [volume, area] = inclusion_exclusion(boxes);
    const cs::TriangleSurface surface(soup);
    const cs::MassProperties<3> found =
        kind == 0 ? cs::mass_properties<3>(surface, {{-2, -2, -2}, {14, 14, 14}}, {4, 8, 5})
                  : measure(surface, 1 + trial % 7);
    CHECK(std::abs(found.volume - volume) < rounding * area / 10);
    CHECK(std::abs(found.boundary_area - area) < rounding * 100);
    CHECK(found.accuracy.volume_error == 0);
  }
}

void check_askew_unions(int trials) {
  for (int trial = 0; trial < trials; ++trial) {
    CAPTURE(trial);
    std::mt19937 random(trial);
    Soup soup;
    std::vector<cs::Shape<3>> shapes;
    for (int body = 0; body < 2 + trial % 4; ++body) {
      const cs::Box<3> box{random_point(random, -4, -0.5), random_point(random, 0.5, 4)};
      const double angle = random_between(random, 0, 3);
      // Turning about one axis alone leaves faces that are parallel.
      const cs::Vector<3> axis =
          trial % 2 == 0 ? random_point(random, -1, 1) : cs::Vector<3>(0, 0, 1);
      soup = solids::joined(soup, turned(solids::block(box.lower, box.upper), angle, axis));
      shapes.push_back(cs::cuboid<3>(box.lower, box.upper).rotated(angle, axis));
    }
    const cs::Box<3> box{{-7, -7, -7}, {7, 7, 7}};
    const auto exact = cs::mass_properties<3>(cs::union_of(shapes), box, {4, 4, 4});
    const cs::TriangleSurface surface(soup);
    const auto found = cs::mass_properties<3>(surface, box, {3, 2, 3});
    CHECK(relative_error(found.volume, exact.volume) < 1e-9);
    CHECK(relative_error(found.boundary_area, exact.boundary_area) < 1e-8);
    CHECK((found.inertia - exact.inertia).norm() < 1e-9 * exact.inertia.norm());
    const auto outside = cs::mass_properties<3>(!surface, box, {2, 3, 3});
    CHECK(relative_error(outside.volume, 14 * 14 * 14 - exact.volume) < 1e-9);
    CHECK(relative_error(outside.boundary_area, exact.boundary_area) < 1e-8);
  }
}

/// Faces that coincided are tilted and moved by 0.1 to 10 times the contact distance.
void check_blurred_unions(int trials) {
  for (int trial = 0; trial < trials; ++trial) {
    CAPTURE(trial);
    std::mt19937 random(trial);
    Boxes boxes = random_boxes(random, 3);
    const double blur = 2e-5 * std::pow(10.0, random_between(random, -1, 1));
    Soup soup;
    for (const cs::Box<3>& box : boxes) {
      const Soup block = solids::block(box.lower, box.upper, 1 + static_cast<int>(random() % 2));
      const double offset = blur * random_between(random, -0.5, 0.5);
      soup = solids::joined(soup, turned(block, blur / 10, random_point(random, -1, 1), offset));
    }
    const auto found = measure(cs::TriangleSurface(soup), 2 + trial % 5);
    const auto [volume, least] = inclusion_exclusion(boxes);
    // Faces that are back to back may or may not have parted.
    for (cs::Box<3>& box : boxes) box = {box.lower.array() + 1e-9, box.upper.array() - 1e-9};
    CHECK(relative_error(found.volume, volume) < 1e-3);
    CHECK(found.boundary_area > least - 0.1);
    CHECK(found.boundary_area < inclusion_exclusion(boxes)[1] + 0.1);
  }
}

Soup cube_of_ten() { return solids::block({0, 0, 0}, {10, 10, 10}); }

/// Along z, with an edge at the lowest y.
Soup cylinder(const cs::Point<3>& foot, double radius, double length, int facets) {
  const cs::Vector<3> up(0, 0, length);
  const auto rim = [&](int i) -> cs::Point<3> {
    const double angle = 2 * std::numbers::pi * (i % facets) / facets;
    return foot + radius * cs::Vector<3>(std::sin(angle), -std::cos(angle), 0);
  };
  Soup soup;
  for (int i = 0; i < facets; ++i) {
    const cs::Point<3> a = rim(i);
    const cs::Point<3> b = rim(i + 1);
    soup.insert(soup.end(),
                {{a, b, b + up}, {a, b + up, a + up}, {foot, b, a}, {foot + up, a + up, b + up}});
  }
  return soup;
}

/// Turned, moved and rounded in six ways.
template <class Check>
void for_each_export(const Soup& soup, const Check& check) {
  std::mt19937 random(3);
  for (const int digits : {6, 9}) {
    for (const double offset : {0, 100, 3000}) {
      CAPTURE(digits, offset);
      const double angle = random_between(random, 0, 3);
      check(cs::TriangleSurface(
          printed(turned(soup, angle, random_point(random, -1, 1), offset), digits)));
    }
  }
}

bool warns_of_neck(const cs::TriangleSurface& surface) {
  return warnings_of(surface).find("along an edge or in a point") != std::string::npos;
}

cs::Index body_count(const cs::TriangleSurface& surface, cs::Index cells) {
  const auto domain =
      cs::immerse(cs::uniform_space<3>(surface.bounds(), {cells, cells, cells}, 1), surface);
  const auto& data = cs::detail::data_of(domain);
  return cs::detail::Bodies(data.topology, data.true_pieces()).size();
}

}  // namespace

TEST_CASE("unions of random boxes match inclusion and exclusion") { check_random_unions(200); }

TEST_CASE("rounding may fold bodies into each other at a common corner") {
  check_random_unions(1, 9628);
}

TEST_CASE("boxes at any angle to each other match their union as shapes") { check_askew_unions(8); }

TEST_CASE("faces about the contact distance apart count once") { check_blurred_unions(100); }

TEST_CASE("many more random unions", "[.][long]") {
  check_random_unions(20'000);
  check_askew_unions(400);
  check_blurred_unions(2000);
}

TEST_CASE("bodies that overlap or repeat count once, whichever way each is wound") {
  Soup other;
  double volume = 1000;
  double area = 600;
  SECTION("twice") { other = cube_of_ten(); }
  SECTION("twice, with other triangles") { other = solids::block({0, 0, 0}, {10, 10, 10}, 3); }
  SECTION("by half") {
    other = solids::block({5, 0, 0}, {15, 10, 10});
    volume = 1500;
    area = 800;
  }
  SECTION("sharing corners") {
    other = solids::block({0, 0, 0}, {4, 10, 30});
    volume = 1800;
    area = 1160;
  }
  SECTION("mirrored at a face") {
    other = solids::block({10, 0, 0}, {20, 10, 10});
    volume = 2000;
    area = 1000;
  }
  SECTION("by a hair") {
    other = solids::block({3, 3, 10 - 1e-4}, {7, 7, 15});
    volume = 1080;
    area = 680;
  }
  for (const Soup& second : {other, solids::reversed(other)}) {
    check_measures(cs::TriangleSurface(solids::joined(cube_of_ten(), second)), volume, area);
    check_measures(cs::TriangleSurface(solids::joined(second, cube_of_ten())), volume, area);
  }
}

TEST_CASE("a mirrored body that is inside out is found among shuffled triangles") {
  Soup soup =
      solids::joined(cube_of_ten(), solids::reversed(solids::block({10, 0, 0}, {12, 10, 10})));
  std::mt19937 random(5);
  std::shuffle(soup.begin(), soup.end(), random);
  check_measures(cs::TriangleSurface(soup), 1200, 680);
}

TEST_CASE("a shell within another is read by what it touches and how it is wound") {
  const Soup inner = solids::block({1, 1, 1}, {9, 9, 9});
  const Soup hollow = solids::joined(cube_of_ten(), solids::reversed(inner));
  const auto check = [](const Soup& soup, double volume, double area) {
    for (const Soup& either : {soup, solids::reversed(soup)}) {
      for (const bool inner_bodies : {true, false})
        check_measures(cs::TriangleSurface(either, {inner_bodies}), volume, area);
    }
  };
  SECTION("an insert fills a cavity") {
    check(solids::joined(hollow, inner), 1000, 600);
    check(solids::joined(hollow, solids::block({1, 1, 1}, {9, 9, 9}, 3)), 1000, 600);
    check(solids::joined(hollow, solids::block({1, 1, 0.5}, {9, 9, 9.5})), 1000, 600);
  }
  SECTION("an insert fills a part of it") {
    check(solids::joined(hollow, solids::block({1, 1, 1}, {9, 9, 5})), 744, 856);
    check(solids::joined(hollow, solids::block({4, 4, 0.5}, {6, 6, 9.5})), 520, 1040);
  }
  SECTION("a hollow body is there twice") {
    check(solids::joined(hollow, hollow), 488, 984);
    check(solids::joined(hollow, solids::reversed(hollow)), 488, 984);
  }
  SECTION("a flush shell is a body or a pocket") {
    const Soup flush = solids::block({3, 3, 0}, {6, 6, 10});
    check(solids::joined(cube_of_ten(), flush), 1000, 600);
    check(solids::joined(cube_of_ten(), solids::reversed(flush)), 910, 702);
  }
  SECTION("one that is strictly inside is what it is wound as, unless the user says otherwise") {
    const Soup filled = solids::joined(cube_of_ten(), inner);
    check(hollow, 488, 984);
    check_measures(cs::TriangleSurface(filled), 1000, 600);
    check_measures(cs::TriangleSurface(solids::reversed(filled)), 1000, 600);
    check_measures(cs::TriangleSurface(filled, {.inner_bodies = false}), 488, 984);
  }
}

TEST_CASE("a gap that the digits can show stays open") {
  for (const double gap : {1e-4, 1e-3}) {
    const Soup soup = solids::joined(cube_of_ten(), solids::block({10 + gap, 0, 0}, {20, 10, 10}));
    for (const int digits : {6, 9}) {
      const auto found = measure(cs::TriangleSurface(printed(soup, digits)));
      CHECK(relative_error(found.boundary_area, 1200 - 40 * gap) < 1e-7);
    }
  }
}

TEST_CASE("bodies in blurred contact are one piece of material") {
  const Soup soup = solids::joined(cube_of_ten(), solids::block({3, 3, 10}, {7, 7, 15}));
  for (const int digits : {6, 9}) {
    for (const double angle : {0.3, 1.1, 2.0}) {
      const cs::TriangleSurface surface(printed(turned(soup, angle, {1, 2, 3}, 2000), digits));
      CHECK(relative_error(measure(surface).boundary_area, 680) < 2e-3);
      const auto space = cs::uniform_space<3>(surface.bounds(), {3, 3, 3}, 3);
      const auto domain = cs::immerse(space, surface);
      const auto probes = turned({{{{5, 5, 5}, {5, 5, 13}, {0, 0, 0}}}}, angle, {1, 2, 3}, 2000)[0];
      CHECK(domain.copy_number({2, 2, 2}, probes[0]) == domain.copy_number({2, 2, 2}, probes[1]));
    }
  }
}

TEST_CASE("six digits do not part faces that are almost across an axis") {
  // Some triangles of the contact are then exactly across it, and those opposite are not.
  const Soup soup = solids::joined(cube_of_ten(), solids::block({10, 0, 0}, {20, 10, 10}, 4));
  const cs::TriangleSurface surface(printed(turned(soup, 0.7, {1, 1e-3, 2e-3}, 3000), 6));
  CHECK(relative_error(measure(surface).boundary_area, 1000) < 2e-3);
}

TEST_CASE("rounding leaves no loose needles between bodies around an edge") {
  Soup soup;
  for (int i = 0; i < 4; ++i) {
    const Eigen::Vector3i at(i % 2, i / 2, 0);
    const cs::Point<3> lower = 4 * at.cast<double>();
    soup = solids::joined(soup, solids::block(lower, lower + cs::Vector<3>(4, 4, 12), 1 + i));
  }
  std::mt19937 random(7);
  for (int trial = 0; trial < 20; ++trial) {
    CAPTURE(trial);
    const double angle = random_between(random, 0, 3);
    const cs::TriangleSurface surface(printed(turned(soup, angle, random_point(random, -1, 1)), 9));
    CHECK(cs::immerse(cs::uniform_space<3>(surface.bounds(), {7, 7, 7}, 1), surface).copy_count() ==
          0);
  }
}

TEST_CASE("bodies that meet along a line or in a point stay apart, or a warning says so") {
  std::vector<Soup> others{solids::block({10, 10, 0}, {20, 20, 10}, 2),
                           solids::block({10, 10, 3}, {20, 20, 14}),
                           solids::tetrahedron({4, 5, 10}, {2, 2, 15}, {2, 8, 15}, {8, 4, 15}),
                           solids::sphere({4, 5, 13}, 3, 4)};
  for (const int facets : {24, 64, 256}) others.push_back(cylinder({4, 15, -2}, 5, 10, facets));
  for (std::size_t i = 0; i < others.size(); ++i) {
    CAPTURE(i);
    for_each_export(solids::joined(cube_of_ten(), others[i]), [](const auto& surface) {
      CHECK((warns_of_neck(surface) || body_count(surface, 4) == 2));
    });
  }
  // Without rounding they are surely apart.
  CHECK(cs::TriangleSurface(solids::joined(cube_of_ten(), others[1])).warnings().empty());
}

TEST_CASE("face contact, overlaps and fits are not taken for necks") {
  const Soup beside = solids::block({10, 0, 0}, {20, 10, 10}, 3);
  const Soup bore = solids::reversed(cylinder({5, 5, 0}, 3, 10, 48));
  const std::vector<Soup> others{
      beside,
      solids::joined(beside, solids::block({10, 10, 0}, {20, 20, 10}, 2)),
      solids::block({3, 3, 10}, {7, 7, 15}),
      solids::block({3, 3, 5}, {7, 7, 15}, 2),
      cylinder({5, 5, 10}, 2, 5, 48),
      cylinder({4, 14.7, 2}, 5, 6, 64),
      solids::sphere({4, 5, 12}, 3, 8),
      solids::joined(bore, cylinder({5, 5, -3}, 3, 17, 48)),
      solids::joined(bore, cylinder({5, 5, -3}, 3, 17, 40))};
  for (std::size_t i = 0; i < others.size(); ++i) {
    CAPTURE(i);
    for_each_export(solids::joined(cube_of_ten(), others[i]),
                    [](const auto& surface) { CHECK_FALSE(warns_of_neck(surface)); });
  }
}

TEST_CASE("a cell whose boundary was missed keeps its volume, and is reported") {
  namespace ph = cs::detail::polyhedron;
  const Soup twice = solids::joined(cube_of_ten(), solids::block({1, 1, 1}, {9, 9, 10}));
  ph::Mesh mesh;
  for (const auto& triangle : twice) {
    const auto first = static_cast<int>(mesh.vertices.size());
    for (const cs::Point<3>& x : triangle) mesh.vertices.push_back(cs::detail::to_triple(x));
    mesh.triangles.push_back({first, first + 1, first + 2});
  }
  REQUIRE(ph::repair(mesh, {}).warnings.empty());
  mesh.exposure.assign(mesh.size(), ph::Exposure::buried);
  mesh.exposed.clear();
  const cs::Geometry<3> geometry(cs::detail::share<const ph::PolyhedronModel>(
      cs::detail::share<const ph::Mesh>(std::move(mesh)), false, ""));
  // The mean winding number is 0.02, 0.5, 1 and 1.96.
  for (const double depth : {0.01, 0.25, 0.5, 0.98}) {
    CAPTURE(depth);
    const auto found =
        cs::mass_properties<3>(geometry, {{4, 4, 10 - depth}, {5, 5, 11 - depth}}, {1, 1, 1});
    CHECK(relative_error(found.volume, depth) < 1e-12);
    CHECK(found.accuracy.area_error >= 1);
  }
}

TEST_CASE("a film that crosses a face takes none of its area, and is reported") {
  // The contact distance is 1.7e-5.
  const Soup film =
      solids::tetrahedron({1, 1, 9.997}, {9, 1, 9.997}, {1, 9, 10.005}, {3, 3, 9.999 + 1e-5});
  const cs::TriangleSurface surface(solids::joined(cube_of_ten(), film));
  CHECK(relative_error(measure(surface).boundary_area, 600) < 1e-7);
  CHECK(warnings_of(surface).find("a wall is thinner") != std::string::npos);
}

TEST_CASE("three faces count once where only the middle one is in contact with both others") {
  // The contact distance is 1.7e-5.
  Soup soup;
  for (int i = 0; i < 3; ++i) {
    const double top = 10 + 1.2345678e-5 * i;
    soup = solids::joined(
        soup, solids::block({0.1 * i, 0.1 * i, 0.1 * i}, {9.8 + 0.1 * i, 9.8 + 0.1 * i, top}));
  }
  const auto [volume, area] = inclusion_exclusion({{{0, 0, 0}, {9.8, 9.8, 10}},
                                                   {{0.1, 0.1, 0.1}, {9.9, 9.9, 10}},
                                                   {{0.2, 0.2, 0.2}, {10, 10, 10}}});
  check_measures(cs::TriangleSurface(soup), volume, area, 1e-5);
}

TEST_CASE("a surface may cross itself exactly along an edge") {
  // One corner of a block is pushed through the opposite face.
  const Soup soup = each_corner(solids::block({3, 0, 4}, {6, 8, 8}), [](const cs::Point<3>& x) {
    return x == cs::Point<3>(6, 8, 4) ? cs::Point<3>(2, 8, 8) : x;
  });
  // Moved a little off the edge, it is an ordinary crossing.
  const auto near = measure(cs::TriangleSurface(each_corner(
      soup, [](const cs::Point<3>& x) { return x[0] == 2 ? cs::Point<3>(2, 8, 7.999) : x; })));
  check_measures(cs::TriangleSurface(soup), near.volume, near.boundary_area, 1e-3);
}

TEST_CASE("a sliver thinner than the contact distance is refused") {
  const Soup sliver = solids::tetrahedron({0, 0, 0}, {10, 0, 0}, {0, 10, 0}, {3, 3, 1e-6});
  CHECK_THROWS_WITH(cs::TriangleSurface(sliver), says("encloses no volume"));
}

TEST_CASE("many pins on two triangles bury only their feet") {
  for (const double depth : {0.0, 0.5}) {
    Soup soup = solids::block({0, 0, -1}, {12, 12, 0});
    for (int i = 0; i < 12; ++i) {
      for (int j = 0; j < 12; ++j)
        soup = solids::joined(soup,
                              solids::block({i + 0.25, j + 0.25, -depth}, {i + 0.75, j + 0.75, 1}));
    }
    check_measures(cs::TriangleSurface(soup), 180, 624);
    check_measures(cs::TriangleSurface(printed(turned(soup, 1, {1, 2, 3}, 100), 6)), 180, 624,
                   1e-3);
  }
}

TEST_CASE("one surface that runs through itself encloses its overlap once") {
  // A bar of height 1 whose outline crosses itself, like a ribbon laid over its own start.
  const std::vector<std::array<double, 4>> stations{
      {0, 1, 0, 2}, {6, 1, 5, 2}, {6, 6, 5, 5}, {2, 6, 3, 5}, {2, 0, 3, 0}};
  Soup soup;
  const auto corner = [&](std::size_t station, int k) {
    const int side = (k + 1) / 2 % 2;
    return cs::Point<3>(stations[station][2 * side], stations[station][2 * side + 1], k / 2 % 2);
  };
  const auto add_quad = [&](const cs::Point<3>& a, const cs::Point<3>& b, const cs::Point<3>& c,
                            const cs::Point<3>& d) {
    soup.insert(soup.end(), {{a, b, c}, {a, c, d}});
  };
  for (std::size_t i = 0; i + 1 < stations.size(); ++i) {
    for (int k = 0; k < 4; ++k)
      add_quad(corner(i, k), corner(i, k + 1), corner(i + 1, k + 1), corner(i + 1, k));
  }
  add_quad(corner(0, 3), corner(0, 2), corner(0, 1), corner(0, 0));
  add_quad(corner(4, 0), corner(4, 1), corner(4, 2), corner(4, 3));
  const auto [volume, area] = inclusion_exclusion({{{0, 1, 0}, {6, 2, 1}},
                                                   {{5, 1, 0}, {6, 6, 1}},
                                                   {{2, 5, 0}, {6, 6, 1}},
                                                   {{2, 0, 0}, {3, 6, 1}}});
  check_measures(cs::TriangleSurface(soup), volume, area);
}

TEST_CASE("a mask of voxels gives their volume and their free faces") {
  constexpr int n = 6;
  std::mt19937 random(6);
  std::array<bool, n * n * n> mask{};
  for (bool& voxel : mask) voxel = random() % 3 != 0;
  const auto is_set = [&](const Eigen::Vector3i& at) {
    return at.minCoeff() >= 0 && at.maxCoeff() < n && mask[at[0] + n * (at[1] + n * at[2])];
  };
  Soup cubes;
  Soup skin;
  for (int i = 0; i < n * n * n; ++i) {
    const Eigen::Vector3i at(i % n, i / n % n, i / (n * n));
    if (!is_set(at)) continue;
    const Soup cube = solids::block(at.cast<double>(), at.cast<double>().array() + 1);
    cubes.insert(cubes.end(), cube.begin(), cube.end());
    for (int t = 0; t < 12; ++t) {
      if (!is_set(at + (t / 2 % 2 * 2 - 1) * Eigen::Vector3i::Unit(t / 4))) skin.push_back(cube[t]);
    }
  }
  for (const Soup& soup : {cubes, skin}) {
    check_measures(cs::TriangleSurface(soup), static_cast<double>(cubes.size()) / 12,
                   static_cast<double>(skin.size()) / 2);
  }
}

TEST_CASE("two faceted balls approach the union of the smooth ones") {
  const Soup ball = solids::sphere({0, 0, 0}, 1, 16);
  const TriangleSums one(ball);
  const auto found =
      measure(cs::TriangleSurface(solids::joined(ball, solids::sphere({0.6, 0, 0.8}, 1, 16))));
  // Each loses a cap of half its radius.
  CHECK(relative_error(found.volume, 2 * one.volume * 27 / 32) < 1e-3);
  CHECK(relative_error(found.boundary_area, 2 * one.area * 3 / 4) < 1e-3);
  CHECK(found.accuracy.cells.empty());
}
