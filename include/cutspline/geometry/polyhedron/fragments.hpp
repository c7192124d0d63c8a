#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "cutspline/geometry/polyhedron/polygon.hpp"

namespace cutspline::detail::polyhedron {

/// Cuts a polygon into convex parts, none of which has a given line segment inside it.
class Fragmenter {
 public:
  /// Lengths up to `rounding` count as none.
  explicit Fragmenter(double rounding) : rounding_(rounding) {}

  /// The segments are seen along the polygon's normal. Parts are appended under `label`.
  void run(Polygon polygon, List<Chord> cuts, int label, Facets& parts) {
    normal_ = normalised(area_normal(polygon));
    for (std::size_t k = 0; k < polygon.size(); ++k) {
      const Triple side = polygon[(k + 1) % polygon.size()] - polygon[k];
      if (norm(side) > rounding_)
        cuts = beyond(cuts, {polygon[k], normalised(cross(normal_, side))});
    }
    List<Task> tasks;
    tasks.push_back({{polygon.data(), polygon.data() + polygon.size()}, std::move(cuts)});
    while (!tasks.empty()) {
      const Task task = std::move(tasks.back());
      tasks.pop_back();
      if (task.cuts.empty()) {
        parts.add(task.polygon, label);
        continue;
      }
      const Knife knife = knife_for(task.cuts);
      for (const double side : {1, -1}) {
        const Knife half{knife.origin, side * knife.normal};
        const Polygon part = clipper_.to_half_space(task.polygon, half.origin, half.normal);
        if (part.empty() || !wider_than(part, rounding_ / 8)) continue;
        tasks.push_back({{part.data(), part.data() + part.size()}, beyond(task.cuts, half)});
      }
    }
  }

 private:
  struct Knife {
    Triple origin;
    Triple normal;  // of unit length

    [[nodiscard]] double height(const Triple& x) const { return dot(normal, x - origin); }
  };

  struct Task {
    List<Triple> polygon;
    List<Chord> cuts;
  };

  /// What reaches into the side that the knife's normal points to.
  [[nodiscard]] List<Chord> beyond(const List<Chord>& cuts, const Knife& knife) const {
    List<Chord> result;
    for (auto [a, b] : cuts) {
      double low = knife.height(a);
      double high = knife.height(b);
      if (low > high) {
        std::swap(a, b);
        std::swap(low, high);
      }
      if (high <= rounding_) continue;
      if (low < 0) a += low / (low - high) * (b - a);
      if (norm(cross(normal_, b - a)) > rounding_) result.push_inline({a, b});
    }
    return result;
  }

  /// Along one of the segments. Many are halved first: a convex outline would otherwise lose one at
  /// a time.
  [[nodiscard]] Knife knife_for(const List<Chord>& cuts) const {
    if (cuts.size() > 16) {
      Brick bounds = empty_box();
      for (const auto& [a, b] : cuts) include(bounds, (a + b) / 2);
      const int axis = max_axis(bounds.upper - bounds.lower);
      Triple along{};
      along[axis] = 1;
      const Knife middle{bounds.centre(), normalised(along - normal_[axis] * normal_)};
      std::array<std::size_t, 2> counts{};
      for (const auto& [a, b] : cuts) {
        counts[0] += std::min(middle.height(a), middle.height(b)) < -rounding_ ? 1 : 0;
        counts[1] += std::max(middle.height(a), middle.height(b)) > rounding_ ? 1 : 0;
      }
      if (std::min(counts[0], counts[1]) > 0 && std::max(counts[0], counts[1]) < cuts.size() &&
          4 * (counts[0] + counts[1]) < 5 * cuts.size()) {
        return middle;
      }
    }
    const auto& [a, b] = cuts[cuts.size() / 2];
    return {a, normalised(cross(normal_, b - a))};
  }

  double rounding_;
  Triple normal_{};
  Clipper clipper_;
};

}  // namespace cutspline::detail::polyhedron
