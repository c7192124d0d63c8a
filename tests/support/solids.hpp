#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "cutspline/core/types.hpp"

/// Loose triangles of simple solids, wound anticlockwise from outside.
namespace solids {

using Point = cutspline::Point<3>;
using Soup = std::vector<std::array<Point, 3>>;

/// Each face is `parts` × `parts` rectangles.
inline Soup block(const Point& lower, const Point& upper, int parts = 1) {
  Soup soup;
  for (int face = 0; face < 6; ++face) {
    const int axis = face / 2;
    const int side = face % 2;
    auto at = [&](int u, int v) {
      std::array<int, 3> steps{};
      steps[axis] = side * parts;
      steps[(axis + 2 - side) % 3] = u;
      steps[(axis + 1 + side) % 3] = v;
      Point point = upper;
      for (int d = 0; d < 3; ++d) {
        if (steps[d] < parts) point[d] = lower[d] + (upper[d] - lower[d]) * steps[d] / parts;
      }
      return point;
    };
    for (int u = 0; u < parts; ++u) {
      for (int v = 0; v < parts; ++v) {
        soup.push_back({at(u, v), at(u + 1, v), at(u + 1, v + 1)});
        soup.push_back({at(u, v), at(u + 1, v + 1), at(u, v + 1)});
      }
    }
  }
  return soup;
}

/// 12 · parts² triangles with their corners on the sphere.
inline Soup sphere(const Point& centre, double radius, int parts) {
  Soup soup = block(Point::Constant(-1), Point::Constant(1), parts);
  for (auto& triangle : soup) {
    for (Point& corner : triangle) {
      for (double& x : corner) x = std::tan(x * std::atan(1.0));
      corner = centre + radius * corner.normalized();
    }
  }
  return soup;
}

inline Soup tetrahedron(const Point& a, const Point& b, const Point& c, const Point& d) {
  return {{a, c, b}, {a, b, d}, {b, c, d}, {c, a, d}};
}

inline Soup joined(Soup a, const Soup& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

inline Soup reversed(Soup soup) {
  for (auto& triangle : soup) std::swap(triangle[0], triangle[1]);
  return soup;
}

}  // namespace solids
