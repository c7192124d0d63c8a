#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/analysis/attached_part.hpp"
#include "cutspline/domain/bodies.hpp"
#include "cutspline/domain/boundary_rule.hpp"
#include "cutspline/geometry/drawing.hpp"
#include "cutspline/geometry/thinned_grid.hpp"

namespace cutspline {
namespace detail {

/// A domain's geometry without some of its bodies. It serves the domain's own grid, and windows on
/// finer levels of that.
template <int Dim>
class ThinnedModel final : public GeometryModel<Dim> {
 public:
  ThinnedModel(const DomainData<Dim>& domain, Shared<const ThinnedGrid<Dim>> thinned)
      : whole_(domain.geometry), space_(domain.space), thinned_(std::move(thinned)) {}

  [[nodiscard]] Shared<const CutGrid<Dim>> cut(const Grid<Dim>& grid,
                                               CutSettings settings) const override {
    if (settings.window == nullptr) return thinned_;
    const Shared<const CutGrid<Dim>> all = data_of(whole_).cut(grid, settings);
    const auto kept = share<ThinnedGrid<Dim>>(all);
    for (const Index cell : material_cells(*all)) {
      const Triple centre = to_brick(grid.cell(cell)).centre();
      Index parent = 0;
      for (int d = Dim - 1; d >= 0; --d)
        parent = parent * space_.basis(d).cell_count() + space_.basis(d).cell_of(centre[d]);
      if (!thinned_->is_thinned(parent)) continue;
      List<int> numbers;
      for (int next = 0; const Triple& x : points_in_pieces(*all, cell, centre))
        numbers.push_back(thinned_->keeps(parent, x) ? next++ : -1);
      kept->thin(cell, std::move(numbers));
    }
    return kept;
  }

  [[nodiscard]] std::vector<std::string> boundary_names() const override {
    return data_of(whole_).boundary_names();
  }

 private:
  [[nodiscard]] static List<Triple> points_in_pieces(const CutGrid<Dim>& grid, Index cell,
                                                     const Triple& centre) {
    if (grid.states()[cell] != CellState::cut) return {centre};
    const CellPieces pieces = grid.pieces(cell, true);
    VolumeRule<Dim> rule;
    grid.cut_cell(cell)->volume_rule(rule);
    List<Triple> points(pieces.count, centre);
    List<double> weights(pieces.count);
    PieceSearch search{.in_material = true};
    for_each_point(rule, 1, [&](const Point<Dim>& x, double weight) {
      const int piece = pieces.locator->nearest(to_triple(x), search).piece;
      if (weight > weights[piece]) points[piece] = to_triple(x);
      weights[piece] = std::max(weights[piece], weight);
    });
    return points;
  }

  Geometry<Dim> whole_;
  Space<Dim> space_;
  Shared<const ThinnedGrid<Dim>> thinned_;
};

template <int Dim>
[[nodiscard]] Speck<Dim> speck_of(const DomainData<Dim>& domain, const List<Index>& pieces) {
  const PieceGraph& graph = domain.true_pieces();
  Speck<Dim> speck;
  VolumeRule<Dim> rule;
  for (const Index piece : pieces) {
    const Index cell = graph.cell_of(piece);
    domain.volume_rule(cell, 1, rule);
    List<WeightedPoint<Dim>> points;
    for_each_point(rule, 1,
                   [&](const Point<Dim>& x, double weight) { points.push_back({x, weight}); });
    domain.keep_on(graph, piece, points);
    for (const WeightedPoint<Dim>& point : points) {
      speck.volume += point.weight;
      speck.centroid +=
          point.weight / (speck.volume > 0 ? speck.volume : 1) * (point.position - speck.centroid);
    }
  }
  return speck;
}

template <int Dim>
[[nodiscard]] List<bool> supported_bodies(const DomainData<Dim>& domain, const Bodies& bodies,
                                          const std::vector<Boundary<Dim>>& supports) {
  const PieceGraph& graph = domain.true_pieces();
  List<bool> is_supported(bodies.size());
  List<SurfacePoint<Dim>> points;
  for (const Boundary<Dim>& support : supports) {
    const BoundaryRule<Dim> rule(domain, support);
    for (const Index cell : rule.cells()) {
      for (int k = 0; k < graph.count_in(cell); ++k) {
        bool& known = is_supported[bodies.of_piece[graph.piece(cell, k)]];
        if (known) continue;
        rule.points(cell, points);
        domain.keep_on(graph, graph.piece(cell, k), points);
        known = !points.empty();
      }
    }
  }
  return is_supported;
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
AttachedPart<Dim> attached_part(const Domain<Dim>& domain,
                                const std::vector<Boundary<Dim>>& supports) {
  using namespace detail;
  const DomainData<Dim>& data = data_of(domain);
  const PieceGraph& graph = data.true_pieces();
  const Bodies bodies(data.topology, graph);
  const List<bool> is_kept = supported_bodies(data, bodies, supports);
  if (std::ranges::count(is_kept, true) == 0)
    fail("no support lies on the material, so none of it is attached");
  std::vector<Speck<Dim>> dropped;
  for (Index body = 0; body < bodies.size(); ++body) {
    if (!is_kept[body]) dropped.push_back(speck_of(data, bodies.pieces[body]));
  }
  if (dropped.empty()) return {domain, {}};
  std::ranges::sort(dropped, std::greater(), &Speck<Dim>::volume);

  const auto thinned = share<ThinnedGrid<Dim>>(data.cut_grid);
  for (Index cell = 0; cell < data.grid.size(); ++cell) {
    if (!data.topology.has_material(cell)) continue;
    List<int> numbers;
    for (int k = 0, next = 0; k < graph.count_in(cell); ++k)
      numbers.push_back(is_kept[bodies.of_piece[graph.piece(cell, k)]] ? next++ : -1);
    thinned->thin(cell, std::move(numbers));
  }
  DomainOptions<Dim> options;
  options.map = data.map;
  options.tolerance = data.tolerance;
  options.copies = data.topology.has_copies() || data.split_functions.empty();
  const Geometry<Dim> geometry(share<const ThinnedModel<Dim>>(data, thinned));
  return {{data.space, geometry, options}, std::move(dropped)};
}

}  // namespace cutspline
