#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "cutspline/core/grid.hpp"
#include "cutspline/geometry/polyhedron/sweep.hpp"

namespace cutspline::detail::polyhedron {

/// The material of a box as prisms that do not overlap.
class Decomposition {
 public:
  /// `facets` are all those in the box but not in a plane of its faces, and `winding` is the box's
  /// mean winding number, to well within a half.
  Decomposition(const Facets& facets, const std::vector<int>& planes, const Box<3>& box,
                double winding) {
    Sweep sweep;
    divide(facets, planes, box, winding, sweep);
    for (Prism& prism : prisms) prism.snap_to(box, 4 * rounding_in(box));
    std::erase_if(prisms, [](const Prism& prism) { return !(prism.volume() > 0); });
    for (const Prism& prism : prisms) volume += prism.volume();
  }

  std::vector<Prism> prisms;
  double volume = 0;           // of the prisms
  double enclosed_volume = 0;  // by the divergence theorem: the same unless the surface crosses

 private:
  struct Split {
    int axis;
    double level;
  };

  /// A sweep takes up to quadratic time, so a box with more facets is halved first.
  static constexpr int facets_per_sweep = 64;

  void divide(const Facets& facets, const std::vector<int>& planes, const Box<3>& box,
              double winding, Sweep& sweep) {
    const double size = detail::volume(box);
    const std::optional<Split> split = best_split(facets, box);
    if (!split) {
      const Frame frame = best_frame(facets, box);
      const double above = flux(facets, frame[2], box.upper[frame[2]]) / size;
      enclosed_volume +=
          size * (sweep.run(facets, planes, box, frame, winding - above, prisms) + above);
      return;
    }
    const int axis = split->axis;
    Clipper clipper;
    Facets inside;
    for (const bool lower : {true, false}) {
      Box<3> half = box;
      (lower ? half.upper : half.lower)[axis] = split->level;
      inside.clear();
      for (int f = 0; f < facets.size(); ++f) {
        const Polygon part = clipper.to_box(facets[f], half, 0);
        if (!part.empty() && face_holding(part, half) < 0) inside.add(part, facets.triangle(f));
      }
      // The half and the whole share a face, and with it the mean winding number there.
      const double on_face =
          winding - flux(facets, axis, (lower ? box.upper : box.lower)[axis]) / size;
      divide(inside, planes, half,
             on_face + flux(inside, axis, split->level) / detail::volume(half), sweep);
    }
  }

  [[nodiscard]] static std::optional<Split> best_split(const Facets& facets, const Box<3>& box) {
    const int count = facets.size();
    if (count <= facets_per_sweep) return {};
    std::vector<Box<3>> bounds(count);
    for (int f = 0; f < count; ++f) bounds[f] = bounds_of(facets[f]);
    std::vector<double> centres(count);
    std::optional<Split> best;
    double least = 0.85 * count * count;
    for (int axis = 0; axis < 3; ++axis) {
      for (int f = 0; f < count; ++f)
        centres[f] = (bounds[f].lower[axis] + bounds[f].upper[axis]) / 2;
      std::nth_element(centres.begin(), centres.begin() + count / 2, centres.end());
      const double level = centres[count / 2];
      if (std::min(level - box.lower[axis], box.upper[axis] - level) < 1e5 * rounding_in(box)) {
        continue;
      }
      double below = 0;
      double above = 0;
      for (const Box<3>& facet : bounds) {
        below += facet.lower[axis] < level ? 1 : 0;
        above += facet.upper[axis] > level ? 1 : 0;
      }
      if (const double cost = below * below + above * above; cost < least) {
        least = cost;
        best = Split{axis, level};
      }
    }
    return best;
  }

  /// Walls along z need no prisms of their own. Failing such an axis, z runs across the surface so
  /// that few facets lie over one another. The sweep goes the way in which the facets are short.
  [[nodiscard]] static Frame best_frame(const Facets& facets, const Box<3>& box) {
    Point3 walls = Point3::Zero();
    Point3 facing = Point3::Zero();
    Point3 extent = Point3::Zero();
    for (int f = 0; f < facets.size(); ++f) {
      const Point3 normal = area_normal(facets[f]).cwiseAbs();
      const Box<3> bounds = bounds_of(facets[f]);
      const double length = normal.norm();
      if (length > 0) facing += normal / length;
      for (int d = 0; d < 3; ++d) walls[d] += normal[d] <= 1e-12 * length ? 1 : 0;
      extent += (bounds.upper - bounds.lower).cwiseQuotient(box.upper - box.lower);
    }
    int z = 0;
    if (2 * walls.maxCoeff(&z) <= facets.size()) facing.maxCoeff(&z);
    Frame frame{(z + 1) % 3, (z + 2) % 3, z};
    if (extent[frame[1]] < extent[frame[0]]) std::swap(frame[0], frame[1]);
    return frame;
  }
};

}  // namespace cutspline::detail::polyhedron
