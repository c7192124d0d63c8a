#pragma once

#include <algorithm>
#include <mutex>
#include <string>
#include <vector>

#include "cutspline/core/list.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/metric.hpp"
#include "cutspline/domain/topology.hpp"
#include "cutspline/geometry/geometry.hpp"

namespace cutspline::detail {

/// Everything that a `Domain` knows. A cut cell's rules are made when first asked for, once.
template <int Dim>
class DomainData {
 public:
  [[gnu::noinline]] DomainData(const Space<Dim>& spline_space, const Geometry<Dim>& geometry,
                               const DomainOptions<Dim>& options)
      : space(spline_space),
        grid(grid_of(space)),
        map(options.map),
        boundary_names(data_of(geometry).boundary_names()),
        cut_grid(data_of(geometry).cut(grid, settings_of(space, options))),
        topology(space, cut_grid->states()) {
    if (topology.size() == 0) {
      fail("the domain is empty: there is no material between ", tuple_text(grid.box().lower),
           " and ", tuple_text(grid.box().upper), " (material is where a level set is negative)");
    }
    for (Index cell = 0; cell < grid.size(); ++cell) {
      if (topology.has_boundary(cell)) boundary_cells.push_back(cell);
      if (topology.is_cut(cell)) cut_cells.push_back(cell);
    }
    rules_ = List<Slot>(boundary_cells.size());
    if (is_mapped()) check_map();
  }

  [[nodiscard]] bool is_mapped() const { return static_cast<bool>(map.jacobian); }

  [[nodiscard]] Point<Dim> physical(const Point<Dim>& x) const {
    return is_mapped() ? map.position(x) : x;
  }

  /// The rules of a cut or lined cell.
  [[nodiscard, gnu::noinline]] const CutCell<Dim>& cut_cell(Index cell) const {
    Slot& slot = rules_[std::lower_bound(boundary_cells.begin(), boundary_cells.end(), cell) -
                        boundary_cells.begin()];
    const std::lock_guard lock(slot.mutex);
    if (!slot.rules) slot.rules = cut_grid->cut_cell(cell);
    return *slot.rules;
  }

  /// How many cells have had their rules made.
  [[nodiscard]] Index cut_cells_made() const {
    return std::count_if(rules_.begin(), rules_.end(), [](Slot& slot) {
      const std::lock_guard lock(slot.mutex);
      return slot.rules.get() != nullptr;
    });
  }

  [[nodiscard, gnu::noinline]] double volume_fraction(Index cell) const {
    if (!topology.is_cut(cell)) return topology.has_material(cell) ? 1 : 0;
    return cut_cell(cell).volume() / volume(grid.cell(cell));
  }

  [[nodiscard, gnu::noinline]] bool touches(Index cell, Face face) const {
    return topology.is_cut(cell) ? cut_cell(cell).touches(face) : topology.has_material(cell);
  }

  /// Calls visit(neighbour) for each cell whose material meets this one's across a face.
  template <class Visit>
  void for_each_linked(Index cell, const IndexBox<3>& within, Visit&& visit) const {
    for (int axis = 0; axis < Dim; ++axis) {
      for (const Side side : {Side::lower, Side::upper}) {
        Index3 next = topology.cell_at(cell);
        next[topology.direction_of(axis)] += side == Side::lower ? -1 : 1;
        if (!contains(within, next)) continue;
        const Index neighbour = topology.flat_cell(next);
        const Side opposite = side == Side::lower ? Side::upper : Side::lower;
        if (topology.has_material(neighbour) && touches(cell, {axis, side}) &&
            touches(neighbour, {axis, opposite})) {
          visit(neighbour);
        }
      }
    }
  }

  /// The rule of a cell's material, with `order` Gauss points per direction on a full cell.
  void volume_rule(Index cell, int order, VolumeRule<Dim>& rule) const {
    rule.clear();
    if (topology.is_cut(cell)) return cut_cell(cell).volume_rule(rule);
    append_box_rule(grid.cell(cell), order, rule);
  }

  /// Appends the rule of the material part of a cell's face.
  void face_rule(Index cell, Face face, int order, List<WeightedPoint<Dim>>& points) const {
    if (topology.is_cut(cell)) return cut_cell(cell).face_rule(face, points);
    append_face_rule(grid.cell(cell), face, order, points);
  }

  Space<Dim> space;
  Grid<Dim> grid;
  Map<Dim> map;
  std::vector<std::string> boundary_names;
  Shared<const CutGrid<Dim>> cut_grid;
  Topology topology;
  List<Index> boundary_cells;  // cut or lined, ascending
  List<Index> cut_cells;       // ascending

 private:
  struct Slot {
    std::mutex mutex;
    Shared<const CutCell<Dim>> rules;
  };

  static Grid<Dim> grid_of(const Space<Dim>& spline_space) {
    Grid<Dim> result;
    for (int d = 0; d < Dim; ++d) result.breaks[d] = spline_space.basis(d).breakpoints();
    return result;
  }

  static CutSettings settings_of(const Space<Dim>& spline_space,
                                 const DomainOptions<Dim>& options) {
    check_cut_tolerance(options.tolerance);
    if (!options.map.position != !options.map.jacobian) {
      fail("the map has no ", options.map.position ? "jacobian" : "position", ": give both");
    }
    int degree = 0;
    for (int d = 0; d < Dim; ++d) degree = std::max(degree, spline_space.basis(d).degree());
    return {2 * degree, options.tolerance};
  }

  void check_map() const {
    Index cell = 0;
    while (cell < grid.size() && !topology.is_full(cell)) ++cell;
    if (cell < grid.size()) check_jacobian(map, to_brick(grid.cell(cell)));
  }

  mutable List<Slot> rules_;
};

}  // namespace cutspline::detail
