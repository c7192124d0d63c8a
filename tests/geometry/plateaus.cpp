#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "cutspline/geometry/sampled.hpp"
#include "geometry/measures.hpp"
#include "geometry/rule_checks.hpp"

using namespace measures;

namespace {

template <int Dim>
cs::Box<Dim> mask_box() {
  return {cs::Point<Dim>::Zero(), cs::Point<Dim>::Constant(9)};
}

template <int Dim>
cs::MultiIndex<Dim> each_side(cs::Index n) {
  cs::MultiIndex<Dim> counts;
  counts.fill(n);
  return counts;
}

/// Samples at the integers, `inside` from 3 to 6 and else 0. The interpolant is `inside` on [3, 6]
/// and 0 outside [2, 7].
template <int Dim>
cs::Shape<Dim> block_mask(int inside, double threshold) {
  std::vector<int> values;
  cs::detail::for_each_index(cs::detail::whole_box(each_side<Dim>(10)), [&](const auto& at) {
    values.push_back(std::ranges::min(at) >= 3 && std::ranges::max(at) <= 6 ? inside : 0);
  });
  return cs::sampled<Dim>(mask_box<Dim>(), each_side<Dim>(10), values, threshold);
}

/// The divergence theorem in each cell vouches for the normals.
template <int Dim>
void check_body(const cs::Shape<Dim>& shape, cs::Index n, double volume, double area) {
  check_exact(cs::mass_properties<Dim>(shape, mask_box<Dim>(), each_side<Dim>(n)), volume, area);
  const auto grid = cs::detail::uniform_grid<Dim>(mask_box<Dim>(), each_side<Dim>(n));
  const rule_checks::Audit audit = rule_checks::Auditor<Dim>(shape, grid, 2).audit;
  CHECK(audit.faults == 0);
  CHECK(audit.box_divergence < 1e-10);
}

template <int Dim>
void check_masks(cs::Index n) {
  CAPTURE(Dim, n);
  const double all = std::pow(9, Dim);
  const auto check_cube = [&](const cs::Shape<Dim>& cube, double side) {
    const double area = 2 * Dim * std::pow(side, Dim - 1);
    check_body(cube, n, std::pow(side, Dim), area);
    check_body(!cube, n, all - std::pow(side, Dim), area);
  };
  const cs::Shape<Dim> block = !block_mask<Dim>(1, 0);
  check_cube(block, 5);
  check_cube(block_mask<Dim>(-1, 0), 5);
  check_cube(!block_mask<Dim>(1, 1), 3);
  check_cube(block_mask<Dim>(-1, -1), 3);
  CHECK(block.contains(cs::Point<Dim>::Constant(2.1)));
  CHECK_FALSE(block.contains(cs::Point<Dim>::Constant(1.9)));

  const double face = std::pow(5, Dim - 1);
  const double rim = 2 * (Dim - 1) * std::pow(5, Dim - 2);
  const auto left_of = [](double x) {
    return cs::half_space<Dim>(cs::Point<Dim>::Constant(x), cs::Vector<Dim>::UnitX());
  };
  check_body(block & left_of(4.3), n, 2.3 * face, 2 * face + 2.3 * rim);
  check_body(block | left_of(2), n, 5 * face + 2 * all / 9, all / 9 + 5 * rim);
  check_body(block - !block_mask<Dim>(1, 1), n, 5 * face - std::pow(3, Dim),
             2 * Dim * (face + std::pow(3, Dim - 1)));
}

}  // namespace

TEST_CASE("a plateau at the threshold goes to the side that has no other samples") {
  for (const cs::Index n : {1, 4, 7, 9, 18}) check_masks<2>(n);
  for (const cs::Index n : {2, 9}) check_masks<3>(n);
}

TEST_CASE("a plateau between lower and higher samples counts as above") {
  const std::vector<int> steps{0, 1, 1, 2, 0, 1, 1, 2};
  const auto below = cs::sampled<2>(mask_box<2>(), {4, 2}, steps, 1);
  check_body(below, 4, 27, 9);
  check_body(!below, 4, 54, 9);
  CHECK_THROWS_WITH(cs::sampled<2>(mask_box<2>(), {2, 2}, std::vector{3, 3, 3, 3}, 3),
                    says("all samples equal the threshold 3"));
}

