
#include <atomic>

#include "support/library.hpp"
#include "support/relative_error.hpp"
#include "support/solids.hpp"

namespace {

cs::Domain<3> fitted(const solids::Soup& soup, cs::Index cells, int degree = 2) {
  const cs::TriangleSurface part(soup);
  const auto [box, counts] = cs::fit_grid<3>(part.bounds(), {.cells_along_longest = cells});
  return cs::immerse(cs::uniform_space<3>(box, counts, degree), part);
}

cs::Shape<3> below(int axis, double level) {
  return cs::level_set<3>([=](const cs::Point<3>& x) { return x[axis] - level; });
}

void check_selected(const cs::SelectedSurface<3>& found, double area, double tolerance = 1e-9) {
  CHECK(std::abs(found.area - area) <= tolerance * area);
  CHECK(found.accuracy.cells.empty());
}

solids::Soup rectangle(const cs::Point<3>& corner, const cs::Vector<3>& a, const cs::Vector<3>& b) {
  return {{corner, corner + a, corner + a + b}, {corner, corner + a + b, corner + b}};
}

}  // namespace

TEST_CASE("patches of any size on a flat face have their area and centroid", "[selection]") {
  const auto domain = fitted(solids::block({0, 0, 0}, {100, 100, 20}), 8);
  Random random(5);
  for (int trial = 0; trial < 24; ++trial) {
    const cs::Point<3> centre(random.uniform(12, 88), random.uniform(12, 88), 20);
    const double radius = std::pow(10, random.uniform(-3, 1));
    CAPTURE(trial, radius);
    const auto disc = cs::select_surface(domain, cs::ball<3>(centre, radius));
    check_selected(disc, pi * radius * radius, 1e-7);
    CHECK((disc.centroid - centre).norm() < 1e-6 * radius);
    const cs::Vector<3> half(radius, radius / 7, 1);
    const cs::Shape<3> strip =
        cs::cuboid<3>(centre - half, centre + half).rotated(trial, {0, 0, 1}, centre);
    check_selected(cs::select_surface(domain, strip), 4 * radius * radius / 7, 1e-7);
  }
}

TEST_CASE("a ball takes a cap of a sphere, as a shape and as a filter", "[selection]") {
  const double big = 0.41;
  const cs::Point<3> middle(0.51, 0.48, 0.5);
  const auto domain = cs::immerse(unit_space<3>(2, 4), cs::ball<3>(middle, big));
  Random random(6);
  for (const double radius : {0.5, 0.2, 0.03, 0.001}) {
    CAPTURE(radius);
    const cs::Vector<3> direction(random.uniform(-1, 1), random.uniform(-1, 1),
                                  random.uniform(-1, 1));
    const cs::Shape<3> ball = cs::ball<3>(middle + big * direction.normalized(), radius);
    check_selected(cs::select_surface(domain, ball), pi * radius * radius, 1e-7);
    if (radius < 0.01) continue;
    const auto filter = [&](const auto& x, const auto&) { return ball.contains(x); };
    CHECK(relative_error(cs::boundary_area(domain, {cs::immersed_boundary, filter}),
                         pi * radius * radius) < 1e-5);
  }
}

TEST_CASE("a selection and its complement make up the surface of any shape", "[selection]") {
  const auto trial = []<int Dim>(std::uint64_t seed) {
    Random random(seed);
    const auto [domain, description] = random_domain<Dim>(random, 3, 2);
    INFO(description);
    const auto [lower, upper] = domain.space().box();
    cs::Point<Dim> x;
    for (int d = 0; d < Dim; ++d) x[d] = random.uniform(lower[d], upper[d]);
    const cs::Shape<Dim> ball =
        cs::ball<Dim>(x, random.uniform(0.05, 0.5) * (upper - lower).norm());
    double whole = cs::boundary_area(domain, cs::immersed_boundary);
    for (const cs::Face face : all_faces<Dim>()) whole += cs::boundary_area(domain, face);
    CHECK(relative_error(
              cs::select_surface(domain, ball).area + cs::select_surface(domain, !ball).area,
              whole) < 1e-7);
  };
  for (std::uint64_t seed = 0; seed < 100; ++seed) trial.operator()<2>(seed);
  for (std::uint64_t seed = 0; seed < 4; ++seed) trial.operator()<3>(seed);
}

