#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/polyhedron/polygon.hpp"
#include "cutspline/geometry/polyhedron/rays.hpp"

namespace cutspline::detail::polyhedron {

inline void turn_over(Mesh& mesh, std::span<const int> triangles) {
  for (const int t : triangles) std::swap(mesh.triangles[t][1], mesh.triangles[t][2]);
}

/// How much more often the triangles at an edge run from its vertex `low` than towards it.
[[nodiscard]] inline int balance_of(const Mesh& mesh, int low,
                                    std::span<const EdgeTable::Use> uses) {
  int balance = 0;
  for (const auto use : uses)
    balance += mesh.triangles[use.corner / 3][use.corner % 3] == low ? 1 : -1;
  return balance;
}

/// The edges that triangles run through more often in one direction than in the other.
[[nodiscard]] inline List<std::pair<int, int>> unbalanced_edges(const Mesh& mesh,
                                                                const EdgeTable& edges) {
  List<std::pair<int, int>> result;
  edges.for_each([&](int low, int high, std::span<const EdgeTable::Use> uses) {
    if (balance_of(mesh, low, uses) != 0) result.emplace_back(low, high);
  });
  return result;
}

/// Splits a mesh at edges where more than two triangles meet, and winds each patch as most of its
/// triangles are wound.
[[nodiscard]] inline Groups wind_patches(Mesh& mesh, const EdgeTable& edges) {
  List<bool> turned(mesh.triangles.size());
  Groups patches = grow_groups(edges.mates(), [&](int, int corner, int mate) {
    const bool same_way =
        mesh.triangles[corner / 3][corner % 3] == mesh.triangles[mate / 3][mate % 3];
    turned[mate / 3] = turned[corner / 3] != same_way;
    return true;
  });
  for (int patch = 0; patch < patches.size(); ++patch) {
    const std::span<const int> own = patches[patch];
    const bool most =
        2 * std::ranges::count_if(own, [&](int t) { return turned[t]; }) > std::ssize(own);
    for (const int t : own) {
      if (turned[t] != most) turn_over(mesh, {&t, 1});
    }
  }
  return patches;
}

/// A closed mesh with what the search for its inside needs.
struct Survey {
  const Mesh& mesh;
  const Groups& patches;  // joined at edges of two triangles
  const Groups& shells;   // joined at all edges
  const TriangleTree& tree;
  double contact;  // the distance within which patches touch

  /// Whether a triangle is wide enough for its normal to mean something.
  [[nodiscard]] bool has_area(int t) const { return wider_than(mesh.corners(t), 1e-3 * contact); }
};

/// What lies in front of a triangle, as far as its own shell goes.
struct Front {
  int winding;
  int touching;  // a triangle of another patch that lies on this one, or -1
};

/// Nothing if the triangle is a sliver or the ray grazes an edge. `trial` varies the ray.
[[nodiscard]] inline std::optional<Front> front_of(const Survey& survey, int triangle, int trial) {
  if (!survey.has_area(triangle)) return {};
  const Corners own = survey.mesh.corners(triangle);
  Front front{0, -1};
  const auto count = [&](const Hit& hit) {
    if (survey.shells.label[hit.triangle] != survey.shells.label[triangle]) return;
    if (std::abs(hit.distance) <= 2 * survey.contact &&
        survey.patches.label[hit.triangle] != survey.patches.label[triangle]) {
      front.touching = hit.triangle;
    } else if (hit.distance > 0) {
      front.winding += hit.sign;
    }
  };
  const bool clear = cast_ray(survey.mesh, survey.tree, point_in(own, trial), area_normal(own),
                              trial, triangle, count);
  return clear ? std::optional(front) : std::nullopt;
}

/// Samples a patch by area until those of its fronts that are free agree. The result is positive if
/// `holds` is mostly true of their winding numbers. `touch` gets a pair of triangles in contact.
[[nodiscard]] inline int vote(const Survey& survey, int patch, CallbackView<bool(int)> holds,
                              std::optional<std::pair<int, int>>& touch) {
  List<std::pair<double, int>> by_area;
  double area = 0;
  for (const int t : survey.patches[patch]) by_area.emplace_back(area += survey.mesh.area(t), t);
  int lead = 0;
  const int trials = std::min(255, 16 + 4 * static_cast<int>(by_area.size()));
  for (int trial = 0; trial < trials && std::abs(lead) < 3; ++trial) {
    const double share = area * std::fmod((trial + 0.5) * 0.6180339887, 1.0);
    const int t = std::lower_bound(by_area.begin(), by_area.end() - 1, std::pair(share, 0))->second;
    const std::optional<Front> found = front_of(survey, t, trial);
    if (found && found->touching >= 0) touch = {t, found->touching};
    if (found && found->touching < 0) lead += holds(found->winding) ? 1 : -1;
  }
  return lead;
}

/// Turns each of some patches so that a ray from its front crosses its shell an even number of
/// times. That does not depend on how the rest is wound, but it holds only where nothing overlaps.
inline void orient_by_parity(Mesh& mesh, const Survey& survey, const List<int>& chosen) {
  const Groups& patches = survey.patches;
  List<bool> settled(patches.size());
  List<std::pair<int, int>> covered;  // patches that lie wholly on others, by a touching pair
  for (const int patch : chosen) {
    std::optional<std::pair<int, int>> touch;
    const int lead = vote(survey, patch, [](int winding) { return winding % 2 == 0; }, touch);
    if (lead < 0) turn_over(mesh, patches[patch]);
    settled[patch] = lead != 0 || !touch;
    if (touch && lead == 0) covered.push_back(*touch);
  }
  for (const auto& [t, other] : covered) {
    if (settled[patches.label[other]] &&
        dot(area_normal(mesh.corners(t)), area_normal(mesh.corners(other))) > 0) {
      turn_over(mesh, patches[patches.label[t]]);
    }
    settled[patches.label[t]] = true;
  }
}

}  // namespace cutspline::detail::polyhedron
