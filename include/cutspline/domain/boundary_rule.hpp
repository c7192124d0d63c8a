#pragma once

#include <algorithm>
#include <atomic>
#include <optional>
#include <string>
#include <vector>

#include "cutspline/domain/boundary_data.hpp"
#include "cutspline/domain/domain_data.hpp"

namespace cutspline::detail {

[[nodiscard]] inline std::string face_text(Face face) {
  return text("the ", face.side == Side::lower ? "lower " : "upper ", "xyz"[face.axis], " face");
}

/// Whether both are the same face of the box, or both the immersed boundary.
[[nodiscard]] inline bool is_same(const std::optional<Face>& a, const std::optional<Face>& b) {
  return a && b ? a->axis == b->axis && a->side == b->side : !a && !b;
}

/// The layer of cells, or of functions, at a face of the box.
[[nodiscard]] inline IndexBox<3> layer_at(const Topology& topology, const Index3& counts,
                                          Face face) {
  IndexBox<3> layer = whole_box(counts);
  Range& across = layer[topology.direction_of(face.axis)];
  across = face.side == Side::lower ? Range{0, 1} : Range{across.end - 1, across.end};
  return layer;
}

template <int Dim>
[[gnu::noinline]] void check_name(const DomainData<Dim>& domain, const std::string& name) {
  List<std::string> names;
  for (const std::string& known : domain.boundary_names) {
    if (known == name) return;
    const std::string* place = std::lower_bound(names.begin(), names.end(), known);
    if (!known.empty() && (place == names.end() || *place != known)) names.insert(place, known);
  }
  fail("no boundary is named '", name, "': the geometry's names are ", tuple_text(names));
}

/// The cells that may hold some of a boundary, ascending.
template <int Dim>
[[nodiscard, gnu::noinline]] List<Index> cells_of(const DomainData<Dim>& domain,
                                                  const BoundaryData<Dim>& boundary) {
  const Topology& topology = domain.topology;
  if (boundary.name) check_name(domain, *boundary.name);
  List<Index> cells;
  if (boundary.choice) {
    cells = boundary.choice->cells;
  } else if (boundary.face) {
    for_each_index(layer_at(topology, topology.cell_counts, *boundary.face),
                   [&](const Index3& cell) {
                     const Index flat = topology.flat_cell(cell);
                     if (topology.has_material(flat)) cells.push_back(flat);
                   });
  } else {
    cells = domain.boundary_cells;
  }
  for (const auto& [other, inside] : boundary.bounds) {
    if (!inside || !other->choice) continue;
    const List<Index>& allowed = other->choice->cells;
    cells.erase_if(
        [&](Index cell) { return !std::binary_search(allowed.begin(), allowed.end(), cell); });
  }
  return cells;
}

/// Replaces `points` by a cell's rule on a face of the box, or without one on the immersed
/// boundary.
template <int Dim>
void whole_rule(const DomainData<Dim>& domain, Index cell, const std::optional<Face>& face,
                List<SurfacePoint<Dim>>& points) {
  points.clear();
  if (!face) return domain.cut_cell(cell).surface_rule(points);
  List<WeightedPoint<Dim>> flat;
  domain.face_rule(cell, *face, domain.topology.highest_degree() + 2, flat);
  const Vector<Dim> normal = outward_normal<Dim>(*face);
  for (const auto& point : flat) points.push_back({point.position, point.weight, normal});
}

template <int Dim>
[[nodiscard]] bool has_name(const DomainData<Dim>& domain, const BoundaryData<Dim>& boundary,
                            int piece) {
  return !boundary.name || domain.boundary_names[piece] == *boundary.name;
}

/// Whether a point of a boundary's surface belongs to it. Its choices must be this domain's.
template <int Dim>
[[nodiscard]] bool is_on(const DomainData<Dim>& domain, const BoundaryData<Dim>& boundary,
                         Index cell, const SurfacePoint<Dim>& point) {
  if (!has_name(domain, boundary, point.piece)) return false;
  if (boundary.choice && !boundary.choice->holds(cell, point)) return false;
  for (const auto& [other, inside] : boundary.bounds) {
    if (is_on(domain, *other, cell, point) != inside) return false;
  }
  return true;
}

/// The boundary with its selector's choice on this domain. A patch takes over the choice of the
/// unrefined domain, since what counts as a sliver depends on the whole selection.
template <int Dim>
[[nodiscard, gnu::noinline]] BoundaryData<Dim> chosen_on(const DomainData<Dim>& domain,
                                                         BoundaryData<Dim> boundary) {
  for (auto& bound : boundary.bounds) {
    if (domain.patch) bound.other = share<const BoundaryData<Dim>>(chosen_on(domain, *bound.other));
  }
  if (!boundary.chooser ||
      (boundary.choice && boundary.choice->cut_grid.get() == domain.cut_grid.get())) {
    return boundary;
  }
  if (domain.patch) {
    boundary.choice = chosen_on(*domain.patch->base, boundary).choice->on_patch(domain, boundary);
    return boundary;
  }
  boundary.choice = boundary.chooser->choose(domain, boundary, false);
  if (!boundary.choice->cells.empty()) return boundary;
  if (const auto closer = boundary.chooser->choose(domain, boundary, true))
    boundary.choice = closer;
  return boundary;
}

/// The quadrature of a `Boundary` on a domain, cell by cell. The domain must outlive it.
template <int Dim>
class BoundaryRule {
 public:
  BoundaryRule(const DomainData<Dim>& domain, const Boundary<Dim>& boundary)
      : BoundaryRule(domain, data_of(boundary)) {}