TEST_CASE("a load on a small arc has that arc's moments", "[selection]") {
  const auto domain = notched_box<2>(3, 5);
  const double from = 0.3;
  const double to = 0.31;
  const auto on_arc = [=](const cs::Point<2>& x, const auto&) { return from < x[0] && x[0] < to; };
  const cs::Shape<2> band = cs::cuboid<2>({from, -1}, {to, 2});
  const auto y_squared = cs::project(domain, [](const cs::Point<2>& x) { return x[1] * x[1]; });
  const double r = 0.43;
  const auto primitive = [r](double x) {
    return r / 2 * (x * std::sqrt(r * r - x * x) + r * r * std::asin(x / r));
  };
  for (const cs::Boundary<2>& arc : {cs::Boundary<2>(cs::immersed_boundary, on_arc),
                                     cs::Boundary<2>(cs::immersed_boundary, band)}) {
    const Eigen::VectorXd load = cs::assemble_load(domain, cs::flux<2>(arc, 1.0));
    CHECK(relative_error(load.dot(y_squared.coefficients()), primitive(to) - primitive(from)) <
          1e-8);
  }
  CHECK(relative_error(cs::boundary_area(domain, {cs::Face{1, cs::Side::upper}, band}), to - from) <
        1e-12);
}

TEST_CASE("the room around a face takes no sliver of the next", "[selection]") {
  const solids::Soup beam = solids::block({0, 0, 0}, {100, 10, 10});
  const auto space = cs::uniform_space<3>({{0, 0, 0}, {100, 10, 10}}, {10, 2, 2}, 2);
  const auto wider = cs::uniform_space<3>({{-1, -1, -1}, {101, 11, 12}}, {10, 2, 2}, 2);
  for (const cs::Domain<3>& domain :
       {fitted(beam, 20), cs::immerse(space, cs::TriangleSurface(beam)), cs::uncut(space),
        cs::immerse(wider, cs::cuboid<3>({0, 0, 0}, {100, 10, 10}))}) {
    check_selected(cs::select_surface(domain, below(2, 0.001)), 1000);
    check_selected(cs::select_surface(domain, below(0, 0.001)), 100);
    check_selected(
        cs::select_surface(domain, [](const auto& x, const auto&) { return x[0] < 0.001; }), 100);
    check_selected(cs::select_surface(domain, !below(2, 9.999) & !below(0, 99)), 10);
    check_selected(cs::select_surface(domain, !below(0, 95)), 300);
    check_selected(cs::select_surface(domain, below(0, 0.5)), 120);
    // With no face that it could belong to, a thin ring is meant.
    check_selected(cs::select_surface(domain, below(0, 52.001) - below(0, 52)), 0.04, 1e-8);
  }
}

