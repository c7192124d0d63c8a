#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/error.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/geometry/polyhedron/orientation.hpp"
#include "cutspline/geometry/polyhedron/polygon.hpp"

namespace cutspline::detail::polyhedron {

/// The share of a body's area that may lie inside the body. Meshers leave such folds on fillets.
inline constexpr double harmless_fold = 1e-3;

/// A point where two triangles pass through each other by more than `depth`. The heights are those
/// of one's corners over the other's plane.
[[nodiscard]] inline std::optional<Triple> crossing_point(const Corners& a, const Triple& a_heights,
                                                          const Corners& b, const Triple& b_heights,
                                                          const Triple& line, double depth) {
  struct Overlap {
    double from = std::numeric_limits<double>::infinity();
    double to = -std::numeric_limits<double>::infinity();
    Triple start{};
  };
  auto overlap = [&](const Corners& c, const Triple& heights) {
    Overlap result;
    for (int k = 0; k < 3; ++k) {
      const int next = (k + 1) % 3;
      if ((heights[k] > 0) == (heights[next] > 0)) continue;
      const Triple point = c[k] + heights[k] / (heights[k] - heights[next]) * (c[next] - c[k]);
      const double along = dot(line, point - a[0]);
      if (along < result.from) result.start = point;
      result.from = std::min(result.from, along);
      result.to = std::max(result.to, along);
    }
    return result;
  };
  const Overlap in_a = overlap(a, a_heights);
  const Overlap in_b = overlap(b, b_heights);
  if (!(std::min(in_a.to, in_b.to) - std::max(in_a.from, in_b.from) > depth)) return {};
  return in_a.from > in_b.from ? in_a.start : in_b.start;
}

/// Triangles that are not where a closed surface allows them.
struct Offenders {
  List<int> triangles;
  Triple place{};
  bool between_bodies = false;

  void add(int a, int b, const Triple& point, bool bodies) {
    if (triangles.empty() || (bodies && !between_bodies)) place = point;
    between_bodies = between_bodies || bodies;
    triangles.push_back(a);
    triangles.push_back(b);
  }