  BoundaryRule(const DomainData<Dim>& domain, const BoundaryData<Dim>& boundary)
      : domain_(domain),
        boundary_(chosen_on(domain, boundary)),
        cells_(cells_of(domain, boundary_)),
        areas_(cells_.size()) {}

  /// The cells that may hold some of the part, ascending.
  [[nodiscard]] const List<Index>& cells() const { return cells_; }

  /// Replaces `points` by the part's rule in one cell, in the box's coordinates.
  void points(Index cell, List<SurfacePoint<Dim>>& points) const {
    const BoundaryChoice<Dim>* crossing = nullptr;
    for (const auto& bound : boundary_.bounds) {
      const BoundaryChoice<Dim>* other = bound.other->choice.get();
      if (other != nullptr && other->cut_rule(cell) != nullptr) crossing = other;
    }
    if (crossing != nullptr) {
      points.clear();
      return crossing->cut_with_bounds(domain_, boundary_, cell, points);
    }
    const List<SurfacePoint<Dim>>* cut =
        boundary_.choice ? boundary_.choice->cut_rule(cell) : nullptr;
    if (cut != nullptr) {
      points = *cut;
    } else {
      whole_rule(domain_, cell, boundary_.face, points);
    }
    if (cut != nullptr && boundary_.bounds.empty()) return;
    points.erase_if(
        [&](const SurfacePoint<Dim>& point) { return !is_on(domain_, boundary_, cell, point); });
  }

  /// The same on one piece of a cell.
  void points_on(Index piece, List<SurfacePoint<Dim>>& found) const {
    const PieceGraph& graph = domain_.topology.pieces;
    points(graph.cell_of(piece), found);
    domain_.keep_on(graph, piece, found);
  }

  /// The area on a piece, if `note_area` has been told it, and otherwise -1. Any thread may ask.
  [[nodiscard]] double known_area(Index piece) const {
    const PieceGraph& graph = domain_.topology.pieces;
    const Index* cell = std::lower_bound(cells_.begin(), cells_.end(), graph.cell_of(piece));
    if (cell == cells_.end() || *cell != graph.cell_of(piece)) return 0;
    const double area = areas_[cell - cells_.begin()];
    return area > 0 ? area : -1;
  }

  /// Returns the area of a piece's points, which must be in one of `cells`.
  double note_area(Index piece, const List<SurfacePoint<Dim>>& found) const {
    double area = 0;
    for (const SurfacePoint<Dim>& point : found) area += point.weight;
    const PieceGraph& graph = domain_.topology.pieces;
    const Index* cell = std::lower_bound(cells_.begin(), cells_.end(), graph.cell_of(piece));
    if (cell != cells_.end() && graph.count_in(*cell) == 1) areas_[cell - cells_.begin()] = area;
    return area;
  }

  /// Visits the pieces of those cells.
  void for_each_piece(CallbackView<void(Index)> visit) const {
    const PieceGraph& graph = domain_.topology.pieces;
    for (const Index cell : cells_) {
      for (int k = 0; k < graph.count_in(cell); ++k) visit(graph.piece(cell, k));
    }
  }

  [[noreturn, gnu::cold]] void fail_as_empty() const {
    std::string part = "the immersed boundary";
    if (boundary_.face) part = face_text(*boundary_.face);
    if (boundary_.name) part = text("the boundary '", *boundary_.name, "'");
    fail(boundary_.chooser ? "the selection on " : "", part,
         " matches no surface of the material, so a term on it would vanish",
         boundary_.face ? "" : " (a surface that lies on the box counts as a Face)");
  }

 private:
  const DomainData<Dim>& domain_;
  BoundaryData<Dim> boundary_;
  List<Index> cells_;
  mutable List<std::atomic<double>> areas_;  // by cell, if it has one piece; 0 until it is known
};

}  // namespace cutspline::detail
