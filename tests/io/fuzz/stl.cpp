// libFuzzer target: any bytes must give a solid or one of the library's errors, never a crash. The
// measures of a solid must agree with each other, unless an error in them is reported.
#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <random>

#include "../../support/solids.hpp"
#include "cutspline/geometry/mass_properties.hpp"
#include "cutspline/geometry/polyhedron/digits.hpp"
#include "cutspline/geometry/triangle_surface.hpp"
#include "cutspline/io/stl_solids.hpp"

namespace cs = cutspline;

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t room);

namespace {

solids::Soup parsed(const std::uint8_t* data, std::size_t size) {
  const auto content = cs::detail::stl::parse({reinterpret_cast<const char*>(data), size});
  const solids::Soup bodies = cs::detail::stl::without_markers(content);
  return bodies.empty() ? content.triangles : bodies;
}

void expect_near(const char* what, double found, double expected, double allowed) {
  if (std::abs(found - expected) <= allowed) return;
  std::fprintf(stderr, "%s: %.17g is not within %g of %.17g\n", what, found, allowed, expected);
  std::abort();
}

/// By the divergence theorem. Rays find the boundary and a sweep the material, so each checks the
/// other.
double volume_within_boundary(const cs::Geometry<3>& geometry, const cs::Box<3>& box) {
  const auto grid = cs::detail::uniform_grid<3>(box, {1, 1, 1});
  const auto cut = cs::detail::data_of(geometry).cut(grid, {2, cs::detail::default_cut_tolerance});
  cs::detail::List<cs::SurfacePoint<3>> points;
  if (cut->states()[0] == cs::detail::CellState::cut) cut->cut_cell(0)->surface_rule(points);
  double sum = 0;
  for (const auto& point : points)
    sum += point.weight * point.normal.dot(point.position - box.lower);
  return sum / 3;
}

void check(const cs::TriangleSurface& surface) {
  const auto [lower, upper] = surface.bounds();
  const double reach = (upper - lower).maxCoeff();
  const cs::Box<3> tight{lower, lower.array() + reach};
  const cs::Box<3> wide{lower.array() - 0.1 * reach, lower.array() + 1.17 * reach};
  const auto first = cs::mass_properties<3>(surface, tight, {2, 3, 2});
  const auto second = cs::mass_properties<3>(surface, wide, {3, 2, 3});
  const auto outside = cs::mass_properties<3>(!surface, wide, {1, 2, 2});

  double edges = 0;
  double area = 0;
  cs::detail::List<cs::detail::Triple> corners;
  for (cs::Index t = 0; t < surface.triangle_count(); ++t) {
    const auto triangle = surface.triangle(t);
    area += (triangle[1] - triangle[0]).cross(triangle[2] - triangle[0]).norm() / 2;
    for (int k = 0; k < 3; ++k) {
      edges += (triangle[k] - triangle[(k + 1) % 3]).norm();
      corners.push_back(cs::detail::to_triple(triangle[k]));
    }
  }
  const double rounding = (1e-9 * reach + 1e-13 * lower.norm()) * edges;
  // A gap that counts as contact is filled only in the cells that no boundary cuts.
  namespace ph = cs::detail::polyhedron;
  const double gap = ph::Digits(corners, ph::rounding_shown_by(corners), {}).widest_gap();
  const double allowed = rounding * reach + gap * area + first.accuracy.volume_error +
                         second.accuracy.volume_error + outside.accuracy.volume_error;
  const double most = (upper - lower).prod();
  expect_near("volume in its bounds", first.volume, most / 2, most / 2 + allowed);
  expect_near("volume on two grids", first.volume, second.volume, allowed);
  expect_near("complement", outside.volume, (wide.upper - wide.lower).prod() - second.volume,
              allowed);
  // Along each edge, a strip as wide as such a gap may be missing.
  expect_near("area on two grids", outside.boundary_area, second.boundary_area,
              rounding + gap * edges);
  expect_near("volume within the boundary", volume_within_boundary(surface, wide), second.volume,
              allowed + gap * edges * reach);
}

/// Changes that leave a surface closed, which those of single bytes seldom do.
void mutate(solids::Soup& soup, std::minstd_rand& random) {
  const auto corner = [&] { return soup[random() % soup.size()][random() % 3]; };
  const auto point = [&] {
    cs::Point<3> x;
    for (int d = 0; d < 3; ++d)
      x[d] = soup.empty() || random() % 2 == 0 ? static_cast<double>(random() % 9) : corner()[d];
    return x;
  };
  const auto each_corner = [&](const auto& change) {
    for (auto& triangle : soup) std::ranges::for_each(triangle, change);
  };
  const cs::Point<3> a = point();
  const cs::Point<3> b = point();
  switch (soup.empty() ? 0 : random() % 6) {
    case 0:
      soup = solids::joined(soup, solids::block(a.cwiseMin(b), a.cwiseMax(b)));
      break;
    case 1:
      soup = solids::joined(soup, solids::tetrahedron(a, b, corner(), corner()));
      break;
    case 2: {
      const cs::Point<3> moved = corner();
      const double share = std::pow(10.0, -static_cast<double>(random() % 8));
      each_corner([&](cs::Point<3>& x) { x += (x == moved ? share : 0) * (a - x); });
      break;
    }
    case 3: {
      const Eigen::AngleAxisd turn(b[0], a.normalized());
      const double offset = random() % 4 == 0 ? 2000 : 0;
      each_corner([&](cs::Point<3>& x) { x = (turn * x).array() + offset; });
      break;
    }
    case 4:
      std::shuffle(soup.begin(), soup.end(), random);
      break;
    default:
      soup = solids::joined(solids::reversed(soup), solids::block(a.cwiseMin(b), a.cwiseMax(b)));
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::optional<cs::TriangleSurface> surface;
  try {
    surface.emplace(parsed(data, size), cs::SurfaceOptions{.inner_bodies = size / 200 % 2 == 0});
  } catch (const cs::Error&) {
    return 0;
  }
  check(*surface);
  return 0;
}

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t room, unsigned seed) {
  using cs::detail::stl::header_bytes;
  using cs::detail::stl::record_bytes;
  std::minstd_rand random(seed);
  if (random() % 2 == 0) return LLVMFuzzerMutate(data, size, room);
  solids::Soup soup;
  try {
    soup = parsed(data, size);
  } catch (const cs::Error&) {
    soup = {};
  }
  mutate(soup, random);
  const std::size_t bytes = header_bytes + record_bytes * soup.size();
  if (bytes > room) return LLVMFuzzerMutate(data, size, room);
  std::memset(data, 0, bytes);
  const auto count = static_cast<std::uint32_t>(soup.size());
  std::memcpy(data + header_bytes - sizeof count, &count, sizeof count);
  for (std::size_t i = 0; i < 9 * soup.size(); ++i) {
    const auto x = static_cast<float>(std::clamp(soup[i / 9][i / 3 % 3][i % 3], -1e38, 1e38));
    std::memcpy(data + header_bytes + i / 9 * record_bytes + (3 + i % 9) * sizeof x, &x, sizeof x);
  }
  return bytes;
}
