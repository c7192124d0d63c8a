#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/polyhedron/polygon.hpp"

namespace cutspline::detail::polyhedron {

/// The axes of space that serve as x, y and z of a prism.
using AxisOrder = std::array<int, 3>;

/// Four corners in order around a flat convex patch. Neighbours may coincide.
using Quad = std::array<Triple, 4>;

/// Exact where both ends are equal, which keeps points on the planes that they start on.
[[nodiscard]] inline double between(double a, double b, double t) { return a + t * (b - a); }

/// The material between a flat floor and a flat ceiling, over a trapezoid whose parallel sides lie
/// at x[0] and x[1].
struct Prism {
  /// One of the two edges along z at either end.
  struct Post {
    double y;
    double floor;
    double ceiling;

    [[nodiscard]] double height() const { return ceiling - floor; }
  };
  using Section = std::array<Post, 2>;  // the smaller y first

  std::array<double, 2> x;
  std::array<Section, 2> ends;
  AxisOrder axes;

  [[nodiscard]] Section section(double s) const {
    Section result;
    for (int j = 0; j < 2; ++j) {
      result[j] = {between(ends[0][j].y, ends[1][j].y, s),
                   between(ends[0][j].floor, ends[1][j].floor, s),
                   between(ends[0][j].ceiling, ends[1][j].ceiling, s)};
    }
    return result;
  }

  [[nodiscard]] double volume() const {
    const double width_0 = ends[0][1].y - ends[0][0].y;
    const double width_1 = ends[1][1].y - ends[1][0].y;
    const double height_0 = ends[0][0].height() + ends[0][1].height();
    const double height_1 = ends[1][0].height() + ends[1][1].height();
    return (x[1] - x[0]) *
           (width_0 * (2 * height_0 + height_1) + width_1 * (height_0 + 2 * height_1)) / 12;
  }

  /// Puts corners that are within `distance` of a face of the box on it.
  void snap_to(const Brick& box, double distance) {
    for (int end = 0; end < 2; ++end) {
      snap(x[end], box, axes[0], distance);
      for (Post& post : ends[end]) {
        snap(post.y, box, axes[1], distance);
        snap(post.floor, box, axes[2], distance);
        snap(post.ceiling, box, axes[2], distance);
      }
    }
  }

  /// The corner at the lower (0) or upper (1) end of x, y and z.
  [[nodiscard]] Triple corner(const std::array<int, 3>& at) const {
    const Post& post = ends[at[0]][at[1]];
    // Selecting, where an indexed store would stall the load that follows it.
    const auto along = [&](int axis) {
      return axis == axes[0]   ? x[at[0]]
             : axis == axes[1] ? post.y
             : at[2] == 0      ? post.floor
                               : post.ceiling;
    };
    return {along(0), along(1), along(2)};
  }

  [[nodiscard]] Brick bounds() const {
    Brick local = empty_box();
    for (int end = 0; end < 2; ++end) {
      for (const Post& post : ends[end]) {
        include(local, {x[end], post.y, post.floor});
        include(local, {x[end], post.y, post.ceiling});
      }
    }
    Brick box;
    for (int d = 0; d < 3; ++d) {
      box.lower[axes[d]] = local.lower[d];
      box.upper[axes[d]] = local.upper[d];
    }
    return box;
  }

  /// The point itself if it is inside, or else one of the prism's near it.
  [[nodiscard]] Triple nearest_point(Triple point) const {
    const auto clamp = [&](int level, double from, double to) {
      double& coordinate = point[axes[level]];
      coordinate = std::max(from, std::min(coordinate, to));
      return to > from ? (coordinate - from) / (to - from) : 0;
    };
    const auto [low, high] = section(clamp(0, x[0], x[1]));
    const double t = clamp(1, low.y, high.y);
    clamp(2, between(low.floor, high.floor, t), between(low.ceiling, high.ceiling, t));
    return point;
  }

  /// The side that looks towards a face of the cell, anticlockwise from outside.
  [[nodiscard]] Quad side(Face face) const {
    const bool upper = face.side == Side::upper;
    const int first = (face.axis + (upper ? 1 : 2)) % 3;
    Quad quad;
    for (int k = 0; k < 4; ++k) {
      const auto end_along = [&](int axis) {
        return axis == face.axis ? static_cast<int>(upper)
               : axis == first   ? (k + 1) / 2 % 2
                                 : k / 2;
      };
      quad[k] = corner({end_along(axes[0]), end_along(axes[1]), end_along(axes[2])});
    }
    return quad;
  }
};

[[nodiscard]] inline Prism prism_of(const Brick& box) {
  const Prism::Section section{
      {{box.lower[1], box.lower[2], box.upper[2]}, {box.upper[1], box.lower[2], box.upper[2]}}};
  return {{box.lower[0], box.upper[0]}, {section, section}, {0, 1, 2}};
}

/// The side of a prism that lies on a face of the box, if it has one with some area.
[[nodiscard]] inline std::optional<Quad> side_on(const Prism& prism, const Brick& box, Face face) {
  const double level = coordinate_of(box, face);
  const int end = face.side == Side::upper ? 1 : 0;
  if (prism.corner({end, end, end})[face.axis] != level) return {};
  const Quad quad = prism.side(face);
  const auto is_on = [&](const Triple& point) { return point[face.axis] == level; };
  if (std::ranges::all_of(quad, is_on) && wider_than(quad, rounding_in(box))) return quad;
  return {};
}

/// Calls visit(quad) for each of those sides.
template <class Visit>
void for_each_side_on(const List<Prism>& prisms, const Brick& box, Face face, Visit&& visit) {
  for (const Prism& prism : prisms) {
    if (const std::optional<Quad> quad = side_on(prism, box, face)) visit(*quad);
  }
}

}  // namespace cutspline::detail::polyhedron
