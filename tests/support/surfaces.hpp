#pragma once

#include <Eigen/Geometry>
#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "cutspline/geometry/mass_properties.hpp"
#include "cutspline/geometry/triangle_surface.hpp"
#include "support/catch.hpp"
#include "support/relative_error.hpp"
#include "support/solids.hpp"

namespace cs = cutspline;
using solids::Soup;

/// Between `low` and `high`, and the same with every standard library.
inline double random_between(std::mt19937& random, double low, double high) {
  return low + (high - low) * static_cast<double>(random()) / 4294967296.0;
}

inline cs::Point<3> random_point(std::mt19937& random, double low, double high) {
  cs::Point<3> point;
  for (double& x : point) x = random_between(random, low, high);
  return point;
}

/// On a grid that has room around the surface.
inline cs::MassProperties<3> measure(const cs::TriangleSurface& surface, cs::Index cells = 5) {
  const auto [lower, upper] = surface.bounds();
  const cs::Box<3> box{lower - 0.1 * (upper - lower), upper + 0.17 * (upper - lower)};
  return cs::mass_properties(surface, box, {cells, cells, cells});
}

inline void check_measures(const cs::TriangleSurface& surface, double volume, double area,
                           double tolerance = 1e-12) {
  for (const cs::TriangleSurface& placed : {surface, surface.rotated(0.7, {1, 2, 3})}) {
    const cs::MassProperties<3> found = measure(placed);
    CHECK(relative_error(found.volume, volume) < tolerance);
    CHECK(relative_error(found.boundary_area, area) < tolerance);
    CHECK(found.accuracy.cells.empty());
  }
}

inline std::string warnings_of(const cs::TriangleSurface& surface) {
  std::string all;
  for (const std::string& warning : surface.warnings()) all += warning + "\n";
  return all;
}

/// The volume and the area as plain sums over outward triangles.
struct TriangleSums {
  double volume = 0;
  double area = 0;

  explicit TriangleSums(const Soup& soup) {
    for (const auto& [a, b, c] : soup) {
      const cs::Point<3> normal = (b - a).cross(c - a);
      volume += normal.dot(a - soup[0][0]) / 6;
      area += normal.norm() / 2;
    }
  }
};
