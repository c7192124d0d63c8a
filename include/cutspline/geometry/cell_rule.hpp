#pragma once

#include "cutspline/core/grid.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/types.hpp"
#include "cutspline/rules/gauss.hpp"

namespace cutspline {

/// A point of a volume rule, or of a rule on a flat face.
template <int Dim>
struct WeightedPoint {
  Point<Dim> position;  ///< In the coordinates of the box.
  double weight;        ///< The volume or area that the point stands for.
};

/// A point of a rule on the boundary of the material.
template <int Dim>
struct SurfacePoint {
  Point<Dim> position;  ///< In the coordinates of the box.
  double weight;        ///< The area that the point stands for.
  Vector<Dim> normal;   ///< Of unit length, pointing out of the material.
  int piece = 0;        ///< The piece of boundary: a position in the geometry's boundary names.
};

namespace detail {

/// A stretch of material along `axis`, from `start` up to the coordinate `end`. It stands for
/// weight · ∫ f along the stretch, so its user chooses how many Gauss points to put on it.
template <int Dim>
struct Segment {
  Point<Dim> start;
  double end;
  double weight;
  int axis;
};

/// A volume rule: the sum of its segments and of its loose points. Moments cost least when
/// consecutive segments share their axis and, bit for bit, one more coordinate (lines in planes).
template <int Dim>
struct VolumeRule {
  List<Segment<Dim>> segments;
  List<WeightedPoint<Dim>> points;

  void clear() {
    segments.clear();
    points.clear();
  }

  [[nodiscard]] double volume() const {
    double sum = 0;
    for (const Segment<Dim>& each : segments)
      sum += each.weight * (each.end - each.start[each.axis]);
    for (const WeightedPoint<Dim>& point : points) sum += point.weight;
    return sum;
  }
};

/// Calls visit(position, weight), with `order` Gauss points on each segment.
template <int Dim, class Visit>
void for_each_point(const VolumeRule<Dim>& rule, int order, Visit&& visit) {
  const GaussRule& gauss = gauss_rule(order);
  for (const Segment<Dim>& segment : rule.segments) {
    const double start = segment.start[segment.axis];
    const double length = segment.end - start;
    Point<Dim> position = segment.start;
    for (int k = 0; k < order; ++k) {
      position[segment.axis] = start + length * gauss.points[k];
      visit(static_cast<const Point<Dim>&>(position), segment.weight * length * gauss.weights[k]);
    }
  }
  for (const WeightedPoint<Dim>& point : rule.points) visit(point.position, point.weight);
}

/// Appends the tensor Gauss rule of a whole box, as segments along direction 0.
template <int Dim>
void append_box_rule(const Box<Dim>& box, int order, VolumeRule<Dim>& rule) {
  const GaussRule& gauss = gauss_rule(order);
  for (int line = 0; line < (Dim == 3 ? order * order : order); ++line) {
    Segment<Dim> segment{box.lower, box.upper[0], 1.0, 0};
    for (int d = 1, rest = line; d < Dim; ++d, rest /= order) {
      segment.start[d] += side_length(box, d) * gauss.points[rest % order];
      segment.weight *= side_length(box, d) * gauss.weights[rest % order];
    }
    rule.segments.push_inline(segment);
  }
}

/// Appends the tensor Gauss rule of a whole face of a box.
template <int Dim>
void append_face_rule(const Box<Dim>& box, Face face, int order, List<WeightedPoint<Dim>>& points) {
  const GaussRule& gauss = gauss_rule(order);
  for (int k = 0; k < (Dim == 3 ? order * order : order); ++k) {
    WeightedPoint<Dim> point{box.lower, 1.0};
    if (face.side == Side::upper) point.position[face.axis] = box.upper[face.axis];
    for (int d = 0, rest = k; d < Dim; ++d) {
      if (d == face.axis) continue;
      point.position[d] += side_length(box, d) * gauss.points[rest % order];
      point.weight *= side_length(box, d) * gauss.weights[rest % order];
      rest /= order;
    }
    points.push_inline(point);
  }
}

}  // namespace detail
}  // namespace cutspline
