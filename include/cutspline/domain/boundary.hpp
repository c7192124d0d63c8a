#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/domain/domain.hpp"

namespace cutspline {

/// The type of `immersed_boundary`.
struct ImmersedBoundary {};

/// All of the material's boundary that lies inside the box.
inline constexpr ImmersedBoundary immersed_boundary{};

/// A part of the material's boundary, on which a load or a condition goes. A part that turns out to
/// have no area is an error where it is used.
template <int Dim>
  requires Dimension<Dim>
class Boundary {
 public:
  /// Takes a point and the outward normal there, both in the box's coordinates.
  using Filter = std::function<bool(const Point<Dim>&, const Vector<Dim>&)>;

  /// The immersed boundary, or the points of it that `filter` accepts. A filter is applied to
  /// quadrature points: where its border crosses a smooth patch, that cell loses its high order.
  Boundary(ImmersedBoundary /*all*/, Filter filter = {}) : filter_(std::move(filter)) {}

  /// The pieces of the immersed boundary with this name.
  Boundary(std::string name, Filter filter = {})
      : name_(std::move(name)), filter_(std::move(filter)) {}

  /// The pieces of the immersed boundary with this name.
  Boundary(const char* name, Filter filter = {}) : Boundary(std::string(name), std::move(filter)) {}

  /// The material part of a face of the box.
  Boundary(Face face, Filter filter = {}) : face_(face), filter_(std::move(filter)) {
    if (face.axis < 0 || face.axis >= Dim) {
      detail::fail("a face across axis ", face.axis, " does not exist in ", Dim, "D");
    }
  }

  /// \cond
  [[nodiscard]] const std::optional<std::string>& detail_name() const { return name_; }
  [[nodiscard]] const std::optional<Face>& detail_face() const { return face_; }
  [[nodiscard]] const Filter& detail_filter() const { return filter_; }
  /// \endcond

 private:
  std::optional<std::string> name_;
  std::optional<Face> face_;
  Filter filter_;
};

namespace detail {

[[nodiscard]] inline std::string face_text(Face face) {
  return text("the ", face.side == Side::lower ? "lower " : "upper ", "xyz"[face.axis], " face");
}

/// The layer of cells, or of functions, at a face of the box.
[[nodiscard]] inline Box3 layer_at(const Topology& topology, const Index3& counts, Face face) {
  Box3 layer = whole_box(counts);
  Range& across = layer[topology.direction_of(face.axis)];
  across = face.side == Side::lower ? Range{0, 1} : Range{across.end - 1, across.end};
  return layer;
}

/// The quadrature of a `Boundary` on a domain, cell by cell. Both must outlive it.
template <int Dim>
class BoundaryRule {
 public:
  BoundaryRule(const DomainData<Dim>& domain, const Boundary<Dim>& boundary)
      : domain_(domain), boundary_(boundary) {
    const Topology& topology = domain.topology;
    if (const std::optional<Face>& face = boundary.detail_face()) {
      for_each_index(layer_at(topology, topology.cell_counts, *face), [&](const Index3& cell) {
        const Index flat = topology.flat_cell(cell);
        if (topology.has_material(flat)) cells_.push_back(flat);
      });
    } else {
      cells_ = domain.boundary_cells;
    }
    if (const std::optional<std::string>& name = boundary.detail_name()) check_name(*name);
  }

  /// The cells that may hold some of the part, ascending.
  [[nodiscard]] const std::vector<Index>& cells() const { return cells_; }

  /// Replaces `points` by the part's rule in one cell, in the box's coordinates.
  void points(Index cell, std::vector<SurfacePoint<Dim>>& points) const {
    points.clear();
    if (const std::optional<Face>& face = boundary_.detail_face()) {
      std::vector<WeightedPoint<Dim>> flat;
      domain_.face_rule(cell, *face, domain_.topology.highest_degree() + 2, flat);
      const Vector<Dim> normal =
          (face->side == Side::lower ? -1.0 : 1.0) * Vector<Dim>::Unit(face->axis);
      for (const auto& point : flat) points.push_back({point.position, point.weight, normal});
    } else {
      domain_.cut_cell(cell).surface_rule(points);
    }
    const std::optional<std::string>& name = boundary_.detail_name();
    const auto& filter = boundary_.detail_filter();
    std::erase_if(points, [&](const SurfacePoint<Dim>& point) {
      return (name && domain_.boundary_names.at(point.piece) != *name) ||
             (filter && !filter(point.position, point.normal));
    });
  }

  [[noreturn]] void fail_as_empty() const {
    std::string part = "the immersed boundary";
    if (const auto& face = boundary_.detail_face()) part = face_text(*face);
    if (const auto& name = boundary_.detail_name()) part = text("the boundary '", *name, "'");
    fail(boundary_.detail_filter() ? "the selection on " : "", part,
         " matches no surface of the material, so a term on it would vanish",
         boundary_.detail_face() ? "" : " (a surface that lies on the box counts as a Face)");
  }

 private:
  void check_name(const std::string& name) const {
    std::vector<std::string> names = domain_.boundary_names;
    if (std::find(names.begin(), names.end(), name) != names.end()) return;
    std::sort(names.begin(), names.end());
    names.erase(std::unique(names.begin(), names.end()), names.end());
    std::erase(names, "");
    fail("no boundary is named '", name, "': the geometry's names are ", tuple_text(names));
  }

  const DomainData<Dim>& domain_;
  const Boundary<Dim>& boundary_;
  std::vector<Index> cells_;
};

/// Takes a surface point's normal and weight to physical space. Returns the factor by which lengths
/// along the normal shrink.
template <int Dim>
double push_forward(const Metric<Dim>& metric, Vector<Dim>& normal, double& weight) {
  normal = metric.inverse.transpose() * normal;
  const double stretch = normal.norm();
  normal /= stretch;
  weight *= metric.determinant * stretch;
  return stretch;
}

}  // namespace detail
}  // namespace cutspline
