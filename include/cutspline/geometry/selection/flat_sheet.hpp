#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "cutspline/geometry/polyhedron/prism.hpp"
#include "cutspline/geometry/sheet.hpp"

/// Cuts the parts of a surface along the border of a selection.
namespace cutspline::detail::selection {

using polyhedron::Chord;
using polyhedron::Polygon;

/// A trapezoid whose lines run parallel to its first and last. In 2D the two are one.
class FlatSheet final : public Sheet {
 public:
  FlatSheet(const Chord& first, const Chord& last, double width, const Triple& normal)
      : first_(first), last_(last), width_(width), normal_(normal) {
    is_polygon = true;
    across = max_entries(abs_entries(last[0] - first[0]), abs_entries(last[1] - first[1]));
    along = max_entries(abs_entries(first[1] - first[0]), abs_entries(last[1] - last[0]));
  }

  void enter(double u, List<Span>& spans) override {
    start_ = first_[0] + u * (last_[0] - first_[0]);
    step_ = first_[1] + u * (last_[1] - first_[1]) - start_;
    density_ = width_ * norm(step_);
    spans.clear();
    spans.push_inline({0, 1});
  }

  [[nodiscard]] SurfaceSample at(double v) override {
    return {start_ + v * step_, density_, normal_, 0};
  }

 private:
  Chord first_;
  Chord last_;
  double width_;
  Triple normal_;
  Triple start_{};
  Triple step_{};
  double density_ = 0;
};

/// Slices a convex polygon across the axis along which it is longest. On such sheets a straight
/// border is a linear function of u, and one that follows an axis is often constant.
inline void for_each_slice(Polygon polygon, const Triple& normal,
                           CallbackView<void(Sheet&)> visit) {
  if (polygon.size() == 2) {
    FlatSheet line({polygon[0], polygon[1]}, {polygon[0], polygon[1]}, 1, normal);
    return visit(line);
  }
  const Brick bounds = polyhedron::bounds_of(polygon);
  const int axis = max_axis(bounds.upper - bounds.lower);
  Triple unit{};
  unit[axis] = 1;
  const Triple direction = cross(normal, unit);
  if (!(norm(direction) > 0)) return;
  for (double from = bounds.lower[axis]; from < bounds.upper[axis];) {
    double to = bounds.upper[axis];
    for (const Triple& corner : polygon) {
      if (corner[axis] > from) to = std::min(to, corner[axis]);
    }
    // The two sides that span the slice, as the ends of its first and its last line.
    std::array<Chord, 2> lines{};
    std::array<double, 2> places{std::numeric_limits<double>::infinity(),
                                 -std::numeric_limits<double>::infinity()};
    for (std::size_t k = 0; k < polygon.size(); ++k) {
      const Triple& a = polygon[k];
      const Triple& b = polygon[(k + 1) % polygon.size()];
      if (std::min(a[axis], b[axis]) > from || std::max(a[axis], b[axis]) < to) continue;
      const auto at = [&](double x) { return a + (x - a[axis]) / (b[axis] - a[axis]) * (b - a); };
      const double place = dot(direction, at(from) - polygon[0] + (at(to) - polygon[0]));
      for (int end = 0; end < 2; ++end) {
        if (end == 0 ? place >= places[0] : place <= places[1]) continue;
        places[end] = place;
        lines[0][end] = at(from);
        lines[1][end] = at(to);
      }
    }
    if (to - from > 1e-14 * bounds.side(axis) && places[0] < places[1]) {
      FlatSheet sheet(lines[0], lines[1], (to - from) / norm(direction), normal);
      visit(sheet);
    }
    from = to;
  }
}

}  // namespace cutspline::detail::selection
