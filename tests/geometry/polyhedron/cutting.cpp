#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <vector>

#include "support/surfaces.hpp"

namespace {

using cs::detail::CellState;

/// Checks in every cell that the volume, surface and face rules obey the divergence theorem, that
/// weights are positive and points lie in the cell. Returns the cells' volumes.
std::vector<double> checked_volumes(const cs::Geometry<3>& geometry,
                                    const cs::detail::Grid<3>& grid, double tolerance = 1e-11) {
  const auto cut = cs::detail::data_of(geometry).cut(grid, {2, 1e-13});
  std::vector<double> volumes(grid.size());
  double worst = 0;
  cs::Index faults = 0;
  for (cs::Index cell = 0; cell < grid.size(); ++cell) {
    const cs::Box<3> box = grid.cell(cell);
    const CellState state = cut->states()[cell];
    if (state != CellState::exterior) volumes[cell] = cs::detail::volume(box);
    if (state != CellState::cut) continue;
    const auto rules = cut->cut_cell(cell);
    volumes[cell] = rules->volume();
    faults += rules->volume() > 0 && rules->error().volume == 0 ? 0 : 1;

    // The field x·y·z in each direction, in the cell's own coordinates.
    const cs::Vector<3> size = box.upper - box.lower;
    cs::Vector<3> balance = cs::Vector<3>::Zero();
    auto local = [&](const cs::Point<3>& x, double weight) -> cs::Point<3> {
      const cs::Point<3> unit = (x - box.lower).cwiseQuotient(size);
      faults +=
          weight > 0 && unit.minCoeff() > -tolerance && unit.maxCoeff() < 1 + tolerance ? 0 : 1;
      return unit.array() + 0.5;
    };
    cs::detail::VolumeRule<3> rule;
    rules->volume_rule(rule);
    cs::detail::for_each_point(rule, 1, [&](const cs::Point<3>& x, double weight) {
      const cs::Point<3> unit = local(x, weight);
      balance -= weight * unit.prod() * unit.cwiseProduct(size).cwiseInverse();
    });
    cs::detail::List<cs::SurfacePoint<3>> surface;
    rules->surface_rule(surface);
    for (const cs::SurfacePoint<3>& point : surface) {
      // Boundary on a face of the cell is also in that face's rule.
      const cs::Point<3>& x = point.position;
      if ((x - box.lower).cwiseMin(box.upper - x).minCoeff() == 0) continue;
      balance += point.weight * local(x, point.weight).prod() * point.normal;
    }
    for (int axis = 0; axis < 3; ++axis) {
      for (const cs::Side side : {cs::Side::lower, cs::Side::upper}) {
        cs::detail::List<cs::WeightedPoint<3>> face;
        rules->face_rule({axis, side}, face);
        faults += rules->touches({axis, side}) == face.empty() ? 1 : 0;
        for (const auto& [x, weight] : face) {
          balance[axis] += (side == cs::Side::upper ? weight : -weight) * local(x, weight).prod();
        }
      }
    }
    worst = std::max(worst, balance.cwiseProduct(size).norm() / size.prod());
  }
  CHECK(faults == 0);
  CHECK(worst < tolerance);
  return volumes;
}

double total(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

cs::detail::Grid<3> cube_grid(double lower, double upper, cs::Index cells) {
  return cs::detail::uniform_grid<3>({cs::Point<3>::Constant(lower), cs::Point<3>::Constant(upper)},
                                     {cells, cells, cells});
}

/// All Bernstein polynomials of one degree on the unit cube, summed over points.
struct BernsteinSums {
  explicit BernsteinSums(int degree) : n(degree + 1), sums(n * n * n) {}

  void operator()(const cs::Point<3>& x, double weight) {
    std::array<std::array<double, 17>, 3> values{};
    for (int d = 0; d < 3; ++d) {
      values[d][0] = 1;
      for (int k = 1; k < n; ++k) {
        values[d][k] = values[d][k - 1] * x[d];
        for (int i = 0; i < k; ++i) values[d][i] *= 1 - x[d];
      }
    }
    for (int k = 0; k < n * n; ++k) {
      const double outer = weight * values[2][k / n] * values[1][k % n];
      for (int i = 0; i < n; ++i) sums[k * n + i] += outer * values[0][i];
    }
  }

  [[nodiscard]] double worst_error(const BernsteinSums& exact) const {
    double worst = 0;
    for (std::size_t i = 0; i < sums.size(); ++i) {
      worst = std::max(worst, relative_error(sums[i], exact.sums[i]));
    }
    return worst;
  }

  int n;
  std::vector<double> sums;
};

/// The largest relative error in any Bernstein moment of a convex body in the unit cube, against
/// exact collapsed Gauss rules on its triangles and on the cones over them.
double moment_error(const Soup& soup, int degree, double tolerance) {
  cs::Point<3> apex = cs::Point<3>::Zero();
  for (const auto& triangle : soup) apex += (triangle[0] + triangle[1] + triangle[2]) / 3;
  apex /= static_cast<double>(soup.size());
  const auto& [nodes, weights] = cs::detail::gauss_rule(3 * degree / 2 + 2);
  BernsteinSums exact_volume(degree);
  BernsteinSums exact_surface(degree);
  for (const auto& [a, b, c] : soup) {
    const cs::Point<3> normal = (b - a).cross(c - a);
    for (std::size_t k = 0; k < nodes.size() * nodes.size(); ++k) {
      const std::size_t i = k % nodes.size();
      const std::size_t j = k / nodes.size();
      const cs::Point<3> x = a + nodes[i] * (b - a + nodes[j] * (c - b));
      const double weight = weights[i] * weights[j] * nodes[i];
      exact_surface(x, weight * normal.norm());
      for (std::size_t m = 0; m < nodes.size(); ++m) {
        exact_volume(apex + nodes[m] * (x - apex),
                     weight * weights[m] * nodes[m] * nodes[m] * std::abs(normal.dot(a - apex)));
      }
    }
  }
  const auto cut = cs::detail::data_of(cs::Geometry<3>(cs::TriangleSurface(soup)))
                       .cut(cube_grid(0, 1, 1), {degree, tolerance});
  const auto rules = cut->cut_cell(0);
  cs::detail::VolumeRule<3> rule;
  rules->volume_rule(rule);
  BernsteinSums volume(degree);
  cs::detail::for_each_point(rule, degree / 2 + 1, volume);
  cs::detail::List<cs::SurfacePoint<3>> points;
  rules->surface_rule(points);
  BernsteinSums surface(degree);
  for (const cs::SurfacePoint<3>& point : points) surface(point.position, point.weight);
  return std::max(volume.worst_error(exact_volume), surface.worst_error(exact_surface));
}

}  // namespace

TEST_CASE("every Bernstein moment meets the tolerance relative to itself, on slivers too") {
  const int degree = GENERATE(2, 6, 8);
  const double tolerance = GENERATE(1e-5, 1e-10);
  CAPTURE(degree, tolerance);
  std::mt19937 random(degree);
  for (const cs::Point<3>& scale : {cs::Point<3>(1, 1, 1), cs::Point<3>(1e-4, 1e-4, 1e-4),
                                    cs::Point<3>(1, 1e-5, 1), cs::Point<3>(0.01, 1, 0.03)}) {
    auto corner = [&]() -> cs::Point<3> { return random_point(random, 0, 1).cwiseProduct(scale); };
    const std::array<cs::Point<3>, 4> c{corner(), corner(), corner(), corner()};
    CHECK(moment_error(solids::tetrahedron(c[0], c[1], c[2], c[3]), degree, tolerance) < tolerance);
  }
  for (const double radius : {0.29, 0.02}) {
    CHECK(moment_error(solids::sphere({0.3, 0.6, 0.7}, radius, 3), degree, tolerance) < tolerance);
  }
}

TEST_CASE("small pieces get fewer points than large ones") {
  auto segments = [](double radius, double tolerance) {
    const cs::Geometry<3> ball = cs::TriangleSurface(solids::sphere({0.5, 0.5, 0.5}, radius, 4));
    cs::detail::VolumeRule<3> rule;
    cs::detail::data_of(ball)
        .cut(cube_grid(0, 1, 1), {8, tolerance})
        ->cut_cell(0)
        ->volume_rule(rule);
    return rule.segments.size();
  };
  CHECK(2 * segments(0.01, 1e-10) < segments(0.45, 1e-10));
  CHECK(segments(0.45, 1e-4) < segments(0.45, 1e-10));
}

TEST_CASE("faces on grid planes cut no cell, and belong to the cell with the material") {
  const cs::TriangleSurface block(solids::block({0.1, 0.3, 0.2}, {0.7, 0.6, 0.9}));
  const cs::Box<3> box{{0, 0, 0}, {1, 1, 1}};
  // The last two miss the planes by rounding.
  for (const cs::TriangleSurface& placed :
       {block, block.translated({0.1, 0.2, -0.1}),
        block.rotated(std::numbers::pi / 2, {0, 0, 1}, {0.5, 0.5, 0})}) {
    for (const bool inverted : {false, true}) {
      const auto found = cs::mass_properties(inverted ? !placed : placed, box, {10, 10, 10});
      CHECK(found.cut_cells == 0);
      CHECK(relative_error(found.volume, inverted ? 0.874 : 0.126) < 1e-13);
      CHECK(relative_error(found.boundary_area, 1.62) < 1e-13);
    }
  }
}

TEST_CASE("the grid's box trims the solid, and surface on its faces is left out") {
  const cs::TriangleSurface block(solids::block({0, 0, 0}, {4, 4, 4}));
  const auto own = cs::mass_properties(block, block.bounds(), {3, 3, 3});
  CHECK(relative_error(own.volume, 64) < 1e-14);
  CHECK(own.boundary_area == 0);
  const auto corner =
      cs::mass_properties<3>(block.named("skin"), {{3, 2, 1}, {6, 6, 6}}, {4, 5, 7});
  CHECK(relative_error(corner.volume, 6) < 1e-14);
  CHECK(relative_error(corner.named_areas.at("skin"), 11) < 1e-14);
  CHECK(cs::mass_properties<3>(block, {{1, 1, 1}, {2, 2, 2}}, {2, 2, 2}).volume == 1);
  CHECK(cs::mass_properties<3>(block, {{1, 1, 5}, {2, 2, 6}}, {2, 2, 2}).volume == 0);
}

TEST_CASE("tetrahedra with corners on or next to grid points are cut exactly") {
  const double jitter = GENERATE(0.0, 2e-16, 2e-15, 1e-14, 1e-12, 1e-7);
  CAPTURE(jitter);
  std::mt19937 random(7);
  const auto grid = cube_grid(-0.1, 0.7, 8);
  for (int trial = 0; trial < 40; ++trial) {
    std::array<cs::Point<3>, 4> c;
    for (cs::Point<3>& corner : c) {
      corner = 0.2 * random_point(random, 0, 4).array().floor().matrix();
      corner += random_point(random, -jitter, jitter);
    }
    const Soup soup = solids::tetrahedron(c[0], c[1], c[2], c[3]);
    const TriangleSums exact(soup);
    if (std::abs(exact.volume) < 1e-4) continue;
    CAPTURE(trial);
    const cs::TriangleSurface surface(soup);
    const auto found = cs::mass_properties(surface, grid.box(), grid.counts());
    CHECK(relative_error(found.volume, std::abs(exact.volume)) < 1e-12);
    CHECK(relative_error(found.boundary_area, exact.area) < 1e-11);
    CHECK(found.accuracy.cells.empty());
    const auto outside = cs::mass_properties(!surface, grid.box(), grid.counts());
    CHECK(relative_error(outside.volume, 0.512 - std::abs(exact.volume)) < 1e-12);
    CHECK(relative_error(outside.boundary_area, exact.area) < 1e-11);
    if (jitter == 0) checked_volumes(surface, grid);
  }
}

TEST_CASE("random heaps of touching cubes give each cell its exact volume") {
  std::mt19937 random(GENERATE(1, 2, 3, 4));
  Soup soup;
  std::vector<cs::Point<3>> cubes;
  cs::detail::for_each_index(cs::detail::whole_box(cs::MultiIndex<3>{4, 4, 4}), [&](const auto& i) {
    if (random() % 2 == 0) return;
    cubes.emplace_back(i[0], i[1], i[2]);
    soup = solids::joined(soup, solids::block(cubes.back(), cubes.back().array() + 1));
  });
  double area = 0;
  for (const cs::Point<3>& a : cubes) {
    area += 6 - std::count_if(cubes.begin(), cubes.end(),
                              [&](const auto& b) { return (a - b).norm() == 1; });
  }
  const cs::TriangleSurface heap(soup);
  check_measures(heap, static_cast<double>(cubes.size()), area);
  for (const cs::Index cells : {1, 4, 7, 12}) {
    const auto grid = cube_grid(-1, 5, cells);
    const std::vector<double> volumes = checked_volumes(heap, grid);
    double worst = 0;
    for (cs::Index cell = 0; cell < grid.size(); ++cell) {
      const auto [lower, upper] = grid.cell(cell);
      double exact = 0;
      for (const cs::Point<3>& cube : cubes) {
        exact +=
            (upper.array().min(cube.array() + 1) - lower.array().max(cube.array())).max(0).prod();
      }
      worst = std::max(worst, std::abs(volumes[cell] - exact));
    }
    CHECK(worst < 1e-12);
  }
}

TEST_CASE("nested shells are cut exactly whether triangles are larger or smaller than cells") {
  Soup soup = solids::sphere({0.5, 0.5, 0.5}, 0.48, 9);
  soup = solids::joined(soup, solids::reversed(solids::sphere({0.5, 0.52, 0.5}, 0.4, 4)));
  soup = solids::joined(soup, solids::sphere({0.45, 0.5, 0.5}, 0.2, 1));
  soup = solids::joined(soup, solids::sphere({0.03, 0.04, 0.05}, 1e-3, 6));
  const cs::TriangleSurface shells(soup);
  CHECK(shells.warnings().empty());
  const double exact = TriangleSums(soup).volume;
  for (const cs::Index cells : {1, 2, 13}) {
    CHECK(relative_error(total(checked_volumes(shells, cube_grid(0, 1, cells))), exact) < 1e-12);
    CHECK(relative_error(total(checked_volumes(!shells, cube_grid(0, 1, cells))), 1 - exact) <
          1e-12);
  }
  const cs::detail::Grid<3> graded{
      {{{0, 1e-4, 0.1, 0.5, 0.5001, 1}, {0, 0.52, 1}, {0, 0.05, 0.3, 1}}}};
  CHECK(relative_error(total(checked_volumes(shells, graded)), exact) < 1e-12);
}

TEST_CASE("a triangle a million times the size of the box cuts it like a plane") {
  const double far = 1e6;
  const cs::TriangleSurface huge(
      solids::tetrahedron({1 + 2 * far, -far, -far}, {-far, 1 + 2 * far, -far},
                          {-far, -far, 1 + 2 * far}, {-far, -far, -far}));
  const auto found = cs::mass_properties<3>(huge, {{0, 0, 0}, {1, 1, 1}}, {6, 7, 5});
  CHECK(relative_error(found.volume, 1.0 / 6) < 1e-8);
  CHECK(relative_error(found.boundary_area, std::sqrt(3.0) / 2) < 1e-8);
}

TEST_CASE("results do not depend on units, and hold far from the origin") {
  const Soup soup = solids::sphere({0, 0, 0}, 1, 3);
  const TriangleSums exact(soup);
  for (const double scale : {1e-9, 1e9}) {
    check_measures(cs::TriangleSurface(soup).scaled(scale), std::pow(scale, 3) * exact.volume,
                   scale * scale * exact.area);
  }
  check_measures(cs::TriangleSurface(soup).translated({1e6, -2e6, 3e6}), exact.volume, exact.area,
                 1e-8);
}

TEST_CASE("motions follow the right-hand rule and refuse bad values") {
  const cs::TriangleSurface block(solids::block({1, 0, 0}, {3, 1, 1}));
  const cs::TriangleSurface moved = block.rotated(std::numbers::pi / 2, {0, 0, 5}, {1, 0, 0})
                                        .scaled(2, {1, 0, 1})
                                        .translated({0, 0, 3});
  CHECK((measure(moved).centroid - cs::Point<3>(0, 2, 3)).norm() < 1e-13);
  CHECK_THROWS_WITH(block.scaled(0), says("scale factor is 0"));
  CHECK_THROWS_WITH(block.rotated(1, {0, 0, 0}), says("axis"));
  CHECK_THROWS_WITH(block.translated({NAN, 0, 0}), says("finite"));
  CHECK_THROWS_WITH(block.translated({1e20, 0, 0}), says("rounding"));
  CHECK_THROWS_WITH(block.triangle(12), says("there are 12"));
}
