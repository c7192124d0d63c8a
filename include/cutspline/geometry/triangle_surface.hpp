#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/error.hpp"
#include "cutspline/core/memory.hpp"
#include "cutspline/geometry/geometry.hpp"
#include "cutspline/geometry/polyhedron/cut_grid.hpp"
#include "cutspline/geometry/polyhedron/repair.hpp"

namespace cutspline {

/// A solid given by the triangles of its boundary, as CAD programs export it. It goes wherever a
/// `Geometry<3>` does, and integrals are taken over the polyhedron itself.
///
/// Construction welds equal points, drops collapsed and repeated triangles, and finds the inside
/// whatever way the triangles are wound: a point is in the material if a ray from it crosses the
/// surface an odd number of times. So several bodies and cavities need no marking. Small gaps are
/// closed. Repairs are noted in `warnings`. A surface that is open, or crosses itself, throws
/// `InvalidArgument` with the number of bad edges or triangles and the place of one.
///
/// A surface is immutable, and copies share their data.
class TriangleSurface {
 public:
  /// Each triangle lists three positions in `vertices`, counted from 0.
  TriangleSurface(std::vector<Point<3>> vertices, const std::vector<MultiIndex<3>>& triangles) {
    Mesh mesh = mesh_for(triangles.size());
    mesh.vertices = std::move(vertices);
    const Index count = std::ssize(mesh.vertices);
    if (count > 3 * detail::polyhedron::max_triangles) {
      detail::fail<TooLarge>("the surface has ", count, " vertices: the limit is ",
                             3 * detail::polyhedron::max_triangles);
    }
    for (int t = 0; t < mesh.size(); ++t) {
      for (int k = 0; k < 3; ++k) {
        const Index vertex = triangles[t][k];
        if (vertex < 0 || vertex >= count) {
          detail::fail("triangle ", t, " names vertex ", vertex, ", but there are ", count,
                       " vertices, counted from 0");
        }
        check_corner(mesh.vertices[vertex], t);
        mesh.triangles[t][k] = static_cast<int>(vertex);
      }
    }
    adopt(std::move(mesh));
  }

  /// From loose triangles, each with its own three corners.
  explicit TriangleSurface(const std::vector<std::array<Point<3>, 3>>& triangles) {
    Mesh mesh = mesh_for(triangles.size());
    detail::PointTable<3> table;
    for (int t = 0; t < mesh.size(); ++t) {
      for (int k = 0; k < 3; ++k) {
        check_corner(triangles[t][k], t);
        mesh.triangles[t][k] = static_cast<int>(table.number(triangles[t][k]));
      }
    }
    mesh.vertices = std::move(table).take();
    adopt(std::move(mesh));
  }

  /// The number of triangles after repair.
  [[nodiscard]] Index triangle_count() const { return mesh_->size(); }

  /// The corners of a triangle, anticlockwise as seen from the void.
  [[nodiscard]] std::array<Point<3>, 3> triangle(Index number) const {
    if (number < 0 || number >= triangle_count()) {
      detail::fail("triangle ", number, " does not exist: there are ", triangle_count());
    }
    std::array<Point<3>, 3> corners = mesh_->corners(static_cast<int>(number));
    if (inverted_) std::swap(corners[1], corners[2]);
    return corners;
  }

  /// The smallest box around the triangles.
  [[nodiscard]] Box<3> bounds() const { return detail::polyhedron::bounds_of(mesh_->vertices); }

  /// One sentence for each kind of repair that was needed. Show them to the user.
  [[nodiscard]] const std::vector<std::string>& warnings() const& { return warnings_; }

  /// The same from a temporary.
  [[nodiscard]] std::vector<std::string> warnings() && { return std::move(warnings_); }

  /// The solid moved by `offset`.
  [[nodiscard]] TriangleSurface translated(const Vector<3>& offset) const {
    check_finite("the offset", offset);
    return moved([&](const Point<3>& x) -> Point<3> { return x + offset; });
  }

