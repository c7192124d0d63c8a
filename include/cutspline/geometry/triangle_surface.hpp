#pragma once

#include <array>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/error.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/geometry.hpp"

namespace cutspline {
namespace detail::polyhedron {
struct Mesh;
struct Rounding;
}  // namespace detail::polyhedron

/// How triangles are read as a solid.
struct SurfaceOptions {
  /// A shell strictly inside another is a cavity if it is wound as one, and otherwise a body.
  /// Without this it is a cavity either way.
  bool inner_bodies = true;

  /// Bodies that face each other across a gap up to this wide are bonded, by filling it. Wider gaps
  /// stay open. If it is not given, only those that rounding explains are closed.
  std::optional<double> bond_gap = {};
};

/// A solid given by the triangles of its boundary, as CAD programs export it. It goes wherever a
/// `Geometry<3>` does, and integrals are taken over the polyhedron itself.
///
/// The material is the union of all bodies, which may touch, overlap, repeat or cross themselves.
/// Buried faces are not boundary. Construction welds equal points, closes small gaps and finds each
/// shell's inside whatever way its triangles are wound. Repairs are noted in `warnings`. A surface
/// that is open throws `InvalidArgument` with the number of bad edges and the place of one.
///
/// A surface is immutable, and copies share their data.
class TriangleSurface {
 public:
  /// Each triangle lists three positions in `vertices`, counted from 0.
  TriangleSurface(std::vector<Point<3>> vertices, const std::vector<MultiIndex<3>>& triangles,
                  SurfaceOptions options = {});

  /// From loose triangles, each with its own three corners.
  explicit TriangleSurface(const std::vector<std::array<Point<3>, 3>>& triangles,
                           SurfaceOptions options = {});

  /// \cond
  /// The same from a file, which says how its coordinates were rounded.
  TriangleSurface(const std::vector<std::array<Point<3>, 3>>& triangles, SurfaceOptions options,
                  const detail::polyhedron::Rounding* rounding);
  /// \endcond

  /// The number of triangles after repair. Buried ones count, except for walls that two bodies
  /// share.
  [[nodiscard]] Index triangle_count() const;

  /// The corners of a triangle, anticlockwise as seen from outside its body.
  [[nodiscard]] std::array<Point<3>, 3> triangle(Index number) const;

  /// The smallest box around the triangles.
  [[nodiscard]] Box<3> bounds() const;

  /// One sentence for each kind of repair or doubt. Show them to the user.
  [[nodiscard]] const std::vector<std::string>& warnings() const& { return warnings_; }

  /// The same from a temporary.
  [[nodiscard]] std::vector<std::string> warnings() && { return std::move(warnings_); }

  /// The warning that the triangles cannot say whether two bodies are joined, as if a pin and its
  /// bore have different facets. Stresses in such a part mean little. It is empty if there is no
  /// such doubt, or if `SurfaceOptions::bond_gap` was given.
  [[nodiscard]] const std::string& unclear_contact() const { return unclear_contact_; }

  /// The solid moved by `offset`.
  [[nodiscard]] TriangleSurface translated(const Vector<3>& offset) const;

  /// The solid turned by an angle in radians about the line through `centre` along `axis`, by the
  /// right-hand rule.
  [[nodiscard]] TriangleSurface rotated(double angle, const Vector<3>& axis,
                                        const Point<3>& centre = Point<3>::Zero()) const;

  /// The solid enlarged by a positive `factor` about `centre`.
  [[nodiscard]] TriangleSurface scaled(double factor,
                                       const Point<3>& centre = Point<3>::Zero()) const;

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
  operator Geometry<3>() const;

 private:
  using Mesh = detail::polyhedron::Mesh;

  void adopt(Mesh&& mesh, SurfaceOptions options, const detail::polyhedron::Rounding* rounding);

  [[nodiscard]] TriangleSurface with(detail::Shared<const Mesh> mesh) const {
    TriangleSurface result = *this;
    result.mesh_ = std::move(mesh);
    return result;
  }

  detail::Shared<const Mesh> mesh_;
  std::vector<std::string> warnings_;
  std::string unclear_contact_;
  std::string name_;
  bool inverted_ = false;
};

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/geometry/triangle_surface.ipp"
#endif