TEST_CASE("a picture ends where a plateau begins") {
  const bool inside = GENERATE(true, false);
  const auto block = !block_mask<2>(1, 0);
  const cs::Geometry<2> strip = (inside ? block : !block) & cs::cuboid<2>({-1, 3}, {10, 6});
  const auto grid = cs::detail::uniform_grid<2>(mask_box<2>(), {3, 3});
  cs::detail::SimplexMesh<2> mesh;
  cs::detail::data_of(strip).cut(grid, {2, 1e-10})->tessellate(3, 4, mesh);
  double area = 0;
  for (const auto& corners : mesh.simplices) {
    const Point2 a = mesh.points[corners[1]] - mesh.points[corners[0]];
    const Point2 b = mesh.points[corners[2]] - mesh.points[corners[0]];
    area += (a[0] * b[1] - a[1] * b[0]) / 2;
  }
  CHECK(std::abs(area - (inside ? 3 : 6)) < 1e-10);
}

TEST_CASE("a callable's plateau beside negative values is void") {
  const auto check = [](cs::Index n, const auto& function, double volume, double area) {
    const auto shape = cs::level_set<2>(function);
    for (const bool inside : {true, false}) {
      const auto mass = measure<2>(inside ? shape : !shape, n, 0);
      CAPTURE(n, inside, mass.volume, mass.boundary_area, mass.accuracy.volume_error,
              mass.accuracy.area_error);
      CHECK(std::abs(mass.volume - (inside ? volume : 1 - volume)) <=
            1e-10 + mass.accuracy.volume_error);
      CHECK(std::abs(mass.boundary_area - area) <= 1e-10 + mass.accuracy.area_error);
      CHECK(std::abs(mass.volume - (inside ? volume : 1 - volume)) < 1e-5);
      CHECK(std::abs(mass.boundary_area - area) < 0.02);
    }
  };
  for (const cs::Index n : {4, 5}) {
    check(n, [](const Point2& x) { return std::min(0.0, x[0] - 0.6); }, 0.6, 1);
    check(n, [](const Point2& x) { return x[0] - std::clamp(x[0], 0.6, 0.8); }, 0.6, 1);
  }
  const auto slanted = [](const Point2& x) { return std::min(0.0, x[0] + 0.3 * x[1] - 0.6); };
  check_exact(measure<2>(cs::level_set<2>(slanted), 4, 0), 0.45, std::sqrt(1.09));
  const auto disc = [](const Point2& x) { return x.norm() - std::clamp(x.norm(), 0.7, 0.8); };
  check(24, disc, 0.49 * pi / 4, 0.35 * pi);
}

TEST_CASE("a condition in place of a level set is refused") {
  const cs::Index n = GENERATE(3, 30);
  const auto check = [n](const auto& function) {
    const auto shape = cs::level_set<2>(function);
    for (const auto& whole : {shape, !shape, cs::ball<2>({0, 0}, 0.9) - shape})
      CHECK_THROWS_WITH(measure<2>(whole, n), says("nowhere negative"));
  };
  check([](const Point2& x) { return static_cast<double>(x[0] < 0.3); });
  check([](const Point2& x) { return static_cast<int>(x.norm() < 0.1); });
  check([](const Point2& x) { return static_cast<int>(x.norm() > 0.1); });
  check([](const Point2& x) { return std::max(0.0, x[0] - 0.3); });
  const auto step = cs::level_set<3>([](const Point3& x) { return x[2] < 0.3 ? 1 : 0; });
  CHECK_THROWS_WITH(measure<3>(step, 2), says("nowhere negative"));

  // Touching zero is no plateau.
  const auto cross = cs::level_set<2>([](const Point2& x) { return std::pow(x[0] * x[1], 2); });
  CHECK(relative_error(measure<2>(!cross, n).volume, 4) < 1e-10);
}