  /// The solid turned by an angle in radians about the line through `centre` along `axis`, by the
  /// right-hand rule.
  [[nodiscard]] TriangleSurface rotated(double angle, const Vector<3>& axis,
                                        const Point<3>& centre = Point<3>::Zero()) const {
    check_finite("the centre", centre);
    if (!(axis.norm() > 0) || !std::isfinite(axis.norm()) || !std::isfinite(angle)) {
      detail::fail("the rotation is by ", angle, " about ", detail::tuple_text(axis),
                   ": both must be finite, and the axis not zero");
    }
    const Vector<3> unit = axis.normalized();
    Matrix<3> turn = (1 - std::cos(angle)) * unit * unit.transpose();
    for (int d = 0; d < 3; ++d) {
      const Vector<3> along = Vector<3>::Unit(d);
      turn.col(d) +=
          std::cos(angle) * along + std::sin(angle) * detail::polyhedron::cross(unit, along);
    }
    return moved([&](const Point<3>& x) -> Point<3> { return centre + turn * (x - centre); });
  }

  /// The solid enlarged by a positive `factor` about `centre`.
  [[nodiscard]] TriangleSurface scaled(double factor,
                                       const Point<3>& centre = Point<3>::Zero()) const {
    check_finite("the centre", centre);
    if (!(factor > 0) || !std::isfinite(factor)) {
      detail::fail("the scale factor is ", factor, ": it must be positive and finite");
    }
    return moved([&](const Point<3>& x) -> Point<3> { return centre + factor * (x - centre); });
  }

  /// The same solid, with a name by which a `Boundary` selects its surface.
  [[nodiscard]] TriangleSurface named(std::string name) const {
    if (name.empty()) detail::fail("a boundary's name is empty: give it at least one character");
    TriangleSurface result = *this;
    result.name_ = std::move(name);
    return result;
  }

  /// Everything outside the solid.
  [[nodiscard]] TriangleSurface operator!() const {
    TriangleSurface result = *this;
    result.inverted_ = !inverted_;
    return result;
  }

  /// Lets a surface be passed as a geometry.
  operator Geometry<3>() const {
    return Geometry<3>(
        std::make_shared<const detail::polyhedron::PolyhedronModel>(mesh_, inverted_, name_));
  }

 private:
  using Mesh = detail::polyhedron::Mesh;

  static Mesh mesh_for(std::size_t triangles) {
    if (triangles > detail::polyhedron::max_triangles) {
      detail::fail<TooLarge>("the surface has ", triangles, " triangles: the limit is ",
                             detail::polyhedron::max_triangles);
    }
    detail::polyhedron::require_memory_for(static_cast<Index>(triangles));
    Mesh mesh;
    mesh.triangles.resize(triangles);
    return mesh;
  }

  static void check_finite(const char* what, const Vector<3>& value) {
    if (!value.allFinite())
      detail::fail(what, " is ", detail::tuple_text(value), ": it must be finite");
  }

  static void check_corner(const Point<3>& corner, int triangle) {
    if (corner.allFinite()) return;
    detail::fail("triangle ", triangle, " has a corner at ", detail::tuple_text(corner),
                 ": coordinates must be finite");
  }

  void adopt(Mesh mesh) {
    warnings_ = detail::polyhedron::repair(mesh);
    mesh_ = std::make_shared<const Mesh>(std::move(mesh));
  }

  template <class Motion>
  [[nodiscard]] TriangleSurface moved(Motion&& motion) const {
    auto mesh = std::make_shared<Mesh>(*mesh_);
    for (Point<3>& vertex : mesh->vertices) vertex = motion(vertex);
    detail::polyhedron::check_extent(detail::polyhedron::bounds_of(mesh->vertices));
    TriangleSurface result = *this;
    result.mesh_ = std::move(mesh);
    return result;
  }

  std::shared_ptr<const Mesh> mesh_;
  std::vector<std::string> warnings_;
  std::string name_;
  bool inverted_ = false;
};

}  // namespace cutspline
