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

  /// How much more it yields in bending than the part of the gap that its functions tie, if the
  /// gap's faces have some width in each cell.
  [[nodiscard]] double softness(double width, int degree) const {
    double length = thickness;
    for (const Triple& point : outline) length = std::max(length, norm(point - outline[0]));
    const double tied = (2 * degree + 1) * width;
    const bool is_pin = Dim == 3 && length < std::max(width / 2, 2 * thickness);
    return std::pow(tied / thickness, 2) * (is_pin ? tied / length : 1);
  }

  /// Cells shorter than this leave a tie that is small beside it, or none.
  [[nodiscard]] double cell_size() const { return std::max(thickness / 8, gap / 2); }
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
  if (!(thickness < cell.depth_along(wall.from.normal))) return false;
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
    if (own.gap < cell.widest_tied(face)) gaps.push_back(own);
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

/// `features` are those of the surface's cells so far. A neck's cell may be refined already, while
/// coarse cells around it are still tied. Each neck's energy is put in the worst of those.
template <int Dim>
[[nodiscard]] List<Neck<Dim>> necks_of(SurfaceCells<Dim>& surface,
                                       const List<FeatureEnergy>& features, int degree) {
  List<Index> tied;
  for (Index place = 0; place < std::ssize(features); ++place) {
    if (features[place].across > 0) tied.push_back(place);
  }
  if (tied.empty()) return {};
  surface.add_around(tied, degree + 1);
  List<Neck<Dim>> necks(surface.cells.size());
  parallel_for(std::ssize(necks), [&](Index place) {
    List<Index> near = surface.around(surface.cells[place], degree);
    near.erase_if([&](Index other) { return !std::ranges::binary_search(tied, other); });
    if (near.empty()) return;
    Neck<Dim>& neck = necks[place] = neck_in(surface, surface.cells[place]);
    double energy = 0;
    for (const Index other : near) {
      const double width = features[other].width;
      if (width > 1.25 * neck.thickness)
        energy += features[other].across * neck.softness(width, degree);
    }
    const Index worst = std::ranges::max(near, {}, [&](Index k) { return features[k].across; });
    neck.hidden = {surface.cells[worst].name, energy};
  });
  necks.erase_if([](const Neck<Dim>& each) { return !(each.hidden.second > 0); });
  return necks;
}

}  // namespace cutspline::detail
