#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/grid.hpp"
#include "cutspline/geometry/primitives.hpp"

/// Seeded shapes whose boundaries lie on the vertices, edges and faces of a grid, or just off them.
namespace random_shapes {

namespace cs = cutspline;

/// Draws the same numbers with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_() >> 11) * 0x1p-53;
  }

  /// One of 0, ..., count - 1.
  int below(cs::Index count) {
    return static_cast<int>(engine_() % static_cast<std::uint64_t>(count));
  }

 private:
  std::mt19937_64 engine_;
};

/// Makes shapes for one grid. Callables are multiplied by `value_scale`.
template <int Dim>
class ShapeMaker {
 public:
  ShapeMaker(Random& random, cs::detail::Grid<Dim> grid, double value_scale = 1)
      : random_(random),
        grid_(std::move(grid)),
        size_((grid_.box().upper - grid_.box().lower).minCoeff()),
        value_scale_(value_scale) {}

  /// One to `most_parts` simple shapes, joined by random operations. It may be empty or fill the
  /// box.
  cs::Shape<Dim> shape(int most_parts = 3) {
    cs::Shape<Dim> result = part();
    for (int more = random_.below(most_parts); more > 0; --more) {
      const int operation = random_.below(3);
      description += operation == 0 ? " & " : operation == 1 ? " | " : " - ";
      const cs::Shape<Dim> other = part();
      result = operation == 0 ? result & other : operation == 1 ? result | other : result - other;
    }
    return result;
  }

  std::string description;

 private:
  using Point = cs::Point<Dim>;

  /// Zero, or from 1e-15 to 1e-3 of the box either way.
  double nudge() {
    const int sign = random_.below(3) - 1;
    return sign * size_ * std::pow(10.0, random_.uniform(-15, -3));
  }

  double coordinate(int axis, bool on_grid) {
    const std::vector<double>& breaks = grid_.breaks[axis];
    if (!on_grid) return random_.uniform(breaks.front(), breaks.back());
    const double line = breaks[random_.below(std::ssize(breaks))];
    return line + nudge();
  }

  /// On or near a vertex, an edge or a face, or anywhere.
  Point point() {
    Point x;
    for (int d = 0; d < Dim; ++d) x[d] = coordinate(d, random_.below(3) > 0);
    return x;
  }

  /// Along an axis, along a diagonal, or anywhere.
  Point direction() {
    const int kind = random_.below(3);
    Point v = Point::Zero();
    for (int d = 0; d < Dim && kind > 0; ++d) {
      v[d] = kind == 1 ? random_.below(3) - 1 : random_.uniform(-1, 1);
    }
    const int axis = random_.below(Dim);
    v[axis] = 2 * random_.below(2) - 1;
    return v.normalized();
  }

  /// Reaches a special point, or is tangent to a grid plane, or neither.
  double radius(const Point& centre) {
    const int kind = random_.below(3);
    const int axis = random_.below(Dim);
    const double r = kind == 0   ? (point() - centre).norm()
                     : kind == 1 ? std::abs(coordinate(axis, true) - centre[axis])
                                 : 0;
    return r > 0.02 * size_ ? r : size_ * random_.uniform(0.05, 0.6);
  }

  template <class Function>
  cs::Shape<Dim> callable(const Function& function) {
    return cs::level_set<Dim>(
        [function, scale = value_scale_](const Point& x) { return scale * function(x); });
  }

  cs::Shape<Dim> cuboid(const Point& corner) {
    Point lower = corner;
    Point upper = point();
    for (int d = 0; d < Dim; ++d) {
      if (std::abs(upper[d] - lower[d]) < 0.01 * size_) upper[d] += 0.3 * size_;
      if (upper[d] < lower[d]) std::swap(lower[d], upper[d]);
    }
    return cs::cuboid<Dim>(lower, upper);
  }

  cs::Shape<Dim> part() {
    static constexpr std::array names{"half-space", "ball",         "cuboid",      "turned cuboid",
                                      "plane(x)",   "ellipsoid(x)", "distance(x)", "wave(x)",
                                      "cylinder",   "torus",        "lattice"};
    const int kind = random_.below(Dim == 2 ? 8 : 11);
    const Point c = point();
    const Point v = direction();
    const double r = radius(c);
    const double share = random_.below(2) == 0 ? 0.5 : random_.uniform(0.15, 0.8);
    description += cs::detail::text(names[kind], " ", cs::detail::tuple_text(c), " ",
                                    cs::detail::tuple_text(v), " ", r, " ", share);
    if (kind == 0) return cs::half_space<Dim>(c, v);
    if (kind == 1) return cs::ball<Dim>(c, r);
    if (kind == 2) return cuboid(c);
    if (kind == 4) return callable([=](const Point& x) { return v.dot(x - c); });
    if (kind == 5) {
      return callable([=](const Point& x) {
        return (x - c).squaredNorm() + 4 * share * v.dot(x - c) * v.dot(x - c) - r * r;
      });
    }
    if (kind == 6) return callable([=](const Point& x) { return (x - c).norm() - r; });
    if (kind == 7) {
      return callable([=, size = size_](const Point& x) {
        return v.dot(x - c) + share * size / 5 * std::sin(5 * (x[0] - c[0]) / size);
      });
    }
    if constexpr (Dim == 2) {
      return cuboid(c).rotated(share * std::numbers::pi / 2, c);
    } else {
      if (kind == 3) return cuboid(c).rotated(share * std::numbers::pi / 2, v, c);
      if (kind == 8) return cs::cylinder(c, v, r);
      if (kind == 9) return cs::torus(c, v, r / (1 + share), r * share / (1 + share));
      const bool gyroid = random_.below(2) == 0;
      return (gyroid ? cs::gyroid : cs::schwarz_p)(3 * size_, share - 0.5).translated(c);
    }
  }

  Random& random_;
  cs::detail::Grid<Dim> grid_;
  double size_;
  double value_scale_;
};

/// Up to `most_cells` cells along each axis, equal or graded, in a box about `length` across.
template <int Dim>
cs::detail::Grid<Dim> random_grid(Random& random, int most_cells, double length = 1) {
  cs::detail::Grid<Dim> grid;
  const bool round = random.below(2) == 0;
  const bool graded = random.below(4) == 0;
  for (std::vector<double>& breaks : grid.breaks) {
    const double lower = round ? -random.below(2) : random.uniform(-2, 2);
    const double upper = lower + (round ? 1 : random.uniform(0.7, 1.5));
    breaks = cs::detail::uniform_breaks(lower, upper, 1 + random.below(most_cells));
    for (std::size_t i = 1; graded && i + 1 < breaks.size(); ++i) {
      breaks[i] += random.uniform(-0.45, 0.45) * (breaks[i + 1] - breaks[i]);
    }
    for (double& line : breaks) line *= length;
  }
  return grid;
}

}  // namespace random_shapes
