#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <vector>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/domain/boundary_rule.hpp"
#include "cutspline/forms/integrand.hpp"

namespace cutspline::detail {

/// An outer function's coefficient as a sum over the functions on a stable piece of a cell.
struct Extension {
  Index piece;
  std::array<CellValues, 3> factors;

  /// Calls visit(function number, weight), numbers ascending.
  [[gnu::noinline]] void for_each_share(const Topology& topology,
                                        CallbackView<void(Index, double)> visit) const {
    const IndexBox<3> box = topology.functions_on(topology.cell_at(topology.pieces.cell_of(piece)));
    const int chart = topology.chart_of(piece);
    for (int further = 0; further < (chart == 0 ? 1 : 2); ++further) {
      for_each_index(box, [&](const Index3& function) {
        double weight = 1;
        for (int d = 0; d < 3; ++d) weight *= factors[d][function[d] - box[d].begin];
        if (weight == 0) return;
        const Index number = topology.number(function, chart);
        if ((number >= topology.first_copies()) == (further == 1)) visit(number, weight);
      });
    }
  }
};

[[nodiscard]] inline Extension extension_from(const Topology& topology, Index piece,
                                              const Index3& function) {
  const Index3 cell = topology.cell_at(topology.pieces.cell_of(piece));
  Extension result{piece, {}};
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

/// Finds the functions with too little material, and the pieces to extend them from: in the volume,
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
        known_(domain.cut_cells.size() + topology_.pieces.further_count()) {}

  /// Nothing for an inner function or copy. Nothing either for an outer one whose material falls
  /// apart within the face, or has no stable piece nearby: it stays an unknown of its own.
  [[nodiscard]] std::optional<Extension> operator()(Index number) const {
    const Index3 function = topology_.function_at(number);
    const IndexBox<3> support = intersect(topology_.support(function), region_);
    if (topology_.slot_of(function) < 0 && topology_.full_cells_in(support) > 0) return {};
    List<Index> pieces;
    topology_.list_pieces_of(number, pieces);
    for (const Index piece : pieces) {
      if (topology_.is_full(cell_of(piece)) && contains(region_, index_of(piece))) return {};
    }
    pieces.erase_if([&](Index piece) {
      return !contains(region_, index_of(piece)) || (face_ && !(fraction(piece) > 0));
    });
    if (pieces.empty()) return {};
    for (const Index piece : pieces) {
      if (is_stable(piece)) return {};
    }
    // In the volume, a copy's pieces are connected by the way that copies are made.
    const bool may_be_apart = face_ || !(topology_.has_copies() || domain_.split_functions.empty());
    if (may_be_apart && reachable({pieces[0]}, support).size() < pieces.size()) return {};

    for (const Index reach : {1, 3}) {
      IndexBox<3> near = support;
      for (Range& range : near) range = {range.begin - reach, range.end + reach};
      List<Index3> found;
      // A sliver may follow another copy of its function only if the two join next to the support,
      // as at the rim of a hole. Otherwise a gap lies between them.
      const IndexBox<3> barred =
          reach > 1 && topology_.slot_of(function) >= 0 ? support : IndexBox<3>{};
      // Those of the support are known not to be stable.
      const List<Index> reached = reachable(pieces, intersect(near, region_), barred);
      for (std::size_t k = pieces.size(); k < reached.size(); ++k)
        found.push_back(distance(function, reached[k]));
      // Nearest first, since it takes quadrature to know whether a piece is stable.
      for (; !found.empty(); found.pop_back()) {
        Index3& nearest = *std::min_element(found.begin(), found.end());
        const Index piece =
            topology_.pieces.piece(nearest[2] / most_in_cell, nearest[2] % most_in_cell);
        if (is_stable(piece)) return extension_from(topology_, piece, function);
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

  static constexpr Index most_in_cell = Index{1} << 24;

  [[nodiscard]] Index cell_of(Index piece) const { return topology_.pieces.cell_of(piece); }
  [[nodiscard, gnu::noinline]] Index3 index_of(Index piece) const {
    return topology_.cell_at(cell_of(piece));
  }

  [[nodiscard, gnu::noinline]] Known& known(Index piece) const {
    const List<Index>& cut = domain_.cut_cells;
    if (piece != cell_of(piece))
      return known_[std::ssize(known_) - (topology_.pieces.size() - piece)];
    return known_[std::lower_bound(cut.begin(), cut.end(), piece) - cut.begin()];
  }

  [[nodiscard, gnu::noinline]] double fraction(Index piece) const {
    const Index cell = cell_of(piece);
    if (!topology_.is_cut(cell)) return domain_.volume_fraction(piece);
    std::atomic<double>& own = known(piece).fraction;
    if (own < 0 && !face_) own = domain_.volume_fraction(piece);
    if (own < 0 && face_) {
      List<WeightedPoint<Dim>> points;
      domain_.cut_cell(cell).face_rule(*face_, points);
      domain_.keep_on(topology_.pieces, piece, points);
      const Box<Dim> box = domain_.grid.cell(cell);
      double area = 0;
      for (const WeightedPoint<Dim>& point : points) area += point.weight;
      own = area * side_length(box, face_->axis) / volume(box);
    }
    return own;
  }

  /// At least half as full as any piece that its material reaches next to it. In bulk material that
  /// is half a cell; a thin wall gets stable pieces of its own.
  [[nodiscard]] bool is_stable(Index piece) const {
    constexpr double half = 0.5 - 1e-9;
    const double own = fraction(piece);
    if (!topology_.is_cut(cell_of(piece)) || own >= half) return own > 0;
    std::atomic<std::int8_t>& stable = known(piece).stable;
    if (stable < 0) {
      double most = 0;
      const IndexBox<3> near = intersect(box_around(index_of(piece), 1), region_);
      for (const Index other : reachable({piece}, near)) most = std::max(most, fraction(other));
      stable = own > 0 && own >= half * most ? 1 : 0;
    }
    return stable == 1;
  }

  /// The pieces, and those that material links them to inside a box and outside another.
  [[nodiscard, gnu::noinline]] List<Index> reachable(List<Index> pieces, const IndexBox<3>& within,
                                                     const IndexBox<3>& barred = {}) const {
    List<std::uint8_t> seen(count(within));
    List<Index> further;
    const auto is_new = [&](Index piece, const Index3& index) {
      if (piece != cell_of(piece)) {
        const Index known = std::ssize(further);
        return position_in(further, piece) == known;
      }
      Index place = 0;
      for (int d = 0; d < 3; ++d) place = place * within[d].size() + index[d] - within[d].begin;
      return std::exchange(seen[place], 1) == 0;
    };
    for (const Index piece : pieces) is_new(piece, index_of(piece));
    for (std::size_t k = 0; k < pieces.size(); ++k) {
      topology_.pieces.for_each_linked(pieces[k], [&](Index next) {
        const Index3 index = index_of(next);
        if (!contains(within, index) || contains(barred, index) || !is_new(next, index)) return;
        if (!face_ || fraction(next) > 0) pieces.push_back(next);
      });
    }
    return pieces;
  }

  /// How far the function lies from the cell's own functions: from the nearest, then from the
  /// middle. The cell and the piece's place in it come third.
  [[nodiscard]] Index3 distance(const Index3& function, Index piece) const {
    const IndexBox<3> box = topology_.functions_on(index_of(piece));
    Index outside = 0;
    Index off_centre = 0;
    for (int d = 0; d < 3; ++d) {
      const Index below = box[d].begin - function[d];
      const Index above = function[d] - box[d].end + 1;
      outside += std::max({below, above, Index{0}});
      off_centre += (below - above) * (below - above);
    }
    return {outside, off_centre,
            cell_of(piece) * most_in_cell + topology_.pieces.place_in_cell(piece)};
  }

  const DomainData<Dim>& domain_;
  const Topology& topology_;
  std::optional<Face> face_;
  IndexBox<3> region_;
  mutable List<Known> known_;
};

}  // namespace cutspline::detail
