#include <set>

#include "support/library.hpp"
#include "support/solids.hpp"

TEST_CASE("volume and selected areas meet their closed forms", "[analysis]") {
  const auto domain = notched_box<3>(2, 5);
  const double r = 0.43;
  CHECK(std::abs(cs::material_volume(domain) - 1 + pi / 6 * r * r * r) < 1e-9);
  CHECK(std::abs(cs::boundary_area(domain, cs::immersed_boundary) - pi / 2 * r * r) < 1e-9);

  // Below a plane of the grid lie a zone of the sphere, the floor and a strip of each wall.
  const double z = 0.2;
  const double notch = (z * std::sqrt(r * r - z * z) + r * r * std::asin(z / r)) / 2;
  const auto low = cs::select_surface(domain, [z](const auto& x, const auto&) { return x[2] < z; });
  CHECK(low.boundaries.size() == 6);
  CHECK(std::abs(low.area - (pi / 2 * r * z + 1 - pi / 4 * r * r + 4 * z - 2 * notch)) < 1e-9);

  const auto none = cs::select_surface(domain, [](const auto&, const auto&) { return false; });
  CHECK((none.boundaries.empty() && none.area == 0));
}

TEST_CASE("a peak on the boundary is found there", "[analysis]") {
  const auto points = cs::sample_points(notched_box<2>(2, 9));
  const auto peak = cs::peak_of(points, [](const cs::Point<2>& x) { return -x.norm(); });
  CHECK(std::abs(peak.value + 0.43) < 1e-6);
  CHECK(peak.position.norm() == -peak.value);
  CHECK_THROWS_AS(cs::peak_of(points, [](const auto&) { return not_a_number; }),
                  cs::InvalidArgument);
  CHECK_THROWS_AS(cs::peak_of<2>({}, [](const auto&) { return 1.0; }), cs::InvalidArgument);
}

TEST_CASE("the memory estimate holds the compact matrix, and grows with it", "[analysis]") {
  const auto domain = notched_box<3>(2, 10);
  const double matrix_growth = 4.0 * static_cast<double>(cs::Assembler<3>(domain).nonzeros(3) -
                                                         cs::Assembler<3>(domain).nonzeros(1));
  const double growth = cs::estimate_memory(domain, 3) - cs::estimate_memory(domain, 1);
  CHECK((growth > matrix_growth && growth < 10 * matrix_growth));
  CHECK_THROWS_WITH(cs::estimate_memory(domain, 0), says("0 components"));
}

TEST_CASE("sample points are a block's lattice, each once", "[analysis]") {
  const cs::TriangleSurface block(solids::block({-1, -1, -1}, {2, 2, 2}));
  std::set<std::array<long, 3>> distinct;
  const auto points = cs::sample_points(cs::immerse(unit_space<3>(2, 6), block));
  for (const cs::Point<3>& x : points)
    distinct.insert({std::lround(12 * x[0]), std::lround(12 * x[1]), std::lround(12 * x[2])});
  CHECK(points.size() == 13 * 13 * 13 - 11 * 11 * 11 + 6 * 6 * 6);
  CHECK(distinct.size() == points.size());
}
