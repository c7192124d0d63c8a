#pragma once

#include <cmath>

#include "cutspline/core/callback.hpp"
#include "cutspline/geometry/polyhedron/triangle_tree.hpp"

namespace cutspline::detail::polyhedron {

/// A number in [0, 1) that avoids the symmetries of a model. `kind` picks one of three sequences.
[[nodiscard]] inline double scatter(int trial, int kind) {
  constexpr Triple steps{0.8191725134, 0.6710436067, 0.5497004779};
  return std::fmod((trial + 1) * steps[kind], 1.0);
}

/// A point well inside a polygon, another for each trial.
[[nodiscard]] inline Triple point_in(Polygon polygon, int trial) {
  Triple sum{};
  double total = 0;
  for (int k = 0; k < std::ssize(polygon); ++k) {
    const double weight = 0.5 + scatter(trial + k / 3, k % 3);
    sum += weight * (polygon[k] - polygon[0]);
    total += weight;
  }
  return polygon[0] + sum / total;
}

/// Where a ray meets a triangle.
struct Hit {
  int triangle;
  double distance;  // negative just behind the ray's origin
  int sign;         // 1 where the ray leaves through the triangle's front
};

/// Sends a ray from `origin` to the side that `towards` points to, and visits its hits on triangles
/// other than `skipped`. Their signs add up to the winding number at the origin. Returns false if
/// it grazed an edge: another trial takes another direction.
[[nodiscard]] inline bool cast_ray(const Mesh& mesh, const TriangleTree& tree, const Triple& origin,
                                   const Triple& towards, int trial, int skipped,
                                   CallbackView<void(const Hit&)> visit) {
  Triple direction;
  for (int d = 0; d < 3; ++d)
    direction[d] = std::copysign(0.5 + scatter(trial + 1000, d), towards[d]);
  direction = normalised(direction);
  bool grazed = false;
  tree.for_each_on_ray(origin, direction, [&](int t) {
    if (t == skipped) return;
    Corners c = mesh.corners(t);
    for (Triple& corner : c) corner -= origin;
    Triple shares;  // of the corners in the point where the ray meets the triangle's plane
    double scale = 0;
    for (int k = 0; k < 3; ++k) {
      const Triple side = c[(k + 2) % 3] - c[(k + 1) % 3];
      shares[k] = dot(direction, cross(c[(k + 1) % 3], side));
      scale += dot(c[(k + 1) % 3], c[(k + 1) % 3]) * dot(side, side);
    }
    const double noise = 1e-13 * std::sqrt(scale);
    if (min_entry(shares) < -noise && max_entry(shares) > noise) return;
    if (min_entry(abs_entries(shares)) <= noise) {
      grazed = true;
      return;
    }
    const Triple place = shares[0] * c[0] + shares[1] * c[1] + shares[2] * c[2];
    visit({t, dot(direction, place) / entry_sum(shares), shares[0] > 0 ? 1 : -1});
  });
  return !grazed;
}

}  // namespace cutspline::detail::polyhedron
