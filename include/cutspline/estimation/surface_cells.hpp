#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>
#include <utility>

#include "cutspline/estimation/facelets.hpp"
#include "cutspline/refinement/forest.hpp"

namespace cutspline::detail {

/// The distances from a point of the surface to the nearest faces that look the other way.
template <int Dim>
struct Clearance {
  SurfacePoint<Dim> from;
  double gap = std::numeric_limits<double>::infinity();        // through the void
  double thickness = std::numeric_limits<double>::infinity();  // through the material

  /// Takes in some points of one face, which lie about `spacing` apart.
  void meet(const List<SurfacePoint<Dim>>& points, double spacing) {
    double nearest = std::numeric_limits<double>::infinity();
    double its_depth = nearest;
    for (const SurfacePoint<Dim>& other : points) {
      if (other.normal.dot(from.normal) > -0.3) continue;
      // Along the mean of both normals, curvature cancels.
      const Vector<Dim> axis = (from.normal - other.normal).normalized();
      const Vector<Dim> offset = other.position - from.position;
      const double depth = offset.dot(axis);
      const double aside = (offset - depth * axis).norm();
      if (aside > 1.5 * spacing + std::abs(depth) / 2) continue;
      if (std::abs(depth) > aside / 4) note(depth);
      if (offset.norm() < nearest) {
        nearest = offset.norm();
        its_depth = depth;
      }
    }
    note(its_depth);
  }

 private:
  void note(double depth) {
    double& own = depth >= 0 ? gap : thickness;
    own = std::min(own, std::abs(depth));
  }
};

/// The immersed boundary in one cell of a forest.
template <int Dim>
struct SurfaceCell {
  const DomainData<Dim>* source;
  Index flat;  // its place in the source
  LevelCell<Dim> name;
  List<Facelet<Dim>> faces = {};

  [[nodiscard]] List<SurfacePoint<Dim>> points() const {
    List<SurfacePoint<Dim>> all;
    source->cut_cell(flat).surface_rule(all);
    return all;
  }

  [[nodiscard]] double depth_along(const Vector<Dim>& normal) const {
    const Box<Dim> box = source->grid.cell(flat);
    return normal.cwiseAbs().dot(box.upper - box.lower);
  }

  /// The mean area of its sections across a direction.
  [[nodiscard]] double section(const Vector<Dim>& normal) const {
    return volume(source->grid.cell(flat)) / depth_along(normal);
  }

  [[nodiscard]] double fraction() const { return source->cell_fraction(flat); }

  /// Its splines are too long to open a narrower gap in front of a face.
  [[nodiscard]] double widest_tied(const Facelet<Dim>& face) const {
    return depth_along(face.normal) / 2;
  }
};

/// The cells of a forest that hold boundary: the unrefined ones, and others on request.
template <int Dim>
class SurfaceCells {
 public:
  /// The forest must outlive it.
  explicit SurfaceCells(const Forest<Dim>& forest) : forest_(forest) {
    for (int l = 0; l < forest.depth(); ++l) {
      const auto& own = forest.levels[l].cells;
      places_.emplace_back(own.size(), -1);
      for (int number = 0; number < std::ssize(own); ++number) {
        if (!own[number].is_refined) add(l, number);
      }
    }
    describe_from(0);
  }

  /// Appends the refined cells within a margin of some others, or of their ancestors. Returns the
  /// places of all cells there.
  [[nodiscard]] List<Index> add_around(const List<Index>& places, Index margin) {
    const Index known = std::ssize(cells);
    std::set<std::pair<int, Index3>> centres;
    for (const Index place : places) {
      Index3 index = index_of(cells[place].name);
      for (int l = cells[place].name.level; l >= 0 && centres.emplace(l, index).second; --l)
        index = parent_of(index);
    }
    std::set<Index> found;
    for (const auto& centre : centres) {
      const int l = centre.first;
      for_each_index(box_around(centre.second, margin), [&](const Index3& index) {
        const int number = forest_.levels[l].find(index);
        if (number >= 0 && place_of(l, number) < 0) add(l, number);
        if (place_of(l, number) >= 0) found.insert(place_of(l, number));
      });
    }
    describe_from(known);
    List<Index> all;
    for (const Index place : found) all.push_back(place);
    return all;
  }

  /// Where a cell of the forest is in `cells`, or -1.
  [[nodiscard]] Index place_of(int level, int number) const {
    return number < 0 ? -1 : places_[level][number];
  }

  /// The places of those within a margin of a cell, on its level.
  [[nodiscard]] List<Index> around(const SurfaceCell<Dim>& cell, Index margin) const {
    const int l = cell.name.level;
    List<Index> found;
    for_each_index(box_around(index_of(cell.name), margin), [&](const Index3& index) {
      if (const Index place = place_of(l, forest_.levels[l].find(index)); place >= 0)
        found.push_back(place);
    });
    return found;
  }

  [[nodiscard]] Clearance<Dim> clearance_at(const SurfacePoint<Dim>& point,
                                            const List<Index>& neighbours) const {
    Clearance<Dim> result{point};
    for (const Index place : neighbours) {
      for (const Facelet<Dim>& face : cells[place].faces) {
        if (face.normal.dot(point.normal) < 0) result.meet(face.points, face.spacing());
      }
    }
    return result;
  }

  /// Whether a face runs through most of the material behind it, as that of a pore does not.
  [[nodiscard]] bool is_crossed_by(const SurfaceCell<Dim>& cell, const Facelet<Dim>& face,
                                   const Clearance<Dim>& clearance) const {
    const double depth = cell.depth_along(face.normal);
    double layer = 0;
    for (const SurfacePoint<Dim>& point : face.points) {
      if (std::abs((point.position - face.points[0].position).dot(face.normal)) < 0.1 * depth)
        layer += point.weight;
    }
    const int facing = facing_of(face.normal);
    Index3 index = index_of(cell.name);
    index[facing / 2 + 3 - Dim] += facing % 2 == 0 ? 1 : -1;
    const ForestLevel& level = forest_.levels[cell.name.level];
    double filled = clearance.thickness < depth ? 1 : cell.fraction();
    if (const int number = level.find(index); number >= 0) {
      const ForestLevel::Cell& behind = level.cells[number];
      filled = std::max(filled, forest_.sources[behind.source]->cell_fraction(behind.place));
    }
    return layer > 0.6 * filled * cell.section(face.normal);
  }

  /// Whether a point lies in the material of some cell on this one's level.
  [[nodiscard]] bool is_material(const SurfaceCell<Dim>& cell, const Point<Dim>& x) const {
    const ForestLevel& level = forest_.levels[cell.name.level];
    const int number = level.find(forest_.cell_at(cell.name.level, to_triple(x)));
    return number >= 0 && forest_.nearest_piece(level.cells[number], to_triple(x)).distance <=
                              1e-13 * to_brick(cell.source->grid.cell(cell.flat)).radius();
  }

  List<SurfaceCell<Dim>> cells;

 private:
  void add(int level, int number) {
    const ForestLevel::Cell& cell = forest_.levels[level].cells[number];
    const DomainData<Dim>& source = *forest_.sources[cell.source];
    if (!source.topology.has_boundary(cell.place)) return;
    places_[level][number] = std::ssize(cells);
    cells.push_back({&source, cell.place, level_cell<Dim>(level, cell.index)});
  }

  void describe_from(Index first) {
    parallel_for(std::ssize(cells) - first,
                 [&](Index k) { cells[first + k].faces = facelets_of(cells[first + k].points()); });
  }

  const Forest<Dim>& forest_;
  List<List<Index>> places_;  // by level and cell of the forest
};

}  // namespace cutspline::detail
