#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <queue>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "cutspline/core/error.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/geometry/polyhedron/cleaning.hpp"

namespace cutspline::detail::polyhedron {

/// What counts as a small gap.
struct GapLimits {
  static constexpr double always_merge = 1e-6;  // of the bounding box's diagonal
  static constexpr double may_merge = 1e-4;     // of the diagonal
  static constexpr double width = 0.05;         // of the diagonal, for each hole
  static constexpr double area = 0.01;          // of the surface's area, for all holes
};

/// Three significant digits, for messages.
[[nodiscard]] inline double rounded(double value) {
  if (!(value > 1e-100)) return 0;
  const double unit = std::pow(10.0, std::floor(std::log10(value)) - 2);
  return std::round(value / unit) * unit;
}

/// Chains open edges into loops that visit no vertex twice. At a fork it takes the sharpest turn,
/// which leads back along the other side of a crack.
[[nodiscard]] inline List<List<int>> open_loops(const Mesh& mesh, const List<OpenEdge>& edges) {
  List<std::pair<int, int>> ends;  // a vertex and one of its edges
  for (int e = 0; e < std::ssize(edges); ++e) {
    ends.emplace_back(edges[e].first, e);
    ends.emplace_back(edges[e].second, e);
  }
  std::sort(ends.begin(), ends.end());
  List<bool> used(edges.size());
  List<int> place(mesh.vertices.size(), -1);  // in the path
  List<List<int>> loops;
  for (const OpenEdge& start : edges) {
    List<int> path{start.first};
    place[start.first] = 0;
    while (true) {
      const int here = path.back();
      auto towards = [&](int v) { return normalised(mesh.vertices[v] - mesh.vertices[here]); };
      const int behind = path.size() > 1 ? path[path.size() - 2] : here;
      int taken = -1;
      int next = -1;
      double sharpest = -2;
      for (auto end = std::lower_bound(ends.begin(), ends.end(), std::pair(here, 0));
           end != ends.end() && end->first == here; ++end) {
        if (used[end->second]) continue;
        const int other = edges[end->second].first + edges[end->second].second - here;
        if (const double turn = dot(towards(other), towards(behind)); turn > sharpest) {
          std::tie(sharpest, taken, next) = std::tuple(turn, end->second, other);
        }
      }
      if (taken < 0) break;  // only ever at the start: every vertex has an even number of edges
      used[taken] = true;
      if (place[next] < 0) {
        place[next] = static_cast<int>(path.size());
        path.push_back(next);
        continue;
      }
      loops.emplace_back(path.begin() + place[next], path.end());
      for (; path.back() != next; path.pop_back()) place[path.back()] = -1;
    }
    place[start.first] = -1;
  }
  return loops;
}

/// Appends the triangles of least area that span a loop. A loop too long for that cubic search
/// first loses its shortest ears, which zips up a crack from its ends.
inline void span_loop(const Mesh& mesh, List<int> loop, List<Triangle>& triangles) {
  constexpr int longest_search = 60;
  int n = static_cast<int>(loop.size());
  auto at = [&](int i) -> const Triple& { return mesh.vertices[loop[i]]; };
  if (n > longest_search) {
    List<int> before(n);
    List<int> after(n);
    std::priority_queue<std::tuple<double, int, int, int>> ears;
    auto offer = [&](int i) {
      ears.emplace(-norm(at(before[i]) - at(after[i])), i, before[i], after[i]);
    };
    for (int i = 0; i < n; ++i) {
      before[i] = (i + n - 1) % n;
      after[i] = (i + 1) % n;
      offer(i);
    }
    while (n > longest_search) {
      const auto [length, i, a, b] = ears.top();
      ears.pop();
      if (loop[i] < 0 || before[i] != a || after[i] != b) continue;
      triangles.push_back({loop[a], std::exchange(loop[i], -1), loop[b]});
      after[a] = b;
      before[b] = a;
      offer(a);
      offer(b);
      --n;
    }
    loop.erase_if([](int vertex) { return vertex < 0; });
  }
  List<std::pair<double, int>> best(n * n, {0.0, -1});  // area and apex over chord (i, j)
  for (int j = 2; j < n; ++j) {
    for (int i = j - 2; i >= 0; --i) {
      best[i * n + j].first = std::numeric_limits<double>::infinity();
      for (int k = i + 1; k < j; ++k) {
        const double area = norm(area_normal(Corners{at(i), at(k), at(j)}));
        best[i * n + j] =
            std::min(best[i * n + j], {best[i * n + k].first + best[k * n + j].first + area, k});
      }
    }
  }
  for (List<std::pair<int, int>> chords{{0, n - 1}}; !chords.empty();) {
    const auto [i, j] = chords.back();
    chords.pop_back();
    const int k = best[i * n + j].second;
    if (k < 0) continue;
    triangles.push_back({loop[i], loop[k], loop[j]});
    chords.emplace_back(i, k);
    chords.emplace_back(k, j);
  }
}

/// Leaves no open edge, and notes what that took. Throws if the gaps are not small. Returns how
/// many of the given triangles are left; the new ones follow them. `other_area` is that of the
/// part's triangles that are not in `mesh`.
inline int close_gaps(Mesh& mesh, double other_area, std::vector<std::string>& warnings) {
  List<OpenEdge> edges = open_edges(mesh);
  if (edges.empty()) return mesh.size();
  const std::size_t open_count = edges.size();
  const double size = diagonal(bounds_of(mesh.vertices));
  const double area = mesh.area() + other_area;
  const Triple first_place = mesh.vertices[edges[0].first];
  if (const Index moved = merge_open_ends(mesh, edges, GapLimits::always_merge * size,
                                          GapLimits::may_merge * size)) {
    warnings.push_back(text("the surface has ", open_count, " open edges, one at ",
                            tuple_text(first_place), ": merged ", moved,
                            " vertices with neighbours at most ", GapLimits::may_merge * size,
                            " away"));
    drop_redundant(mesh);
    edges = open_edges(mesh);
  }

  const int original = mesh.size();
  const List<List<int>> loops = open_loops(mesh, edges);
  double patched = 0;
  double widest = -1;
  Triple place = first_place;
  for (const List<int>& loop : loops) {
    const int first = mesh.size();
    span_loop(mesh, loop, mesh.triangles);
    double hole = 0;
    double rim = 0;
    for (int t = first; t < mesh.size(); ++t) hole += mesh.area(t);
    for (std::size_t k = 0; k < loop.size(); ++k) {
      rim += norm(mesh.vertices[loop[k]] - mesh.vertices[loop[(k + 1) % loop.size()]]);
    }
    patched += hole;
    if (const double width = 4 * hole / rim; width > widest) {  // a round hole's diameter
      widest = width;
      place = mesh.vertices[loop[0]];
    }
  }
  if (widest > GapLimits::width * size || patched > GapLimits::area * area) {
    fail("the surface is open: ", open_count, " edges lack a matching triangle. They ",
         "leave holes of ", rounded(100 * patched / area), "% of its area; the widest is ",
         rounded(widest), " across and has a corner at ", tuple_text(place), ". Only gaps up to ",
         rounded(GapLimits::width * size), " across and ", 100 * GapLimits::area,
         "% in all are closed: export the part as a watertight solid");
  }
  // A patch that repeats a triangle has found a stray one, and the two cancel.

  const List<int> counts = repetitions(mesh);
  keep_triangles(mesh, [&](int t) { return counts[t] % 2 == 1; });
  const auto given = static_cast<int>(std::count_if(counts.begin(), counts.begin() + original,
                                                    [](int count) { return count % 2 == 1; }));
  if (mesh.size() == given && patched <= 1e-12 * area) return given;
  warnings.push_back(text("the surface has ", edges.size(), " open edges around ", loops.size(),
                          loops.size() == 1 ? " small gap" : " small gaps", ", the widest at ",
                          tuple_text(place), ": closed with ", rounded(100 * patched / area),
                          "% more area"));
  return given;
}

}  // namespace cutspline::detail::polyhedron
