#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "cutspline/geometry/polyhedron/cleaning.hpp"
#include "cutspline/geometry/polyhedron/digits.hpp"
#include "cutspline/geometry/polyhedron/fragments.hpp"
#include "cutspline/geometry/polyhedron/triangle_tree.hpp"
#include "cutspline/geometry/selection/flat_sheet.hpp"

namespace cutspline::detail::selection {

/// Each triangle with vertices of its own.
[[nodiscard]] inline polyhedron::Mesh loose_mesh(
    std::span<const std::array<Point<3>, 3>> triangles) {
  polyhedron::Mesh mesh;
  for (const auto& corners : triangles) {
    const auto first = static_cast<int>(mesh.vertices.size());
    for (const Point<3>& x : corners) mesh.vertices.push_inline(finite("a corner of the patch", x));
    mesh.triangles.push_inline({first, first + 1, first + 2});
  }
  return mesh;
}

/// Triangles that lie on a surface and so mark a part of it. A point is on the patch if the line
/// along its normal meets a triangle that is close and about parallel. Where the patch is curved,
/// close allows for other facets than the surface's own.
class PatchMesh {
 public:
  explicit PatchMesh(polyhedron::Mesh mesh)
      : mesh_(prepared(std::move(mesh))),
        normals_(normals_of(mesh_)),
        rounding_(rounding_of(mesh_)),
        rooms_(mesh_.size(), rounding_),
        tree_(mesh_, List<int>(mesh_.size()), find_rooms()) {}

  [[nodiscard]] double area() const { return mesh_.area(); }

  [[nodiscard]] double rounding() const { return rounding_; }
  [[nodiscard]] bool is_curved() const { return *std::ranges::max_element(rooms_) > rounding_; }

  /// From a point to the patch, if it is on it. Beyond rounding, a triangle counts only if it faces
  /// as the surface does, or with `reversed` the other way. That keeps the two sides of a thin wall
  /// apart.
  [[nodiscard]] std::optional<double> distance(const Triple& x, const Triple& normal,
                                               bool reversed) const {
    std::optional<double> found;
    tree_.for_each_near({x, x}, [&](int t) {
      const double facing = dot(normal, normals_[t]);
      if (found || std::abs(facing) < polyhedron::smooth_cosine) return;
      const polyhedron::Corners c = mesh_.corners(t);
      const double away = std::abs(dot(normals_[t], x - c[0]) / facing);
      if (away > ((facing < 0) == reversed ? rooms_[t] : rounding_)) return;
      Triple shares;
      for (int k = 0; k < 3; ++k)
        shares[k] = facing * dot(normal, cross(c[(k + 1) % 3] - x, c[(k + 2) % 3] - x));
      if (min_entry(shares) >= -1e-12 * max_entry(shares)) found = away;
    });
    return found;
  }

  /// Cuts a polygon into parts that are wholly on the patch or off it.
  void split(Polygon polygon, const Triple& normal, polyhedron::Facets& parts) const {
    const Brick bounds = polyhedron::bounds_of(polygon);
    List<Chord> outline;
    tree_.for_each_near(bounds, [&](int t) {
      const double facing = dot(normal, normals_[t]);
      if (std::abs(facing) < polyhedron::smooth_cosine) return;
      const polyhedron::Corners c = mesh_.corners(t);
      for (int k = 0; k < 3; ++k) {
        const int mate = mesh_.mates[3 * t + k];
        if (mate < 0 || std::abs(dot(normal, normals_[mate / 3])) < polyhedron::smooth_cosine)
          outline.push_back({c[k], c[(k + 1) % 3]});
      }
    });
    polyhedron::Fragmenter(64 * polyhedron::rounding_in(bounds))
        .run(polygon, std::move(outline), 0, parts);
  }

 private:
  [[nodiscard]] static polyhedron::Mesh prepared(polyhedron::Mesh mesh) {
    polyhedron::weld(mesh);
    polyhedron::keep_triangles(mesh, [&](int t) { return mesh.area(t) > 0; });
    if (mesh.size() == 0) fail("the patch has no triangles with any area");
    mesh.mates = polyhedron::EdgeTable(mesh).mates();
    return mesh;
  }

  [[nodiscard]] static List<Triple> normals_of(const polyhedron::Mesh& mesh) {
    List<Triple> normals(mesh.size());
    for (int t = 0; t < mesh.size(); ++t)
      normals[t] = normalised(polyhedron::area_normal(mesh.corners(t)));
    return normals;
  }

  /// The patch and the part may have been rounded in different ways, and the patch may not show it.
  [[nodiscard]] static double rounding_of(const polyhedron::Mesh& mesh) {
    const Brick bounds = polyhedron::bounds_of(mesh.vertices);
    const double reach = norm(max_entries(abs_entries(bounds.lower), abs_entries(bounds.upper)));
    const polyhedron::Digits digits(mesh.vertices, polyhedron::rounding_shown_by(mesh.vertices),
                                    {});
    return std::max({digits.widest_gap(), 1e-5 * polyhedron::diagonal(bounds), 1e-6 * reach});
  }

  /// A facet lies an eighth of its width times the bend from the true face. This leaves room for
  /// facets three times as wide, or for the coarsest that count as smooth. Returns the most.
  double find_rooms() {
    const double size = polyhedron::diagonal(polyhedron::bounds_of(mesh_.vertices));
    List<double> at_vertices(mesh_.vertices.size());
    for (int corner = 0; corner < 3 * mesh_.size(); ++corner) {
      const int t = corner / 3;
      const int mate = mesh_.mates[corner];
      if (mate < 0 || std::abs(dot(normals_[t], normals_[mate / 3])) < polyhedron::smooth_cosine)
        continue;
      const polyhedron::Triangle& ends = mesh_.triangles[t];
      const int a = ends[corner % 3];
      const int b = ends[(corner + 1) % 3];
      const double width = 2 * std::min(mesh_.area(t), mesh_.area(mate / 3)) /
                           norm(mesh_.vertices[a] - mesh_.vertices[b]);
      const double bend = norm(cross(normals_[t], normals_[mate / 3]));
      const double coarsest = bend > 3e-3 ? std::min(0.035 * width / bend, 0.02 * size) : 0;
      const double room = std::max(width * bend, coarsest);
      for (const int v : {a, b}) at_vertices[v] = std::max(at_vertices[v], room);
    }
    for (int t = 0; t < mesh_.size(); ++t) {
      for (const int v : mesh_.triangles[t]) rooms_[t] = std::max(rooms_[t], at_vertices[v]);
    }
    return *std::ranges::max_element(rooms_);
  }

  polyhedron::Mesh mesh_;
  List<Triple> normals_;
  double rounding_;
  List<double> rooms_;  // by triangle: how far the surface may be from it
  polyhedron::TriangleTree tree_;
};

}  // namespace cutspline::detail::selection