  [[nodiscard]] std::string description() {
    std::sort(triangles.begin(), triangles.end());
    triangles.truncate(std::unique(triangles.begin(), triangles.end()) - triangles.begin());
    return text(triangles.size(), " triangles pass through or lie on others, one at ",
                tuple_text(place));
  }
};

/// Tests neighbouring triangles against each other. Fills `contacts` with those face to face.
[[nodiscard]] inline Offenders find_crossings(const Prober& prober,
                                              List<std::pair<int, int>>& contacts) {
  const Mesh& mesh = prober.mesh;
  const double depth = prober.contact;
  List<Triple> normals(mesh.triangles.size(), Triple{});
  for (int t = 0; t < mesh.size(); ++t) {
    const Corners c = mesh.corners(t);
    if (wider_than(c, 1e-3 * depth)) normals[t] = normalised(area_normal(c));
  }
  auto heights = [](const Corners& c, const Triple& origin, const Triple& normal) {
    return Triple{dot(normal, c[0] - origin), dot(normal, c[1] - origin),
                  dot(normal, c[2] - origin)};
  };
  auto straddles = [&](const Triple& h) { return min_entry(h) < -depth && max_entry(h) > depth; };
  Offenders offenders;
  Clipper clipper;
  prober.tree.for_each_pair(Index{40} * mesh.size() + 20'000'000, [&](int s, int t) {
    const bool bodies = prober.patches.label[s] != prober.patches.label[t];
    const Corners a = mesh.corners(s);
    const Corners b = mesh.corners(t);
    const Triple a_heights = heights(a, b[0], normals[t]);
    if (!bodies && !straddles(a_heights)) return;
    const Triple b_heights = heights(b, a[0], normals[s]);
    const double facing = dot(normals[s], normals[t]);
    if (bodies && std::abs(facing) > 0.999) {
      const Polygon shared = clipper.to_triangle(a, b);
      if (wider_than(shared, depth) &&
          std::all_of(shared.begin(), shared.end(), [&](const Triple& p) {
            return std::abs(dot(normals[t], p - b[0])) <= depth;
          })) {
        if (facing > 0) return offenders.add(s, t, shared[0], true);
        contacts.emplace_back(s, t);
        contacts.emplace_back(t, s);
        return;
      }
    }
    if (!straddles(a_heights) || !straddles(b_heights)) return;
    const Triple line = normalised(cross(normals[s], normals[t]));
    if (const auto point = crossing_point(a, a_heights, b, b_heights, line, depth)) {
      offenders.add(s, t, *point, bodies);
    }
  });
  std::sort(contacts.begin(), contacts.end());
  return offenders;
}

/// Samples each patch evenly for places with material in front of them. This sizes up a crossing,
/// and finds those that run exactly along edges. Returns the largest share of a patch so buried.
[[nodiscard]] inline double buried_share(const Prober& prober, Offenders& buried) {
  const Mesh& mesh = prober.mesh;
  List<double> areas(prober.patches.size());
  for (int t = 0; t < mesh.size(); ++t) areas[prober.patches.label[t]] += mesh.area(t);
  const double total = std::accumulate(areas.begin(), areas.end(), 0.0);
  double largest = 0;
  for (int patch = 0; patch < prober.patches.size(); ++patch) {
    const double samples = std::ceil(4 / harmless_fold * areas[patch] / total) + 8;
    int taken = 0;
    int wrong = 0;
    double passed = 0;
    for (const int t : prober.patches[patch]) {
      for (passed += mesh.area(t); (taken + 0.5) * areas[patch] < passed * samples; ++taken) {
        const std::optional<Prober::Finding> found = prober.probe(t, taken);
        if (!found || found->touching >= 0 || found->winding == 0) continue;
        buried.add(t, t, centroid(mesh.corners(t)), false);
        ++wrong;
      }
    }
    largest = std::max(largest, wrong / samples);
  }
  return largest;
}

[[noreturn]] inline void refuse_crossing(const std::string& found) {
  fail("the surface crosses itself, so its inside is unclear: ", found,
       ". Unite overlapping bodies or repair the part, and export it again");
}

/// Records where bodies touch. Throws if bodies overlap or a body passes through itself.
inline void check_crossings(Mesh& mesh, const Prober& prober, std::vector<std::string>& warnings) {
  Offenders crossing = find_crossings(prober, mesh.contacts);
  Offenders buried;
  const double share = buried_share(prober, buried);
  if (crossing.triangles.empty() && buried.triangles.empty()) return;
  const std::string found =
      crossing.triangles.empty() ? "at least " + buried.description() : crossing.description();
  if (crossing.between_bodies || share > harmless_fold) {
    refuse_crossing(found);
  }
  warnings.push_back(
      text("the surface crosses itself slightly: ", found, "; what it encloses twice counts once"));
}

/// Bodies that overlap exactly along edges of both look, to a ray, like bodies that touch around a
/// cavity. They show in a consistent winding that had to be changed on one side of such edges.
inline void check_crossings_at_edges(const Mesh& mesh, const EdgeTable& edges,
                                     const Groups& patches, const List<Triangle>& as_given) {
  Offenders offenders;
  edges.for_each([&](int low, int, std::span<const EdgeTable::Use> uses) {
    if (uses.size() != 4) return;
    std::array<int, 4> t{};
    int turned = 0;
    for (int k = 0; k < 4; ++k) {
      t[k] = uses[k].corner / 3;
      turned += mesh.triangles[t[k]] != as_given[t[k]] ? 1 : 0;
      if (!mesh.contacts_of(t[k]).empty()) return;
      for (int j = 0; j < k; ++j) {
        if (patches.label[t[j]] == patches.label[t[k]]) return;
      }
    }
    if (turned != 2) return;
    offenders.add(t[0], t[1], mesh.vertices[low], true);
    offenders.add(t[2], t[3], mesh.vertices[low], true);
  });
  if (offenders.triangles.empty()) return;
  const Mesh given{mesh.vertices, as_given, {}, {}};
  if (unbalanced_edges(given, EdgeTable(given)).empty()) refuse_crossing(offenders.description());
}

}  // namespace cutspline::detail::polyhedron
