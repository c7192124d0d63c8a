#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/polyhedron/triangle_tree.hpp"

namespace cutspline::detail::polyhedron {

inline void turn_over(Mesh& mesh, int t) { std::swap(mesh.triangles[t][1], mesh.triangles[t][2]); }

/// Splits a mesh at edges where more than two triangles meet, and winds each patch one way.
[[nodiscard]] inline Groups wind_patches(Mesh& mesh) {
  List<bool> turned(mesh.triangles.size());
  Groups patches = grow_groups(EdgeTable(mesh).mates(), [&](int, int corner, int mate) {
    const bool same_way =
        mesh.triangles[corner / 3][corner % 3] == mesh.triangles[mate / 3][mate % 3];
    turned[mate / 3] = turned[corner / 3] != same_way;
    return true;
  });
  for (int t = 0; t < mesh.size(); ++t) {
    if (turned[t]) turn_over(mesh, t);
  }
  return patches;
}

/// Finds out what lies in front of a triangle, by a ray from it.
struct Prober {
  struct Finding {
    int winding;   // of the surface, just in front of the triangle
    int touching;  // a triangle of another patch that lies on this one, or -1
  };

  const Mesh& mesh;
  const Groups& patches;
  const TriangleTree& tree;
  double contact;  // the distance within which patches touch

  /// Nothing if the triangle is a sliver or the ray grazes an edge. `trial` varies the ray.
  [[nodiscard]] std::optional<Finding> probe(int triangle, int trial) const {
    const Corners own = mesh.corners(triangle);
    const Triple normal = area_normal(own);
    if (!(norm(normal) > 1e-3 * contact * diagonal(bounds_of(own)))) return {};
    auto scatter = [trial](double step) { return std::fmod((trial + 1) * step, 1.0); };
    const Triple mix{0.5 + scatter(0.8191725134), 0.5 + scatter(0.6710436067),
                     0.5 + scatter(0.5497004779)};
    const Triple origin =
        own[0] + (mix[1] * (own[1] - own[0]) + mix[2] * (own[2] - own[0])) / entry_sum(mix);
    Triple direction = normalised(mix);
    for (int d = 0; d < 3; ++d) direction[d] = std::copysign(direction[d], normal[d]);

    Finding finding{0, -1};
    bool grazed = false;
    tree.for_each_on_ray(origin, direction, [&](int t) {
      if (t == triangle) return;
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
      const double distance =
          dot(direction, shares[0] * c[0] + shares[1] * c[1] + shares[2] * c[2]) /
          entry_sum(shares);
      if (std::abs(distance) <= 2 * contact && patches.label[t] != patches.label[triangle]) {
        finding.touching = t;
      } else if (distance > 0) {
        finding.winding += shares[0] > 0 ? 1 : -1;
      }
    });
    return grazed ? std::nullopt : std::optional(finding);
  }
};

/// Turns each patch so that a ray from its front crosses the surface an even number of times. That
/// does not depend on how the rest is wound, so cavities and bodies within them need no special
/// care.
inline void orient_patches(Mesh& mesh, const Prober& prober) {
  const Groups& patches = prober.patches;
  List<bool> settled(patches.size());
  List<std::pair<int, int>> covered;  // patches that lie wholly on others, by a touching pair
  auto turn_patch = [&](int patch) {
    for (const int t : patches[patch]) turn_over(mesh, t);
  };
  List<std::pair<double, int>> by_area;
  for (int patch = 0; patch < patches.size(); ++patch) {
    by_area.clear();
    double area = 0;
    for (const int t : patches[patch]) by_area.emplace_back(area += mesh.area(t), t);
    int lead = 0;
    std::optional<std::pair<int, int>> touch;
    for (int trial = 0; trial < 255 && std::abs(lead) < 3; ++trial) {
      const double share = area * std::fmod((trial + 0.5) * 0.6180339887, 1.0);
      const int t =
          std::lower_bound(by_area.begin(), by_area.end() - 1, std::pair(share, 0))->second;
      const std::optional<Prober::Finding> found = prober.probe(t, trial);
      if (found && found->touching >= 0) touch = {t, found->touching};
      if (found && found->touching < 0) lead += found->winding % 2 == 0 ? 1 : -1;
    }
    if (lead < 0) turn_patch(patch);
    settled[patch] = lead != 0 || !touch;
    if (touch && lead == 0) covered.push_back(*touch);
  }
  for (const auto& [t, other] : covered) {
    if (settled[patches.label[other]] &&
        dot(area_normal(mesh.corners(t)), area_normal(mesh.corners(other))) > 0) {
      turn_patch(patches.label[t]);
    }
    settled[patches.label[t]] = true;
  }
}

/// The edges that triangles run through more often in one direction than in the other.
[[nodiscard]] inline List<std::pair<int, int>> unbalanced_edges(const Mesh& mesh,
                                                                const EdgeTable& edges) {
  List<std::pair<int, int>> result;
  edges.for_each([&](int low, int high, std::span<const EdgeTable::Use> uses) {
    int balance = 0;
    for (const auto use : uses)
      balance += mesh.triangles[use.corner / 3][use.corner % 3] == low ? 1 : -1;
    if (balance != 0) result.emplace_back(low, high);
  });
  return result;
}

}  // namespace cutspline::detail::polyhedron
