#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/estimation/footprints.hpp"
#include "cutspline/geometry/geometry.hpp"

namespace cutspline::detail {

/// Which of the 2 Dim directions of the axes a normal is nearest to. The weights break the ties
/// of diagonal planes.
template <int Dim>
[[nodiscard]] int facing_of(const Vector<Dim>& normal) {
  const int axis = max_axis(multiply_entries(abs_entries(to_triple(normal)), {1, 1.01, 1.02}));
  return 2 * axis + (normal[axis] > 0 ? 1 : 0);
}

/// A part of the surface in a cell that faces one way, and is about a rectangle seen from there.
template <int Dim>
struct Facelet {
  Footprint shape;  // of one layer, with no force
  double layers;    // how many lie behind each other, as the flanks of fins do
  double area;      // of all layers
  Vector<Dim> normal;
  List<SurfacePoint<Dim>> points;  // a few, of equal weight; the first is the most central

  [[nodiscard]] double spacing() const {
    const auto count = static_cast<double>(points.size());
    return Dim == 2 ? area / count : std::max(std::sqrt(area / count), shape.length / count);
  }
};

/// The samples' `cell` is their place among the points.
template <int Dim>
[[nodiscard]] Facelet<Dim> facelet_of(const Footprint& shape,
                                      const List<SurfacePoint<Dim>>& points) {
  constexpr std::size_t most_points = 12;
  Facelet<Dim> result{shape, 1, shape.length * shape.width, Vector<Dim>::Zero(), {}};
  const auto count = static_cast<double>(std::min(most_points, shape.samples.size()));
  double passed = 0.5;
  for (const TractionSample& each : shape.samples) {
    result.normal += each.weight * points[each.cell].normal;
    for (passed += count * each.weight / result.area; passed >= 1; --passed) {
      result.points.push_back(points[each.cell]);
      result.points.back().weight = result.area / count;
    }
  }
  result.normal.normalize();
  std::swap(result.points[0], *std::ranges::min_element(result.points, {}, [&](const auto& each) {
              const Vector<Dim> offset = each.position - to_point<Dim>(shape.centre);
              return offset.squaredNorm() - std::pow(offset.dot(result.normal), 2);
            }));
  const double outline = shape.sides[0] * (Dim == 3 ? shape.sides[1] : 1);
  if (outline > 0 && result.area > outline) {
    result.layers = result.area / outline;
    result.shape.length = Dim == 3 ? shape.sides[0] : 1;
    result.shape.width = shape.sides[Dim - 2];
  }
  result.shape.samples = {};
  return result;
}

template <int Dim>
[[nodiscard]] List<Facelet<Dim>> facelets_of(const List<SurfacePoint<Dim>>& points) {
  std::array<List<TractionSample>, 2 * Dim> samples;
  std::array<Triple, 2 * Dim> normals{};
  for (int i = 0; i < std::ssize(points); ++i) {
    if (!(points[i].weight > 0)) continue;
    const int facing = facing_of(points[i].normal);
    samples[facing].push_inline({to_triple(points[i].position), points[i].weight, 1, 0, 1, i});
    normals[facing] += points[i].weight * to_triple(points[i].normal);
  }
  List<Footprint> shapes;
  for (int facing = 0; facing < 2 * Dim; ++facing) {
    const Triple normal = normalised(normals[facing]);
    for (TractionSample& each : samples[facing])
      each.position -= dot(each.position, normal) * normal;
    add_footprints<Dim>({samples[facing].data(), samples[facing].size()}, shapes);
  }
  List<Facelet<Dim>> result;
  for (const Footprint& shape : shapes) result.push_back(facelet_of(shape, points));
  return result;
}

}  // namespace cutspline::detail
