#pragma once

// A pin and its bore are polygons in a file. If their facets differ, crescents of void lie between
// them whether they were meant to touch or not. This file finds such fits, and fills the gaps that
// the user wants bonded.

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "cutspline/geometry/polyhedron/meetings.hpp"

namespace cutspline::detail::polyhedron {

/// The part of one triangle that lies before another.
struct Opposite {
  int triangle;
  Polygon part;
  double nearest;  // of its heights over the other
  double farthest;
};

/// Calls visit(opposite) for what faces triangle t from another patch, within `reach` either way.
template <class Visit>
void for_each_opposite(const Survey& survey, int t, double reach, Clipper& clipper,
                       const Visit& visit) {
  const Corners own = survey.mesh.corners(t);
  const Triple normal = normalised(area_normal(own));
  survey.tree.for_each_near(widened(bounds_of(own), reach), [&](int s) {
    if (survey.patches.label[s] == survey.patches.label[t] || !survey.has_area(s)) return;
    const Corners other = survey.mesh.corners(s);
    if (dot(normal, normalised(area_normal(other))) > -round_cosine) return;
    Polygon part = clipper.to_triangle(other, own);
    for (const double sign : {-1, 1})
      part = clipper.to_half_space(part, own[0] - sign * reach * normal, sign * normal);
    if (part.empty() || !wider_than(part, 4 * survey.contact)) return;
    Opposite opposite{s, part, reach, -reach};
    for (const Triple& x : part) {
      opposite.nearest = std::min(opposite.nearest, dot(normal, x - own[0]));
      opposite.farthest = std::max(opposite.farthest, dot(normal, x - own[0]));
    }
    visit(opposite);
  });
}

/// The circle that a facet is a chord of.
struct Arc {
  double sag = 0;  // how far it lies before the facet; negative in a bore
  double radius = 0;
};

/// By triangle. A pin may share edges with its bore, so neighbours are sought within each patch.
[[nodiscard]] inline List<Arc> arcs_of(const Survey& survey) {
  const Mesh& mesh = survey.mesh;
  List<Arc> arcs(mesh.size());
  const auto bend_between = [&](int s, int t, int apex, double length) {
    const Triple normal = normalised(area_normal(mesh.corners(s)));
    const double cosine = dot(normal, normalised(area_normal(mesh.corners(t))));
    if (cosine < round_cosine || cosine > flat_cosine) return;
    const double angle = std::acos(cosine);
    // A flat face meets its fillet at half the fillet's angle, and is far wider.
    const double chord = 2 * std::min(mesh.area(s), mesh.area(t)) / length;
    const double sag =
        std::copysign(chord * angle / 8, dot(normal, mesh.corners(s)[0] - mesh.vertices[apex]));
    for (const int own : {s, t}) {
      if (std::abs(sag) > std::abs(arcs[own].sag)) arcs[own] = {sag, chord / angle};
    }
  };
  EdgeTable(mesh).for_each([&](int low, int high, std::span<const EdgeTable::Use> uses) {
    for (std::size_t i = 0; i < uses.size(); ++i) {
      for (const EdgeTable::Use other : uses.subspan(i + 1)) {
        const int s = uses[i].corner / 3;
        const int t = other.corner / 3;
        if (survey.patches.label[s] != survey.patches.label[t]) continue;
        bend_between(s, t, mesh.triangles[t][(other.corner + 2) % 3],
                     norm(mesh.vertices[high] - mesh.vertices[low]));
      }
    }
  });
  return arcs;
}

/// The widest gap between a round face and a hollow one of the same radius, if the error of their
/// facets explains it. The survey's mesh must be finished, with its `exposure`.
[[nodiscard]] inline std::optional<UnclearGap> unclear_fit(const Survey& survey,
                                                           const Digits& digits) {
  if (survey.patches.size() == 1) return {};
  const Mesh& mesh = survey.mesh;
  const List<Arc> arcs = arcs_of(survey);
  const auto is_free = [&](int t) {
    return mesh.is_boundary(t) || std::ranges::binary_search(mesh.exposed.triangles(), t);
  };
  if (std::ranges::none_of(arcs, [](const Arc& arc) { return arc.sag < 0; })) return {};
  UnclearGap widest;
  bool is_fit = false;
  Clipper clipper;
  for (int t = 0; t < mesh.size(); ++t) {
    if (arcs[t].sag <= survey.contact || !is_free(t)) continue;
    const double rounding = digits.gap(bounds_of(mesh.corners(t)), all_entries(1));
    for_each_opposite(survey, t, 1.5 * arcs[t].sag, clipper, [&](const Opposite& other) {
      const Arc& bore = arcs[other.triangle];
      if (bore.sag >= 0 || other.farthest <= rounding || !is_free(other.triangle)) return;
      if (other.farthest > widest.width) widest = {other.part[0], other.farthest};
      // Equal facets leave a gap of one width, which is then a true clearance.
      is_fit = is_fit || (other.nearest < 0.8 * other.farthest - rounding &&
                          std::abs(bore.radius - arcs[t].radius) < 0.15 * bore.radius);
    });
  }
  return is_fit ? std::optional(widest) : std::nullopt;
}

/// Adds a closed prism. `floor` is wound clockwise as seen from where `rise` points.
inline void append_prism(Polygon floor, const Triple& rise, Mesh& mesh) {
  const auto first = static_cast<int>(mesh.vertices.size());
  const auto n = static_cast<int>(floor.size());
  for (const Triple& corner : floor) mesh.vertices.push_back(corner);
  for (const Triple& corner : floor) mesh.vertices.push_back(corner + rise);
  for (int k = 0; k < n; ++k) {
    const int a = first + k;
    const int b = first + (k + 1) % n;
    mesh.triangles.push_back({b, a, a + n});
    mesh.triangles.push_back({b, a + n, b + n});
    if (k == 0 || k == n - 1) continue;
    mesh.triangles.push_back({first, a, b});
    mesh.triangles.push_back({first + n, b + n, a + n});
  }
}

/// The mesh with further bodies that fill the gaps of at most `width` between its patches. Each
/// stands on a triangle, or on the part of it that is faced, and reaches into the other side.
[[nodiscard]] inline Mesh with_gaps_filled(const Survey& survey, const Digits& digits,
                                           double width) {
  const Mesh& mesh = survey.mesh;
  Mesh filled{mesh.vertices, mesh.triangles};
  Clipper clipper;
  for (int t = 0; t < mesh.size() && survey.patches.size() > 1; ++t) {
    if (!survey.has_area(t)) continue;
    const Corners own = mesh.corners(t);
    const Triple normal = normalised(area_normal(own));
    const double rounding = digits.gap(bounds_of(own), normal);
    Facets floors;
    List<double> heights;
    double faced = 0;
    for_each_opposite(survey, t, width, clipper, [&](const Opposite& other) {
      faced -= dot(normal, area_normal(other.part));
      if (other.farthest <= rounding) return;
      List<Triple> floor;
      for (const Triple& x : other.part) floor.push_back(x - dot(normal, x - own[0]) * normal);
      floors.add(floor, t);
      heights.push_back(1.1 * other.farthest + 4 * digits.widest_gap());
    });
    if (heights.empty()) continue;
    if (std::abs(faced - mesh.area(t)) < 1e-3 * mesh.area(t)) {
      append_prism(Corners{own[0], own[2], own[1]}, std::ranges::max(heights) * normal, filled);
      continue;
    }
    for (int f = 0; f < floors.size(); ++f) append_prism(floors[f], heights[f] * normal, filled);
  }
  return filled;
}

}  // namespace cutspline::detail::polyhedron
