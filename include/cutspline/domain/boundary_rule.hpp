#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "cutspline/domain/boundary.hpp"
#include "cutspline/domain/domain_data.hpp"

namespace cutspline::detail {

[[nodiscard]] inline std::string face_text(Face face) {
  return text("the ", face.side == Side::lower ? "lower " : "upper ", "xyz"[face.axis], " face");
}

/// The layer of cells, or of functions, at a face of the box.
[[nodiscard]] inline IndexBox<3> layer_at(const Topology& topology, const Index3& counts,
                                          Face face) {
  IndexBox<3> layer = whole_box(counts);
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
    if (const KnownCells& known = data_of(boundary).known;
        known.cut_grid == domain.cut_grid.get()) {
      cells_ = known.cells;
    } else if (const std::optional<Face>& face = data_of(boundary).face) {
      for_each_index(layer_at(topology, topology.cell_counts, *face), [&](const Index3& cell) {
        const Index flat = topology.flat_cell(cell);
        if (topology.has_material(flat)) cells_.push_back(flat);
      });
    } else {
      cells_ = domain.boundary_cells;
    }
    if (const std::optional<std::string>& name = data_of(boundary).name) check_name(*name);
  }

  /// The cells that may hold some of the part, ascending.
  [[nodiscard]] const List<Index>& cells() const { return cells_; }

  /// Replaces `points` by the part's rule in one cell, in the box's coordinates.
  void points(Index cell, List<SurfacePoint<Dim>>& points) const {
    points.clear();
    if (const std::optional<Face>& face = data_of(boundary_).face) {
      List<WeightedPoint<Dim>> flat;
      domain_.face_rule(cell, *face, domain_.topology.highest_degree() + 2, flat);
      Vector<Dim> normal = to_point<Dim>({});
      normal[face->axis] = face->side == Side::lower ? -1 : 1;
      for (const auto& point : flat) points.push_back({point.position, point.weight, normal});
    } else {
      domain_.cut_cell(cell).surface_rule(points);
    }
    const std::optional<std::string>& name = data_of(boundary_).name;
    const auto& filter = data_of(boundary_).filter;
    points.erase_if([&](const SurfacePoint<Dim>& point) {
      return (name && domain_.boundary_names[point.piece] != *name) ||
             (filter && !filter(point.position, point.normal));
    });
  }

  /// The same on one piece of a cell.
  void points_on(Index piece, List<SurfacePoint<Dim>>& found) const {
    const PieceGraph& graph = domain_.topology.pieces;
    points(graph.cell_of(piece), found);
    domain_.keep_on(graph, piece, found);
  }

  [[noreturn, gnu::cold]] void fail_as_empty() const {
    std::string part = "the immersed boundary";
    if (const auto& face = data_of(boundary_).face) part = face_text(*face);
    if (const auto& name = data_of(boundary_).name) part = text("the boundary '", *name, "'");
    fail(data_of(boundary_).filter ? "the selection on " : "", part,
         " matches no surface of the material, so a term on it would vanish",
         data_of(boundary_).face ? "" : " (a surface that lies on the box counts as a Face)");
  }

 private:
  [[gnu::noinline]] void check_name(const std::string& name) const {
    List<std::string> names;
    for (const std::string& known : domain_.boundary_names) {
      if (known == name) return;
      const std::string* place = std::lower_bound(names.begin(), names.end(), known);
      if (!known.empty() && (place == names.end() || *place != known)) names.insert(place, known);
    }
    fail("no boundary is named '", name, "': the geometry's names are ", tuple_text(names));
  }

  const DomainData<Dim>& domain_;
  const Boundary<Dim>& boundary_;
  List<Index> cells_;
};

}  // namespace cutspline::detail