TEST_CASE("what is thin but asked for is no sliver", "[selection]") {
  const auto sheet = fitted(solids::block({0, 0, 0}, {500, 500, 1}), 4, 1);
  const cs::Shape<3> spot = cs::ball<3>({250, 0, 0.7}, 0.2);
  for (const auto& [shape, area] : {std::pair(below(2, 0.001) | below(0, 0.001), 250'500.0),
                                    {below(2, 0.5), 251'000},
                                    {below(2, 0.001) | spot, 250'000 + pi * 0.04},
                                    {below(1, 0.001) & below(2, 0.02), 10}}) {
    CAPTURE(area);
    check_selected(cs::select_surface(sheet, shape), area);
  }
  const auto edge_too = [](const auto& x, const auto&) { return x[2] < 0.001 || x[0] < 0.001; };
  check_selected(cs::select_surface(sheet, edge_too), 250'500);
}

TEST_CASE("a patch selects what lies under it", "[selection]") {
  const auto plate = fitted(solids::block({0, 0, 0}, {100, 100, 0.5}), 9, 1);
  const solids::Soup slanted = rectangle({31, 42, 0.5}, {3, 4, 0}, {-0.8, 0.6, 0});
  for (const solids::Soup& soup : {slanted, solids::reversed(slanted)}) {
    const auto found = cs::select_surface(plate, cs::SurfacePatch(soup));
    check_selected(found, 5);
    CHECK((found.centroid - cs::Point<3>(32.1, 44.3, 0.5)).norm() < 1e-9);
  }
  CHECK(cs::select_surface(plate, cs::SurfacePatch(rectangle({31, 42, 0.6}, {3, 0, 0}, {0, 3, 0})))
            .area == 0);
  CHECK_THROWS_WITH(cs::SurfacePatch({}), says("no triangles"));

  // The upper half of a sphere, with other facets than the part's.
  solids::Soup dome = solids::sphere({0, 0, 0}, 1, 10);
  std::erase_if(dome, [](const auto& c) { return c[0][2] + c[1][2] + c[2][2] < 0; });
  solids::Soup fine = solids::sphere({0, 0, 0}, 1, 40);
  std::erase_if(fine, [](const auto& c) { return c[0][2] + c[1][2] + c[2][2] < 0; });
  const auto coarse = fitted(solids::sphere({0, 0, 0}, 1, 6), 3, 1);
  CHECK(relative_error(cs::select_surface(coarse, cs::SurfacePatch(fine)).area,
                       cs::boundary_area(coarse, cs::immersed_boundary) / 2) < 1e-2);
  const auto shell = fitted(solids::joined(solids::sphere({0, 0, 0}, 1, 10),
                                           solids::reversed(solids::sphere({0, 0, 0}, 0.995, 10))),
                            3, 1);
  check_selected(cs::select_surface(shell, cs::SurfacePatch(solids::reversed(dome))),
                 cs::SurfacePatch(dome).area(), 1e-6);
  const auto faceted = fitted(solids::sphere({0, 0, 0}, 1, 14), 4, 1);
  const double half = cs::boundary_area(faceted, cs::immersed_boundary) / 2;
  CHECK(relative_error(cs::select_surface(faceted, cs::SurfacePatch(dome)).area, half) < 2e-3);
}

TEST_CASE("the face nearest a point ends at creases and gaps", "[selection]") {
  // Two feet under a bar, with less than a cell between them.
  solids::Soup part = solids::joined(solids::block({0, 0, 0}, {4, 5, 3}),
                                     solids::block({4.1, 0, 0}, {10, 5, 3}, 3));
  part = solids::joined(part, solids::block({0, 0, 2}, {10, 5, 4}));
  const auto stool = fitted(part, 4);
  check_selected(cs::select_face(stool, {1, 1, 0}), 20);
  check_selected(cs::select_face(stool, {7, 1, -2}), 29.5);
  check_selected(cs::select_face(stool, {7, 0.1, 1}), 40 - 0.2);
  CHECK_THROWS_WITH(cs::select_face(stool, {0, 0, 1}), says("equally near"));

  const auto sphere = fitted(solids::sphere({0, 0, 0}, 1, 6), 5);
  check_selected(cs::select_face(sphere, {0, 0, 1}),
                 cs::boundary_area(sphere, cs::immersed_boundary));

  const auto notched = notched_box<3>(2, 4);
  const double r = 0.43;
  check_selected(cs::select_face(notched, {0.2, 0.2, 0.2}), pi / 2 * r * r);
  check_selected(cs::select_face(notched, {0.7, 0.6, 0}), 1 - pi / 4 * r * r);

  const auto split =
      cs::ball<3>({0.5, 0.5, 0.5}, 0.4) - cs::cuboid<3>({-1, -1, 0.55}, {2, 2, 0.57});
  const auto halves = cs::immerse(unit_space<3>(2, 5), split);
  check_selected(cs::select_face(halves, {0.5, 0.5, 1}), 2 * pi * 0.4 * 0.33);
  check_selected(cs::select_face(halves, {0.5, 0.5, 0.555}), pi * (0.16 - 0.0025));
}

TEST_CASE("the nearest point of the material is the point itself, or on the surface",
          "[selection]") {
  const auto block = fitted(solids::block({0, 0, 0}, {10, 5, 3}), 4);
  CHECK(cs::nearest_material_point(block, {9.9, 2, 1}) == cs::Point<3>(9.9, 2, 1));
  CHECK((cs::nearest_material_point(block, {10.01, 7, 1}) - cs::Point<3>(10, 5, 1)).norm() < 1e-12);
  CHECK(std::abs(cs::nearest_material_point(notched_box<3>(2, 4), {0.24, 0.24, 0.24}).norm() -
                 0.43) < 2e-3);
}

TEST_CASE("a selected surface is the filter's on any domain, and asks it less", "[analysis]") {
  std::atomic<int> calls = 0;
  const auto is_low = [&](const cs::Point<3>& x, const cs::Vector<3>&) {
    ++calls;
    return x[2] < 0.2;
  };
  const auto domain = notched_box<3>(2, 5);
  const cs::Boundary<3> selected = cs::select_surface(domain, is_low).boundaries.at(0);
  const auto load_on = [&](const cs::Domain<3>& own, const cs::Boundary<3>& part) {
    calls = 0;
    return cs::assemble_load(own, cs::flux<3>(part, 1.0));
  };
  const Eigen::VectorXd expected = load_on(domain, {cs::immersed_boundary, is_low});
  const int all_calls = calls;
  CHECK(load_on(domain, selected) == expected);
  CHECK(calls < all_calls);
  CHECK(std::abs(load_on(notched_box<3>(2, 10), selected).sum() - pi / 2 * 0.43 * 0.2) < 1e-9);
}
