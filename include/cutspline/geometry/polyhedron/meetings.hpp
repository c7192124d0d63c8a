#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <span>

#include "cutspline/geometry/polyhedron/digits.hpp"
#include "cutspline/geometry/polyhedron/orientation.hpp"

namespace cutspline::detail::polyhedron {

/// Another triangle that a triangle meets, other than as a neighbour in the same surface.
struct Meeting {
  enum class Kind : std::uint8_t {
    touch,     // at a point or along a line, within rounding
    crossing,  // it passes through
    fringe,    // it lies on a strip no wider than rounding
    contact    // it lies on it
  };

  int own;
  int other;
  Kind kind;
  float gap;  // the widest between two that lie on each other, over `Survey::contact`

  [[nodiscard]] bool lies_on() const { return kind >= Kind::fringe; }
  [[nodiscard]] bool joins() const { return kind == Kind::crossing || kind == Kind::contact; }

  friend bool operator<(const Meeting& a, const Meeting& b) {
    return a.own != b.own ? a.own < b.own : a.other < b.other;
  }
};

/// `met` are the meetings of one triangle. Null if none is with `other`.
[[nodiscard]] inline const Meeting* meeting_with(std::span<const Meeting> met, int other) {
  const auto found = std::ranges::lower_bound(met, other, {}, &Meeting::other);
  return found != met.end() && found->other == other ? &*found : nullptr;
}

/// A place where two bodies may or may not have been meant to touch.
struct UnclearGap {
  Triple place{};
  double width = 0;
};

/// All meetings of a mesh's triangles, both ways round. Turning triangles over changes none.
class Meetings {
 public:
  Meetings(const Survey& survey, const Digits& digits)
      : survey_(survey),
        digits_(digits),
        widest_(digits.widest_gap()),
        normals_(survey.mesh.size()) {
    const Mesh& mesh = survey.mesh;
    for (int t = 0; t < mesh.size(); ++t) {
      if (survey.has_area(t)) normals_[t] = normalised(area_normal(mesh.corners(t)));
    }
    survey.tree.for_each_pair(Index{40} * mesh.size() + 20'000'000, [&](int s, int t) {
      if (normals_[s] != Triple{} && normals_[t] != Triple{}) examine(s, t);
    });
    std::sort(all.begin(), all.end());
    normals_ = {};
  }

  [[nodiscard]] std::span<const Meeting> of(int t) const {
    const auto first_from = [&](int own) {
      return std::lower_bound(all.begin(), all.end(), Meeting{own, 0, {}, 0});
    };
    return {first_from(t), first_from(t + 1)};
  }

  List<Meeting> all;
  List<Meeting> wedges;  // almost parallel faces that are in contact only at one end, in no order
  UnclearGap closed;  // the widest gap between bodies that was taken for rounding, and may be none

 private:
  struct Stretch {
    double from = std::numeric_limits<double>::infinity();
    double to = -std::numeric_limits<double>::infinity();
  };

  [[nodiscard]] Triple heights(const Corners& c, const Corners& plane, int t) const {
    const Triple& n = normals_[t];
    return {dot(n, c[0] - plane[0]), dot(n, c[1] - plane[0]), dot(n, c[2] - plane[0])};
  }

  /// How far a triangle with these heights reaches through a plane. Negative if it keeps clear.
  [[nodiscard]] static double reach(const Triple& h) {
    return std::min(-min_entry(h), max_entry(h));
  }

  /// The corners that two triangles of one patch have in common.
  struct Common {
    int count = 0;
    std::array<int, 2> corners{};  // one of them, in either triangle

    /// As `reach`, but a single common corner does not count: it is always in the plane.
    [[nodiscard]] double reach_of(Triple h, int which) const {
      if (count == 1) h[corners[which]] = h[(corners[which] + 1) % 3];
      return reach(h);
    }
  };

