#pragma once

// A function whose support holds a neck, such as a pin across a narrow gap, ties the whole gap.
// All that it passes across must really go through the neck, which can store far more energy.

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "cutspline/estimation/fine_features.hpp"

namespace cutspline::detail {

/// Thin material that crosses a narrow gap in one cell.
template <int Dim>
struct Neck {
  double thickness = std::numeric_limits<double>::infinity();
  double gap = thickness;
  List<Triple> outline;  // some points of its walls
  HiddenEnergy<Dim> hidden{};

  /// How much more it yields in bending than a part of the gap that is `tied` wide.
  [[nodiscard]] double softness(double tied) const {
    double length = thickness;
    for (const Triple& point : outline) length = std::max(length, norm(point - outline[0]));
    const bool is_pin = Dim == 3 && length < 4 * thickness;
    return std::pow(tied / thickness, 2) * (is_pin ? std::max(1.0, tied / length) : 1);
  }

  /// Cells shorter than this leave a tie that is small beside it, or none.
  [[nodiscard]] double cell_size() const { return std::max(thickness / 8, 0.7 * gap); }
};

/// The gap that a point of the surface lies in, if it runs along that gap's depth. Or else null.
template <int Dim>
[[nodiscard]] const Clearance<Dim>* gap_around(const SurfacePoint<Dim>& point,
                                               const List<Clearance<Dim>>& gaps) {
  for (const Clearance<Dim>& each : gaps) {
    const double height = (point.position - each.from.position).dot(each.from.normal);
    if (height > 0 && height < each.gap && std::abs(point.normal.dot(each.from.normal)) < 0.5)
      return &each;
  }
  return nullptr;
}

/// Whether the material behind a wall is as thin as it seemed, and joins far thicker bodies on both
/// sides of its gap. A rib between two sheets does not.
template <int Dim>
[[nodiscard]] bool is_neck(const SurfaceCells<Dim>& surface, const SurfaceCell<Dim>& cell,
                           const Clearance<Dim>& wall, const Clearance<Dim>& gap) {
  const double thickness = wall.thickness;
  if (!(thickness < cell.depth_along(wall.from.normal) / 2)) return false;
  const Vector<Dim> across = thickness * wall.from.normal;
  const Point<Dim> middle = wall.from.position - across / 2;
  if (surface.is_material(cell, middle - across)) return false;
  const double height = (middle - gap.from.position).dot(gap.from.normal);
  const auto is_bulky = [&](double face, double inwards) {
    return std::ranges::any_of(std::array{-2.0, 2.0}, [&](double aside) {
      return std::ranges::all_of(std::array{0.5, 1.0, 1.5, 2.0, 2.5}, [&](double depth) {
        const Point<Dim> x =
            middle + (face - height + inwards * depth * thickness) * gap.from.normal;
        return surface.is_material(cell, x) && surface.is_material(cell, x + aside * across);
      });
    });
  };
  return is_bulky(0, -1) && is_bulky(gap.gap, 1);
}

/// The thinnest one, without its energy.
template <int Dim>
[[nodiscard]] Neck<Dim> neck_in(const SurfaceCells<Dim>& surface, const SurfaceCell<Dim>& cell) {
  constexpr Index most_trials = 16;
  const List<Index> neighbours = surface.around(cell, 1);
  List<Clearance<Dim>> gaps;
  for (const Facelet<Dim>& face : cell.faces) {
    const Clearance<Dim> own = surface.clearance_at(face.points[0], neighbours);
    if (own.gap < cell.widest_tied(face) && surface.is_crossed_by(cell, face, own))
      gaps.push_back(own);
  }
  if (gaps.empty()) return {};
  List<SurfacePoint<Dim>> walls = cell.points();
  walls.erase_if([&](const SurfacePoint<Dim>& each) { return gap_around(each, gaps) == nullptr; });
  List<Clearance<Dim>> trials;
  Neck<Dim> neck;
  for (Index i = 0; i < std::ssize(walls); i += 1 + std::ssize(walls) / most_trials) {
    Clearance<Dim> wall = surface.clearance_at(walls[i], neighbours);
    wall.meet(walls, 0);
    const Clearance<Dim>& gap = *gap_around(walls[i], gaps);
    if (!is_neck(surface, cell, wall, gap)) continue;
    trials.push_back(wall);
    neck.thickness = std::min(neck.thickness, wall.thickness);
    neck.gap = std::min(neck.gap, gap.gap);
  }
  for (const Clearance<Dim>& each : trials) {
    if (each.thickness < 2 * neck.thickness) neck.outline.push_back(to_triple(each.from.position));
  }
  return neck;
}

/// Finds the coarsest level on which some functions around a neck are not refined. The energy in
/// their supports grows by the neck's softness once they let go.
template <int Dim>
[[nodiscard]] HiddenEnergy<Dim> hidden_at(const Neck<Dim>& neck, const Forest<Dim>& forest,
                                          const List<Values>& energies) {
  const int degree = forest.base().topology.highest_degree();
  for (int l = 0; l < forest.depth(); ++l) {
    for (const Triple& x : neck.outline) {
      const Index3 centre = forest.cell_at(l, x);
      const Brick box = forest.box(l, centre);
      const double length = max_entry(box.upper - box.lower);
      if (length < neck.cell_size()) continue;
      const ForestLevel::Cell* leaf = nullptr;
      double energy = 0;
      for_each_index(box_around(centre, degree), [&](const Index3& index) {
        const int number = forest.levels[l].find(index);
        if (number < 0) return;
        const ForestLevel::Cell& cell = forest.levels[l].cells[number];
        if (!cell.is_refined) leaf = &cell;
        for (int k = 0; k < cell.piece_count; ++k) energy += energies[l][cell.first_piece + k] / 2;
      });
      if (leaf != nullptr)
        return {level_cell<Dim>(l, leaf->index), energy * neck.softness((2 * degree + 1) * length)};
    }
  }
  return {};
}

/// Those that the cells do not resolve yet. `features` are those of the surface's cells so far, and
/// `energies` the solution's uᵀ K u by level and piece. A neck shows only in a cell that is larger
/// than itself, so refined cells are searched too.
template <int Dim>
[[nodiscard]] List<Neck<Dim>> necks_of(SurfaceCells<Dim>& surface, const Forest<Dim>& forest,
                                       const List<FeatureEnergy>& features,
                                       const List<Values>& energies) {
  List<Index> at_gaps;
  for (Index place = 0; place < std::ssize(features); ++place) {
    if (features[place].has_gap) at_gaps.push_back(place);
  }
  const List<Index> places = surface.add_around(at_gaps, forest.base().topology.highest_degree());
  List<Neck<Dim>> necks(places.size());
  parallel_for(std::ssize(necks), [&](Index k) {
    necks[k] = neck_in(surface, surface.cells[places[k]]);
    necks[k].hidden = hidden_at(necks[k], forest, energies);
  });
  necks.erase_if([](const Neck<Dim>& each) { return !(each.hidden.second > 0); });
  return necks;
}

}  // namespace cutspline::detail
