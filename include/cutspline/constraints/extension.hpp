#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <vector>

#include "cutspline/core/list.hpp"
#include "cutspline/domain/boundary_rule.hpp"

namespace cutspline::detail {

/// An outer function's coefficient as a sum over the functions of a stable cell.
struct Extension {
  Index3 cell;
  std::array<CellValues, 3> factors;

  /// Calls visit(function number, weight), numbers ascending.
  template <class Visit>
  void for_each_share(const Topology& topology, Visit&& visit) const {
    const IndexBox<3> box = topology.functions_on(cell);
    for_each_index(box, [&](const Index3& function) {
      double weight = 1;
      for (int d = 0; d < 3; ++d) weight *= factors[d][function[d] - box[d].begin];
      if (weight != 0) visit(topology.number(function), weight);
    });
  }
};

[[nodiscard]] inline Extension extension_from(const Topology& topology, const Index3& cell,
                                              const Index3& function) {
  Extension result{cell, {}};
  for (int d = 0; d < 3; ++d) {
    const Direction& line = topology.directions[d];
    if (line.support[function[d]].contains(cell[d])) {
      result.factors[d][function[d] - line.first[cell[d]]] = 1;
    } else {
      result.factors[d] = blossom(line.basis, cell[d], &line.basis.knots()[function[d] + 1]);
    }
  }
  return result;
}

/// Finds the functions with too little material, and the cells to extend them from: in the volume,
/// or within one face of the box. It looks only near the function asked about, from any thread.
template <int Dim>
class Extender {
 public:
  explicit Extender(const DomainData<Dim>& domain, std::optional<Face> face = {})
      : domain_(domain),
        topology_(domain.topology),
        face_(face),
        region_(face ? layer_at(topology_, topology_.cell_counts, *face)
                     : whole_box(topology_.cell_counts)),
        known_(domain.cut_cells.size()) {}

  /// Nothing for an inner function. Nothing either for an outer one whose material falls apart
  /// within its support, or has no stable cell nearby: it stays an unknown of its own.
  [[nodiscard]] std::optional<Extension> operator()(const Index3& function) const {
    const IndexBox<3> support = intersect(topology_.support(function), region_);
    if (topology_.full_cells_in(support) > 0) return {};
    List<Index> cells;
    for_each_index(support, [&](const Index3& cell) {
      if (fraction(topology_.flat_cell(cell)) > 0) cells.push_back(topology_.flat_cell(cell));
    });
    if (cells.empty()) return {};
    for (const Index cell : cells) {
      if (is_stable(cell)) return {};
    }
    if (reachable({cells[0]}, support).size() < cells.size()) return {};

    for (const Index reach : {1, 3}) {
      IndexBox<3> near = support;
      for (Range& range : near) range = {range.begin - reach, range.end + reach};
      List<Index3> found;
      for (const Index cell : reachable(cells, intersect(near, region_)))
        found.push_back(distance(function, cell));
      // Nearest first, since it takes quadrature to know whether a cell is stable.
      for (; !found.empty(); found.pop_back()) {
        Index3& nearest = *std::min_element(found.begin(), found.end());
        if (is_stable(nearest[2]))
          return extension_from(topology_, topology_.cell_at(nearest[2]), function);
        nearest = found.back();
      }
    }
    return {};
  }

 private:
  struct Known {
    std::atomic<double> fraction = -1;
    std::atomic<std::int8_t> stable = -1;
  };

  [[nodiscard]] Known& known(Index cell) const {
    const List<Index>& cut = domain_.cut_cells;
    return known_[std::lower_bound(cut.begin(), cut.end(), cell) - cut.begin()];
  }

  [[nodiscard]] double fraction(Index cell) const {
    if (!face_ || !topology_.is_cut(cell)) return domain_.volume_fraction(cell);
    if (known(cell).fraction < 0) {
      List<WeightedPoint<Dim>> points;
      domain_.cut_cell(cell).face_rule(*face_, points);
      const Box<Dim> box = domain_.grid.cell(cell);
      double area = 0;
      for (const WeightedPoint<Dim>& point : points) area += point.weight;
      known(cell).fraction = area * side_length(box, face_->axis) / volume(box);
    }
    return known(cell).fraction;
  }

  /// At least half as full as any cell that its material reaches next to it. In bulk material that
  /// is half a cell; a thin wall gets stable cells of its own.
  [[nodiscard]] bool is_stable(Index cell) const {
    constexpr double half = 0.5 - 1e-9;
    if (!topology_.is_cut(cell) || fraction(cell) >= half) return fraction(cell) > 0;
    if (known(cell).stable < 0) {
      double most = 0;
      const IndexBox<3> near = intersect(box_around(topology_.cell_at(cell), 1), region_);
      for (const Index other : reachable({cell}, near)) most = std::max(most, fraction(other));
      known(cell).stable = fraction(cell) > 0 && fraction(cell) >= half * most ? 1 : 0;
    }
    return known(cell).stable == 1;
  }

  /// The cells, and those that material links them to inside a box.
  [[nodiscard]] List<Index> reachable(List<Index> cells, const IndexBox<3>& within) const {
    List<std::uint8_t> seen(count(within));
    const auto is_new = [&](Index cell) {
      const Index3 index = topology_.cell_at(cell);
      Index place = 0;
      for (int d = 0; d < 3; ++d) place = place * within[d].size() + index[d] - within[d].begin;
      return std::exchange(seen[place], 1) == 0;
    };
    for (const Index cell : cells) is_new(cell);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      domain_.for_each_linked(cells[k], within, [&](Index next) {
        if (is_new(next) && (!face_ || fraction(next) > 0)) cells.push_back(next);
      });
    }
    return cells;
  }

  /// How far the function lies from the cell's own functions: from the nearest, then from the
  /// middle. The cell itself comes third.
  [[nodiscard]] Index3 distance(const Index3& function, Index cell) const {
    const IndexBox<3> box = topology_.functions_on(topology_.cell_at(cell));
    Index outside = 0;
    Index off_centre = 0;
    for (int d = 0; d < 3; ++d) {
      const Index below = box[d].begin - function[d];
      const Index above = function[d] - box[d].end + 1;
      outside += std::max({below, above, Index{0}});
      off_centre += (below - above) * (below - above);
    }
    return {outside, off_centre, cell};
  }

  const DomainData<Dim>& domain_;
  const Topology& topology_;
  std::optional<Face> face_;
  IndexBox<3> region_;
  mutable List<Known> known_;
};

}  // namespace cutspline::detail
