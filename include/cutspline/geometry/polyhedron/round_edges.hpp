#pragma once

// Which edges of a mesh are creases, and which only part the facets of a round face. Selecting a
// face and sliding on one both go by this.

#include <algorithm>
#include <cmath>

#include "cutspline/geometry/polyhedron/polygon.hpp"

namespace cutspline::detail::polyhedron {

/// The angle by which the surface turns at the side of a corner: positive if it is convex there.
/// The side must have a mate.
[[nodiscard]] inline double bend_at(const Mesh& mesh, int corner) {
  const Corners own = mesh.corners(corner / 3);
  const Triple normal = normalised(area_normal(own));
  const Triple next = normalised(area_normal(mesh.corners(mesh.mates[corner] / 3)));
  const Triple along = normalised(own[(corner + 1) % 3] - own[corner % 3]);
  return std::atan2(dot(along, cross(normal, next)), dot(normal, next));
}

/// Leaves the side of a corner at right angles, through that corner's triangle, and counts the
/// further edges that bend about as much. It stops at `enough`.
[[nodiscard]] inline int like_bends_beyond(const Mesh& mesh, int corner, int enough) {
  const Corners start = mesh.corners(corner / 3);
  const Triple along = start[(corner + 1) % 3] - start[corner % 3];
  const Triple origin = start[corner % 3] + 0.4142 * along;  // its middle is often on other edges
  const double bend = bend_at(mesh, corner);
  int count = 0;
  for (int step = 0; step < 1000 && count < enough; ++step) {
    const Corners c = mesh.corners(corner / 3);
    const auto is_above = [&](int k) { return dot(along, c[k % 3] - origin) > 0; };
    const int exit = corner / 3 * 3 +
                     (is_above(corner + 1) != is_above(corner + 2) ? corner + 1 : corner + 2) % 3;
    if (mesh.mates[exit] < 0) break;
    if (const double next = bend_at(mesh, exit); std::cos(next) < flat_cosine) {
      if (next / bend < 0.4 || std::cos(next) < round_cosine) break;
      ++count;
    }
    corner = mesh.mates[exit];
  }
  return count;
}

/// Whether the side of a corner is too blunt to count as smooth by itself, as at a chamfer, but
/// lies in a run of four or more facets that bend alike, as in a coarse bore.
[[nodiscard]] inline bool is_blunt_but_round(const Mesh& mesh, int corner, double cosine) {
  constexpr int further_bends = 2;
  return cosine <= smooth_cosine && cosine > round_cosine &&
         like_bends_beyond(mesh, corner, further_bends) +
                 like_bends_beyond(mesh, mesh.mates[corner], further_bends) >=
             further_bends;
}

/// All such sides, once each.
[[nodiscard]] inline List<Chord> blunt_round_edges(const Mesh& mesh) {
  List<Triple> normals;
  for (int t = 0; t < mesh.size(); ++t)
    normals.push_inline(normalised(area_normal(mesh.corners(t))));
  List<Chord> edges;
  for (int corner = 0; corner < 3 * mesh.size(); ++corner) {
    const int mate = mesh.mates[corner];
    if (mate < corner ||
        !is_blunt_but_round(mesh, corner, dot(normals[corner / 3], normals[mate / 3])))
      continue;
    const Corners c = mesh.corners(corner / 3);
    edges.push_back({c[corner % 3], c[(corner + 1) % 3]});
  }
  return edges;
}

}  // namespace cutspline::detail::polyhedron
