#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/polyhedron/mesh.hpp"

namespace cutspline::detail::polyhedron {

/// A line segment, by its ends.
using Chord = std::array<Triple, 2>;

/// Facets whose normals agree better, within 29°, stand for one smooth face.
inline constexpr double smooth_cosine = 0.873;

/// In a run of facets that bend alike, 37° will do: a bore of ten facets is round.
inline constexpr double round_cosine = 0.8;

/// Triangles whose normals agree better make one facet.
inline constexpr double flat_cosine = 1 - 2e-6;

[[nodiscard]] inline Triple area_normal(Polygon polygon) {
  Triple sum{};
  for (std::size_t k = 2; k < polygon.size(); ++k) {
    sum += cross(polygon[k - 1] - polygon[0], polygon[k] - polygon[0]);
  }
  return 0.5 * sum;
}

/// Whether a polygon is wider than `width`, roughly.
[[nodiscard]] inline bool wider_than(Polygon polygon, double width) {
  return norm(area_normal(polygon)) > width * diagonal(bounds_of(polygon));
}

[[nodiscard]] inline double coordinate_of(const Brick& box, Face face) {
  return face.side == Side::lower ? box.lower[face.axis] : box.upper[face.axis];
}

[[nodiscard]] constexpr Face face_number(int number) {
  return {number / 2, number % 2 == 0 ? Side::lower : Side::upper};
}

[[nodiscard]] constexpr int number_of(Face face) {
  return 2 * face.axis + (face.side == Side::lower ? 0 : 1);
}

/// The number of a face of the box in whose plane the polygon lies, or -1.
[[nodiscard]] inline int face_holding(Polygon polygon, const Brick& box) {
  for (int number = 0; number < 6; ++number) {
    const Face face = face_number(number);
    const double level = coordinate_of(box, face);
    std::size_t on = 0;
    while (on < polygon.size() && polygon[on][face.axis] == level) ++on;
    if (on == polygon.size()) return number;
  }
  return -1;
}

/// Puts a coordinate on a face of the box if it is within `distance` of it.
inline void snap(double& coordinate, const Brick& box, int axis, double distance) {
  if (std::abs(coordinate - box.lower[axis]) <= distance) coordinate = box.lower[axis];
  if (std::abs(coordinate - box.upper[axis]) <= distance) coordinate = box.upper[axis];
}

/// Where a polygon passes through a plane. A corner in the plane counts as below it, so the chords
/// of a closed surface join up.
[[nodiscard]] inline std::optional<Chord> section(Polygon polygon, const Triple& origin,
                                                  const Triple& normal) {
  Chord chord{};
  bool found = false;
  const Triple* from = &polygon.back();
  double from_height = dot(normal, *from - origin);
  for (const Triple& to : polygon) {
    const double to_height = dot(normal, to - origin);
    if ((from_height > 0) != (to_height > 0)) {
      chord[to_height > 0 ? 0 : 1] = *from + from_height / (from_height - to_height) * (to - *from);
      found = true;
    }
    from = &to;
    from_height = to_height;
  }
  return found ? std::optional(chord) : std::nullopt;
}

/// ∫ n[axis] · (x[axis] - level) over a polygon: its term in the divergence theorem.
[[nodiscard]] inline double flux(Polygon p, int axis, double level) {
  const int u = (axis + 1) % 3;
  const int v = (axis + 2) % 3;
  double sum = 0;
  for (std::size_t k = 2; k < p.size(); ++k) {
    const double area = (p[k - 1][u] - p[0][u]) * (p[k][v] - p[0][v]) -
                        (p[k - 1][v] - p[0][v]) * (p[k][u] - p[0][u]);
    sum += area * ((p[0][axis] - level) + (p[k - 1][axis] - level) + (p[k][axis] - level));
  }
  return sum * (1.0 / 6);
}

[[nodiscard]] inline double flux(const Facets& facets, int axis, double level) {
  double sum = 0;
  for (int f = 0; f < facets.size(); ++f) sum += flux(facets[f], axis, level);
  return sum;
}

/// Cuts polygons down, reusing its memory. A result lasts until the next call.
class Clipper {
 public:
  /// The part in a closed box; empty if fewer than three corners are left. New corners within
  /// `distance` of a face are put on it. Two polygons that share an edge share what is left of it,
  /// bit for bit, so a closed surface stays closed inside the box.
  [[nodiscard]] Polygon to_box(Polygon polygon, const Brick& box, double distance,
                               int first_axis = 0) {
    const Brick bounds = bounds_of(polygon);
    if (are_apart(bounds, box)) return {};
    for (int step = 0; step < 6; ++step) {
      const int number = (2 * first_axis + step) % 6;
      const int axis = number / 2;
      const double level = coordinate_of(box, face_number(number));
      const double sign = number % 2 == 0 ? 1 : -1;
      if (number % 2 == 0 ? bounds.lower[axis] >= level : bounds.upper[axis] <= level) continue;
      polygon = cut(
          polygon, [&](const Triple& point) { return sign * (point[axis] - level); },
          [&](const Triple& point) {
            const auto placed = [&](int d) {
              double coordinate = point[d];
              snap(coordinate, box, d, distance);
              return d == axis ? level : coordinate;
            };
            return Triple{placed(0), placed(1), placed(2)};
          });
    }
    return polygon;
  }

  /// The part on the side of a plane that its normal points to.
  [[nodiscard]] Polygon to_half_space(Polygon polygon, const Triple& origin, const Triple& normal) {
    return cut(
        polygon, [&](const Triple& point) { return dot(normal, point - origin); },
        [](const Triple& point) { return point; });
  }

  /// The part that a triangle covers, seen along the triangle's normal.
  [[nodiscard]] Polygon to_triangle(Polygon polygon, const Corners& triangle) {
    for (int k = 0; k < 3; ++k) polygon = to_half_space(polygon, triangle[k], inward(triangle, k));
    return polygon;
  }

  /// Across a triangle's side k, towards its inside.
  [[nodiscard]] static Triple inward(const Corners& triangle, int k) {
    return cross(area_normal(triangle), triangle[(k + 1) % 3] - triangle[k]);
  }

 private:
  template <class Height, class Adjust>
  Polygon cut(Polygon polygon, Height&& height, Adjust&& adjust) {
    List<Triple>& out = buffers_[polygon.data() == buffers_[0].data() ? 1 : 0];
    if (polygon.empty()) return {};
    if (out.size() < 2 * polygon.size()) out.resize(2 * polygon.size() + 16);
    Triple* end = out.data();
    double next_height = height(polygon[0]);
    for (std::size_t k = 0; k < polygon.size(); ++k) {
      const Triple* from = &polygon[k];
      const Triple* to = &polygon[k + 1 == polygon.size() ? 0 : k + 1];
      double from_height = next_height;
      double to_height = next_height = height(*to);
      *end = *from;
      end += from_height >= 0 ? 1 : 0;
      if (std::min(from_height, to_height) >= 0 || std::max(from_height, to_height) <= 0) continue;
      // Start at the nearer end, whichever way the edge runs.
      if (std::pair(std::abs(to_height), to_height) <
          std::pair(std::abs(from_height), from_height)) {
        std::swap(from, to);
        std::swap(from_height, to_height);
      }
      *end++ = adjust(*from + from_height / (from_height - to_height) * (*to - *from));
    }
    return end - out.data() < 3 ? Polygon() : Polygon(out.data(), end);
  }

  std::array<List<Triple>, 2> buffers_;
};

}  // namespace cutspline::detail::polyhedron