  [[nodiscard]] Common common_to(int s, int t) const {
    Common common;
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) {
        if (survey_.mesh.triangles[s][i] == survey_.mesh.triangles[t][j])
          common = {common.count + 1, {i, j}};
      }
    }
    return common;
  }

  void examine(int s, int t) {
    const bool one_patch = survey_.patches.label[s] == survey_.patches.label[t];
    const Common common = one_patch ? common_to(s, t) : Common{};
    const double facing = dot(normals_[s], normals_[t]);
    if (common.count > 1 && facing > 0) return;
    const Corners a = survey_.mesh.corners(s);
    const Corners b = survey_.mesh.corners(t);
    const Triple over_b = heights(a, b, t);
    const double into_b = common.reach_of(over_b, 0);
    // Most pairs are neighbours on a curved surface.
    const bool may_lie =
        std::abs(facing) > 0.9 &&
        (common.count < 2 ? into_b >= -2 * widest_ : largest(over_b) <= 2 * widest_);
    // However shallow a crossing is, the sweep must know of it. A common edge is none.
    const double rounding = 1e-3 * survey_.contact;
    const double least = common.count > 1 ? rounding : -rounding;
    if (!may_lie && into_b < least) return;
    if (may_lie && facing > 0 && one_patch && is_beside(a, b, normals_[t])) return;
    const Triple over_a = heights(b, a, s);
    const double smaller = std::min(largest(over_a), largest(over_b));
    if (may_lie && std::min(reach(over_a), reach(over_b)) >= -widest_ &&
        lie_on_each_other(s, t, a, b, one_patch, smaller)) {
      return;
    }

    const double depth = std::min(common.reach_of(over_a, 1), into_b);
    if (depth < least || smaller <= rounding) return;
    const Triple line = normalised(cross(normals_[s], normals_[t]));
    const Stretch in_a = stretch_of(a, over_b, line, a[0], rounding);
    const Stretch in_b = stretch_of(b, over_a, line, a[0], rounding);
    const double overlap = std::min(in_a.to, in_b.to) - std::max(in_a.from, in_b.from);
    if (overlap < (common.count > 0 ? survey_.contact : -rounding)) return;
    const bool crosses = std::min(depth, overlap) > (one_patch ? survey_.contact : widest_);
    add(s, t, crosses ? Meeting::Kind::crossing : Meeting::Kind::touch, 0);
  }

  [[nodiscard]] static double largest(const Triple& h) { return max_entry(abs_entries(h)); }

  /// Notes it if they do. `apart` is how far one of them strays from the other's plane.
  bool lie_on_each_other(int s, int t, const Corners& a, const Corners& b, bool one_patch,
                         double apart) {
    if (is_beside(a, b, normals_[t]) || is_beside(b, a, normals_[s])) return false;
    const Polygon shared = clipper_.to_triangle(a, b);
    if (shared.empty()) return false;
    Brick place = bounds_of(a);
    for (const Triple& corner : b) include(place, corner);
    // Rounding can put one of two faces that are slightly askew exactly across an axis.
    const double allowed =
        std::max(digits_.gap(place, normals_[s]), digits_.gap(place, normals_[t]));
    Stretch gap;
    for (const Triple& point : shared) {
      const double height = dot(normals_[t], point - b[0]);
      gap = {std::min(gap.from, height), std::max(gap.to, height)};
    }
    const double widest = std::max(-gap.from, gap.to);
    const bool wide = wider_than(shared, allowed);
    if (widest > allowed && std::abs(gap.from) <= allowed &&
        dot(normals_[s], normals_[t]) < -0.999) {
      wedges.push_back({s, t, Meeting::Kind::touch, 0});
      wedges.push_back({t, s, Meeting::Kind::touch, 0});
    }
    if (widest > allowed || (!wide && (one_patch || apart > 2 * allowed))) return false;
    // The two sides of a thin wall are back to back.
    if (one_patch && dot(normals_[s], normals_[t]) < 0 && gap.to < -1e-3 * allowed) return false;
    if (dot(normals_[s], normals_[t]) < 0 && gap.from > digits_.least_slot()) {
      // A body was never meant to lie on itself, so this is a slot.
      if (one_patch) return false;
      if (wide && gap.to > closed.width) closed = {shared[0], gap.to};
    }
    add(s, t, wide ? Meeting::Kind::contact : Meeting::Kind::fringe, widest);
    return true;
  }

  /// Whether one side of `b` has all of `a` outside it, seen along b's normal.
  [[nodiscard]] bool is_beside(const Corners& a, const Corners& b, const Triple& normal) const {
    for (int k = 0; k < 3; ++k) {
      const Triple inward = cross(normal, b[(k + 1) % 3] - b[k]);
      const double within =
          std::max({dot(inward, a[0] - b[k]), dot(inward, a[1] - b[k]), dot(inward, a[2] - b[k])});
      const double rounding = 1e-8 * survey_.contact;
      if (within <= 0 || within * within <= rounding * rounding * dot(inward, inward)) return true;
    }
    return false;
  }

  /// Where along a line a triangle meets the plane over which it has these heights.
  [[nodiscard]] static Stretch stretch_of(const Corners& c, const Triple& h, const Triple& line,
                                          const Triple& origin, double rounding) {
    Stretch result;
    const auto include = [&](const Triple& point) {
      const double along = dot(line, point - origin);
      result = {std::min(result.from, along), std::max(result.to, along)};
    };
    for (int k = 0; k < 3; ++k) {
      const int next = (k + 1) % 3;
      if (std::abs(h[k]) <= rounding) include(c[k]);
      if ((h[k] > 0) != (h[next] > 0)) include(c[k] + h[k] / (h[k] - h[next]) * (c[next] - c[k]));
    }
    return result;
  }

  void add(int s, int t, Meeting::Kind kind, double gap) {
    const auto relative = static_cast<float>(gap / survey_.contact);
    all.push_inline({s, t, kind, relative});
    all.push_inline({t, s, kind, relative});
  }

  const Survey& survey_;
  const Digits& digits_;
  double widest_;
  List<Triple> normals_;
  Clipper clipper_;
};

}  // namespace cutspline::detail::polyhedron
