#pragma once

#include <algorithm>

#include "cutspline/domain/domain.hpp"
#include "cutspline/refinement/forest.hpp"

namespace cutspline::detail {

/// A patch's cells, as their sources have them.
template <int Dim>
class LentGrid final : public CutGrid<Dim> {
 public:
  using Lender = typename DomainData<Dim>::Lender;

  LentGrid(const CutGrid<Dim>& base, Index cells) : base_(base), states_(cells) {}

  /// Cells must come in ascending order.
  void add(Index cell, const Lender& lender) {
    states_[cell] = lender.domain->topology.states[lender.cell];
    if (!lender.domain->topology.has_boundary(lender.cell)) return;
    cells_.push_back(cell);
    lenders.push_back(lender);
  }

  [[nodiscard]] const List<CellState>& states() const override { return states_; }

  [[nodiscard]] Shared<const CutCell<Dim>> cut_cell(Index cell) const override {
    return grid_of(cell).cut_cell(lender_of(cell).cell);
  }

  [[nodiscard]] CellPieces pieces(Index cell, bool locate) const override {
    return grid_of(cell).pieces(lender_of(cell).cell, locate);
  }

  void find_pairs(const SharedFace& /*face*/, List<PiecePair>& /*pairs*/) const override {
    fail<Error>("a patch has its links from the forest");
  }

  void tessellate(Index cell, int subdivisions, SimplexMesh<Dim>& mesh) const override {
    grid_of(cell).tessellate(lender_of(cell).cell, subdivisions, mesh);
  }

  void tessellate_solid(Index cell, int subdivisions, SimplexMesh<Dim>& mesh) const override {
    grid_of(cell).tessellate_solid(lender_of(cell).cell, subdivisions, mesh);
  }

  [[nodiscard]] bool tessellates_surface() const override { return base_.tessellates_surface(); }
  [[nodiscard]] bool has_sheets() const override { return base_.has_sheets(); }

  List<Lender> lenders;  // of the cut and lined cells

 private:
  [[nodiscard]] const Lender& lender_of(Index cell) const {
    return lenders[std::lower_bound(cells_.begin(), cells_.end(), cell) - cells_.begin()];
  }

  [[nodiscard]] const CutGrid<Dim>& grid_of(Index cell) const {
    return *lender_of(cell).domain->cut_grid;
  }

  const CutGrid<Dim>& base_;
  List<CellState> states_;
  List<Index> cells_;
};

/// Makes the patch of some unrefined cells of one level.
template <int Dim>
class PatchMaker {
 public:
  PatchMaker(const Shared<const Forest<Dim>>& forest, int l, const List<Index3>& cells)
      : forest_(forest),
        l_(l),
        level_(forest->levels[l]),
        box_(bounds(cells)),
        space_(forest->window(l, box_, forest->base().topology.highest_degree())),
        counts_{box_[0].size(), box_[1].size(), box_[2].size()} {
    for (const Index3& cell : cells) members.push_back({place_of(cell), level_.find(cell)});
    std::sort(members.begin(), members.end());
  }

  [[nodiscard]] Domain<Dim> make() const {
    const DomainData<Dim>& base = forest_->base();
    const auto grid = share<LentGrid<Dim>>(*base.cut_grid, product(counts_));
    for (const auto [place, number] : members) {
      const ForestLevel::Cell& cell = level_.cells[number];
      grid->add(place, {forest_->sources[cell.source].get(), cell.place});
    }
    const Index3 corner{box_[0].begin, box_[1].begin, box_[2].begin};
    const auto fullest = [forest = forest_.get(), l = l_, corner, counts = counts_](Index place,
                                                                                    int k) {
      const ForestLevel& level = forest->levels[l];
      Index3 index = unflatten(place, counts);
      for (int d = 0; d < 3; ++d) index[d] += corner[d];
      const ForestLevel::Cell& cell = level.cells[level.find(index)];
      double most = 0;
      for (int own = std::max(k, 0); own < (k < 0 ? cell.piece_count : k + 1); ++own) {
        level.for_each_linked(cell.first_piece + own,
                              [&](int next) { most = std::max(most, forest->fraction(l, next)); });
      }
      return most;
    };
    using Patch = typename DomainData<Dim>::Patch;
    const auto patch =
        share<const Patch>(Patch{&base, l_, corner, grid->lenders, fullest, forest_.owner()});
    return Domain<Dim>(
        DomainParts<Dim>{share<const DomainData<Dim>>(space_, grid, graph(grid->states()), patch)});
  }

  List<std::array<Index, 2>> members;  // each cell's flat index in the patch, and its number

 private:
  [[nodiscard]] static IndexBox<3> bounds(const List<Index3>& cells) {
    IndexBox<3> box;
    for (const Index3& cell : cells) box = hull(box, box_around(cell));
    return box;
  }

  [[nodiscard]] Index place_of(const Index3& cell) const {
    return flatten(
        Index3{cell[0] - box_[0].begin, cell[1] - box_[1].begin, cell[2] - box_[2].begin}, counts_);
  }

  [[nodiscard]] PieceGraph graph(const List<CellState>& states) const {
    List<std::uint8_t> full(states.size());
    for (const auto [place, number] : members)
      full[place] = states[place] != CellState::cut ? 1 : 0;
    PieceGraph result(counts_, full);
    for (const auto [place, number] : members)
      result.divide(place, level_.cells[number].piece_count);
    for (const std::array<Index, 2>& member : members) {
      const Index place = member[0];
      const ForestLevel::Cell& cell = level_.cells[member[1]];
      for (int k = 0; k < cell.piece_count; ++k) {
        level_.for_each_linked(cell.first_piece + k, [&](int other) {
          const ForestLevel::Cell& next = level_.cell_of(other);
          const Index beyond = place_of(next.index);
          if (other > cell.first_piece + k || states[beyond] == CellState::exterior) return;
          if (k == 0 && other == next.first_piece)
            return result.link_across(place, 1U << face_towards(cell.index, next.index));
          result.link(result.piece(place, k), result.piece(beyond, other - next.first_piece));
        });
      }
    }
    return result;
  }

  Shared<const Forest<Dim>> forest_;
  int l_;
  const ForestLevel& level_;
  IndexBox<3> box_;
  Space<Dim> space_;
  Index3 counts_;
};

}  // namespace cutspline::detail
