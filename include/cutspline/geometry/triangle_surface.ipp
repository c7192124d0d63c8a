#pragma once

#include <array>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/finite.hpp"
#include "cutspline/core/key_table.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/polyhedron/cut_grid.hpp"
#include "cutspline/geometry/polyhedron/repair.hpp"
#include "cutspline/geometry/triangle_surface.hpp"

namespace cutspline {

namespace detail::polyhedron {

[[nodiscard]] inline Mesh mesh_for(std::size_t triangles) {
  if (triangles > max_triangles) {
    fail<TooLarge>("the surface has ", triangles, " triangles: the limit is ", max_triangles);
  }
  require_memory_for(static_cast<Index>(triangles));
  Mesh mesh;
  mesh.triangles.resize(triangles);
  return mesh;
}

inline void check_corner(const Point<3>& corner, int triangle) {
  if (all_finite(corner.data(), 3)) return;
  fail("triangle ", triangle, " has a corner at ", tuple_text(corner),
       ": coordinates must be finite");
}

template <class Motion>
[[nodiscard]] Shared<const Mesh> moved(Mesh mesh, const Motion& motion, double scale = 1) {
  mesh.contact *= scale;
  for (Triple& corner : mesh.exposed.corners()) corner = motion(corner);
  for (Triple& vertex : mesh.vertices) vertex = motion(vertex);
  check_extent(bounds_of(mesh.vertices));
  return detail::share<const Mesh>(std::move(mesh));
}

}  // namespace detail::polyhedron

CUTSPLINE_INLINE TriangleSurface::TriangleSurface(std::vector<Point<3>> vertices,
                                                  const std::vector<MultiIndex<3>>& triangles,
                                                  SurfaceOptions options) {
  namespace ph = detail::polyhedron;
  ph::Mesh mesh = ph::mesh_for(triangles.size());
  const Index count = std::ssize(vertices);
  if (count > 3 * ph::max_triangles) {
    detail::fail<TooLarge>("the surface has ", count, " vertices: the limit is ",
                           3 * ph::max_triangles);
  }
  for (int t = 0; t < mesh.size(); ++t) {
    for (int k = 0; k < 3; ++k) {
      const Index vertex = triangles[t][k];
      if (vertex < 0 || vertex >= count) {
        detail::fail("triangle ", t, " names vertex ", vertex, ", but there are ", count,
                     " vertices, counted from 0");
      }
      ph::check_corner(vertices[vertex], t);
      mesh.triangles[t][k] = static_cast<int>(vertex);
    }
  }
  mesh.vertices.reserve(vertices.size());
  for (const Point<3>& vertex : std::exchange(vertices, {}))
    mesh.vertices.push_back(detail::to_triple(vertex));
  adopt(std::move(mesh), options, nullptr);
}

CUTSPLINE_INLINE TriangleSurface::TriangleSurface(
    const std::vector<std::array<Point<3>, 3>>& triangles, SurfaceOptions options)
    : TriangleSurface(triangles, options, nullptr) {}

CUTSPLINE_INLINE TriangleSurface::TriangleSurface(
    const std::vector<std::array<Point<3>, 3>>& triangles, SurfaceOptions options,
    const detail::polyhedron::Rounding* rounding) {
  namespace ph = detail::polyhedron;
  ph::Mesh mesh = ph::mesh_for(triangles.size());
  detail::KeyTable table(3);
  table.reserve(mesh.size() / 2 + 2);  // a closed surface has about so many vertices
  for (int t = 0; t < mesh.size(); ++t) {
    for (int k = 0; k < 3; ++k) {
      ph::check_corner(triangles[t][k], t);
      mesh.triangles[t][k] = static_cast<int>(table.number(triangles[t][k].data()));
    }
  }
  mesh.vertices = ph::vertices_in(std::exchange(table, detail::KeyTable(3)));
  adopt(std::move(mesh), options, rounding);
}

CUTSPLINE_INLINE Index TriangleSurface::triangle_count() const { return mesh_->size(); }

CUTSPLINE_INLINE std::array<Point<3>, 3> TriangleSurface::triangle(Index number) const {
  if (number < 0 || number >= triangle_count()) {
    detail::fail("triangle ", number, " does not exist: there are ", triangle_count());
  }
  auto [a, b, c] = mesh_->corners(static_cast<int>(number));
  if (inverted_) std::swap(b, c);
  return {detail::to_point<3>(a), detail::to_point<3>(b), detail::to_point<3>(c)};
}

CUTSPLINE_INLINE Box<3> TriangleSurface::bounds() const {
  const detail::Brick box = detail::polyhedron::bounds_of(mesh_->vertices);
  return {detail::to_point<3>(box.lower), detail::to_point<3>(box.upper)};
}

CUTSPLINE_INLINE TriangleSurface TriangleSurface::translated(const Vector<3>& offset) const {
  using namespace detail;
  const Triple shift = finite("the offset", offset);
  return with(moved(*mesh_, [&](const Triple& x) { return x + shift; }));
}

CUTSPLINE_INLINE TriangleSurface TriangleSurface::rotated(double angle, const Vector<3>& axis,
                                                          const Point<3>& centre) const {
  using namespace detail;
  const Triple origin = finite("the centre", centre);
  const double length = norm(to_triple(axis));
  if (!(length > 0) || !std::isfinite(length) || !std::isfinite(angle)) {
    fail("the rotation is by ", angle, " about ", tuple_text(axis),
         ": both must be finite, and the axis not zero");
  }
  const Triple unit = to_triple(axis) / length;
  std::array<Triple, 3> columns;
  for (int d = 0; d < 3; ++d) {
    Triple along{};
    along[d] = 1;
    columns[d] = unit[d] * ((1 - std::cos(angle)) * unit) +
                 (std::cos(angle) * along + std::sin(angle) * cross(unit, along));
  }
  return with(moved(*mesh_, [&](const Triple& x) {
    const Triple arm = x - origin;
    return origin + (arm[0] * columns[0] + arm[1] * columns[1] + arm[2] * columns[2]);
  }));
}

CUTSPLINE_INLINE TriangleSurface TriangleSurface::scaled(double factor,
                                                         const Point<3>& centre) const {
  using namespace detail;
  const Triple origin = finite("the centre", centre);
  if (!(factor > 0) || !std::isfinite(factor)) {
    fail("the scale factor is ", factor, ": it must be positive and finite");
  }
  return with(
      moved(*mesh_, [&](const Triple& x) { return origin + factor * (x - origin); }, factor));
}

CUTSPLINE_INLINE TriangleSurface::operator Geometry<3>() const {
  return Geometry<3>(
      detail::share<const detail::polyhedron::PolyhedronModel>(mesh_, inverted_, name_));
}

CUTSPLINE_INLINE void TriangleSurface::adopt(Mesh&& mesh, SurfaceOptions options,
                                             const detail::polyhedron::Rounding* rounding) {
  namespace ph = detail::polyhedron;
  ph::RepairReport report =
      ph::repair(mesh, {options.inner_bodies, options.bond_gap,
                        rounding != nullptr ? *rounding : ph::rounding_shown_by(mesh.vertices)});
  warnings_ = std::move(report.warnings);
  unclear_contact_ = std::move(report.unclear_contact);
  mesh_ = detail::share<const Mesh>(std::move(mesh));
}

}  // namespace cutspline
