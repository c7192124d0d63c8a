#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/core/disjoint_sets.hpp"
#include "cutspline/geometry/cell_pieces.hpp"
#include "cutspline/geometry/polyhedron/cell_facets.hpp"

namespace cutspline::detail::polyhedron {

/// What a cell's facets tell of its pieces without prisms. For most cells that is all.
class CellOutline {
 public:
  CellOutline() = default;

  /// Faces that are `contact` apart or less may touch.
  CellOutline(const GriddedMesh& gridded, Index slot, const Facets& inner, double contact) {
    const Brick box = gridded.cell_box(gridded.cells()[slot]);
    Triple area{};
    for (int f = 0; f < inner.size(); ++f) {
      area += area_normal(inner[f]);
      const Brick bounds = bounds_of(inner[f]);
      for (int axis = 0; axis < 3; ++axis) {
        if (bounds.lower[axis] <= box.lower[axis] + contact) neared_ |= face_bit(axis, false);
        if (bounds.upper[axis] >= box.upper[axis] - contact) neared_ |= face_bit(axis, true);
      }
    }
    for (int axis = 0; axis < 3; ++axis) {
      excess_[2 * axis] = -flux(inner, axis, box.upper[axis]) / volume(box);
      excess_[2 * axis + 1] = excess_[2 * axis] - area[axis] * box.side(axis) / volume(box);
    }
    for (const int triangle : gridded.triangles(slot)) {
      const Brick bounds = bounds_of(gridded.corners(triangle));
      for (int face = 0; face < 6; ++face) {
        const double level = coordinate_of(box, face_number(face));
        if (std::max(bounds.upper[face / 2] - level, level - bounds.lower[face / 2]) <= contact)
          lined_ |= 1U << face;
      }
    }
    const auto meets_others = [&](int t) { return gridded.mesh().meets_others(t); };
    is_one_sheet = (inner.size() == 1 || std::ranges::none_of(inner.triangles(), meets_others)) &&
                   count_sheets(gridded, inner, box) <= 1;
  }

  /// The open and the closed faces, for the cell's mean winding number.
  [[nodiscard]] CellPieces faces(double winding) const {
    // Well above what rounding adds to a winding number along a column of cells.
    constexpr double sure_share = 1e-5;
    CellPieces result;
    for (int face = 0; face < 6; ++face) {
      const unsigned bit = 1U << face;
      if ((lined_ & bit) != 0) continue;
      if (winding + excess_[face] > sure_share) {
        result.open |= bit;
      } else if ((neared_ & bit) == 0) {
        result.closed |= bit;
      }
    }
    return result;
  }

  /// Whether the facets form one connected sheet, whose back is then one piece.
  bool is_one_sheet = false;

 private:
  static bool passes_through(const Triple& from, const Triple& to, const Brick& box) {
    double enters = 0;
    double leaves = 1;
    for (int d = 0; d < 3; ++d) {
      const auto [low, high] = std::minmax(from[d], to[d]);
      if (high <= box.lower[d] || low >= box.upper[d]) return false;
      if (low >= box.lower[d] && high <= box.upper[d]) continue;
      const double a = (box.lower[d] - from[d]) / (to[d] - from[d]);
      const double b = (box.upper[d] - from[d]) / (to[d] - from[d]);
      enters = std::max(enters, std::min(a, b));
      leaves = std::min(leaves, std::max(a, b));
    }
    return enters < leaves;
  }

  /// Facets join at the edges that pass through the box and have no third triangle.
  static int count_sheets(const GriddedMesh& gridded, const Facets& inner, const Brick& box) {
    if (inner.size() <= 1) return inner.size();
    const Mesh& mesh = gridded.mesh();
    const Brick within = widened(box, -4 * gridded.snap());
    const List<int>& triangles = inner.triangles();
    DisjointSets sets(inner.size());
    int count = inner.size();
    for (int f = 0; f < inner.size() && count > 1; ++f) {
      const int t = triangles[f];
      for (int k = 0; k < 3; ++k) {
        const int mate = mesh.mates[3 * t + k];
        if (mate / 3 <= t) continue;
        const int* other = std::lower_bound(triangles.begin() + f, triangles.end(), mate / 3);
        if (other == triangles.end() || *other != mate / 3) continue;
        const int g = static_cast<int>(other - triangles.begin());
        const Triangle& corners = mesh.triangles[t];
        if (sets.find(f) == sets.find(g) ||
            !passes_through(mesh.vertices[corners[k]], mesh.vertices[corners[(k + 1) % 3]], within))
          continue;
        sets.unite(f, g);
        --count;
      }
    }
    return count;
  }

  std::array<double, 6> excess_{};  // by face: its share of material over the cell's
  unsigned neared_ = 0;             // the faces that a facet comes near
  unsigned lined_ = 0;              // those that a whole triangle lies on
};

}  // namespace cutspline::detail::polyhedron
