#pragma once

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "cutspline/core/grid.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/mass_properties.hpp"

namespace cutspline {

namespace detail {

/// Volume, centroid and central second moments. Merging these never subtracts large numbers, as
/// moments about a fixed origin would for a small body far from it.
template <int Dim>
struct CentralMoments {
  double volume = 0;
  Point<Dim> centroid = Point<Dim>::Zero();
  Matrix<Dim> second = Matrix<Dim>::Zero();

  void add(const CentralMoments& other) {
    if (other.volume == 0) return;
    const Vector<Dim> offset = other.centroid - centroid;
    const double share = other.volume / (volume + other.volume);
    for (int i = 0; i < Dim; ++i) {
      for (int j = 0; j < Dim; ++j) {
        second(i, j) += other.second(i, j) + volume * share * (offset[i] * offset[j]);
      }
    }
    centroid += share * offset;
    volume += other.volume;
  }

  /// Adds a box, a segment or a point, by its volume, centre and sides.
  void add(double weight, const Point<Dim>& centre, const Vector<Dim>& sides) {
    CentralMoments part{weight, centre};
    for (int d = 0; d < Dim; ++d) part.second(d, d) = weight * sides[d] * sides[d] / 12;
    add(part);
  }

  void add(const VolumeRule<Dim>& rule) {
    for (const Segment<Dim>& segment : rule.segments) {
      Vector<Dim> sides = Vector<Dim>::Zero();
      sides[segment.axis] = segment.end - segment.start[segment.axis];
      add(segment.weight * sides[segment.axis], segment.start + sides / 2, sides);
    }
    for (const WeightedPoint<Dim>& point : rule.points) {
      add(point.weight, point.position, Vector<Dim>::Zero());
    }
  }
};

/// The integrals over a run of cells.
template <int Dim>
struct MassPart {
  CentralMoments<Dim> moments;
  std::map<int, double> areas;  // by piece
  std::vector<std::pair<Index, RuleError>> errors;

  MassPart() = default;

  MassPart(const Grid<Dim>& grid, const CutGrid<Dim>& cut_grid, Index begin, Index end) {
    VolumeRule<Dim> rule;
    List<SurfacePoint<Dim>> surface;
    for (Index cell = begin; cell < end; ++cell) {
      const CellState state = cut_grid.states()[cell];
      if (state == CellState::exterior) continue;
      if (state != CellState::cut) {
        const Box<Dim> box = grid.cell(cell);
        moments.add(volume(box), (box.lower + box.upper) / 2, box.upper - box.lower);
      }
      if (state == CellState::interior) continue;
      const Shared<const CutCell<Dim>> rules = cut_grid.cut_cell(cell);
      rule.clear();
      surface.clear();
      if (state == CellState::cut) rules->volume_rule(rule);
      rules->surface_rule(surface);
      CentralMoments<Dim> own;
      own.add(rule);
      moments.add(own);
      for (const SurfacePoint<Dim>& point : surface) areas[point.piece] += point.weight;
      const RuleError error = rules->error();
      if (error.volume != 0 || error.area != 0) errors.emplace_back(cell, error);
    }
  }
};

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
MassProperties<Dim> mass_properties(const std::type_identity_t<Geometry<Dim>>& geometry,
                                    const Box<Dim>& box, const MultiIndex<Dim>& cells,
                                    double tolerance) {
  detail::check_cut_tolerance(tolerance);
  const detail::Grid<Dim> grid = detail::uniform_grid(box, cells);
  const auto cut_grid = detail::data_of(geometry).cut(grid, {2, tolerance});
  const Index chunk = std::max<Index>(grid.size() / 1024, 1);
  std::vector<detail::MassPart<Dim>> parts((grid.size() + chunk - 1) / chunk);
  detail::parallel_chunks(grid.size(), chunk, [&](Index begin, Index end) {
    parts[begin / chunk] = {grid, *cut_grid, begin, end};
  });

  MassProperties<Dim> result;
  const std::vector<std::string> names = detail::data_of(geometry).boundary_names();
  for (const std::string& name : names) {
    if (!name.empty()) result.named_areas[name] = 0;
  }
  detail::CentralMoments<Dim> moments;
  for (const detail::MassPart<Dim>& part : parts) {
    moments.add(part.moments);
    for (const auto& [piece, area] : part.areas) {
      result.boundary_area += area;
      if (piece < std::ssize(names) && !names[piece].empty())
        result.named_areas[names[piece]] += area;
    }
    for (const auto& [cell, error] : part.errors) {
      detail::record(result.accuracy, grid.cell(cell), error);
    }
  }
  result.volume = moments.volume;
  result.centroid = moments.centroid;
  result.inertia = moments.second.trace() * Matrix<Dim>::Identity() - moments.second;
  const detail::List<detail::CellState>& states = cut_grid->states();
  result.cut_cells = std::count(states.begin(), states.end(), detail::CellState::cut);
  return result;
}

}  // namespace cutspline
