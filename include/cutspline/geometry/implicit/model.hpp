#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/geometry.hpp"
#include "cutspline/geometry/implicit/cell.hpp"
#include "cutspline/geometry/implicit/condition_check.hpp"
#include "cutspline/geometry/implicit/pieces.hpp"
#include "cutspline/geometry/implicit/tessellation.hpp"
#include "cutspline/geometry/implicit/watched_cell.hpp"

namespace cutspline::detail::implicit {

[[nodiscard]] inline Context make_context(Shared<const Solid> solid, const Brick& box, Index cells,
                                          CutSettings settings) {
  check_cut_tolerance(settings.tolerance);
  Precision precision{{}, settings.tolerance};
  for (int d = 0; d < 3; ++d) {
    // Not a whole number of roundings, which distances between coordinates could equal.
    precision.resolution[d] = 3.3 * epsilon * std::max(-box.lower[d], box.upper[d]);
    precision.trusted[d] = box.side(d) / (box.side(2) > 0 ? 16 : 128);
  }
  for (const LevelSet& set : solid->level_sets) set.function->check(set.frame, box, precision);
  // The fewer the cells, the more of the shape each may hold.
  const int budget = static_cast<int>(std::clamp<Index>(32768 / cells, 64, 4096));
  return {std::move(solid), box, precision, {settings.degree, settings.tolerance}, budget};
}

/// Blocks of cells are halved while the formula shrinks to the level sets that come near them, so
/// that a cell never hears of the others.
template <int Dim>
class ShapeGrid final : public CutGrid<Dim> {
 public:
  ShapeGrid(Shared<const Solid> solid, const Grid<Dim>& grid, CutSettings settings)
      : grid_(grid),
        counts_(grid.counts()),
        context_(make_context(std::move(solid), settings.whole_box(to_brick(grid.box())),
                              grid.size(), settings)),
        conditions_(context_.solid->level_sets),
        states_(grid.size(), CellState::exterior),
        window_(settings.window) {
    if constexpr (Dim == 3) twins_ = Twins::of(context_, grid);
    List<Block> blocks;
    halve(whole_box(counts_), context_.solid->formula, 256,
          [&](const IndexBox<Dim>& cells, const Formula& formula) {
            blocks.push_back({cells, formula, {}});
          });
    parallel_for(std::ssize(blocks), [&](Index i) { classify(blocks[i], settings.pieces); });
    if (window_ == nullptr) conditions_.finish(context_.box);
    for (Index cell = 0; cell < std::ssize(states_); ++cell) {
      if (!settings.wants(cell)) states_[cell] = CellState::exterior;
      if (states_[cell] >= CellState::lined) boundary_cells_.push_back(cell);
    }
    formulas_.resize(boundary_cells_.size());
    witnesses_.resize(boundary_cells_.size());
    pieces_.resize(boundary_cells_.size());
    has_voxels_.resize(boundary_cells_.size());
    for (Block& block : blocks) {
      for (Found& found : block.boundary) {
        const Index slot = slot_of(found.cell);
        formulas_[slot] = std::move(found.formula);
        witnesses_[slot] = std::move(found.witnesses);
        pieces_[slot] = std::move(found.pieces);
        has_voxels_[slot] = found.has_voxels;
      }
    }
  }

  [[nodiscard]] const List<CellState>& states() const override { return states_; }

  [[nodiscard]] Shared<const CutCell<Dim>> cut_cell(Index cell) const override {
    const Index slot = slot_of(cell);
    const MultiIndex<Dim> index = unflatten(cell, counts_);
    const Box<Dim> around = grid_.box(intersect(box_around(index, 1), whole_box(counts_)));
    const Brick box = to_brick(grid_.cell(index));
    if (witnesses_[slot].empty())
      return share<Cell<Dim>>(context_, box, to_brick(around), formulas_[slot],
                              twin_of(index, formulas_[slot]));
    return share<WatchedCell<Dim>>(context_, box, to_brick(around), formulas_[slot],
                                   witnesses_[slot]);
  }

  [[nodiscard]] CellPieces pieces(Index cell, bool locate) const override {
    if (!locate) return pieces_[slot_of(cell)];
    if (const Shared<const Voxels> voxels = voxels_in(cell)) return pieces_of(voxels, true);
    BoxSplitter<Dim> splitter(context_, Goal::zones);
    const Brick box = to_brick(grid_.cell(cell));
    witnesses_[slot_of(cell)].check(context_, box);
    return pieces_of(splitter, box, formulas_[slot_of(cell)], true);
  }

  void find_pairs(const SharedFace& face, List<PiecePair>& pairs) const override {
    if (Dim == 3 && find_voxel_pairs(face, pairs)) return;
    const int own = states_[face.cells[0]] == CellState::cut ? 0 : 1;
    const Brick box = to_brick(grid_.cell(face.cells[own]));
    FaceView view{face.axis, own == 0, (own == 0 ? box.upper : box.lower)[face.axis]};
    if (const Index other = face.cells[1 - own]; states_[other] == CellState::cut)
      view.outer_ratio = side_length(grid_.cell(other), face.axis) / box.side(face.axis);
    const auto piece_on = [&](int side, const Triple& x) {
      const CellPieces& found = *face.pieces[side];
      if (found.count == 1) return Holders{0, -1};
      if (has_voxels(face.cells[side]))
        return Holders{static_cast<const Voxels&>(*found.locator).holder(x), -1};
      return static_cast<const ZonedCell&>(*found.locator).holders(x);
    };
    const bool single = face.pieces[0]->count == 1 && face.pieces[1]->count == 1;
    Passage{box, formulas_[slot_of(face.cells[own])], view}.template find_pairs<Dim>(
        context_, single ? PieceOnSide() : piece_on, pairs);
  }

  [[nodiscard]] bool has_sheets() const override { return true; }

  [[nodiscard]] List<Index> pinched_cells() const override {
    List<Index> cells;
    for (std::size_t slot = 0; slot < pieces_.size(); ++slot) {
      if (pieces_[slot].is_pinched) cells.push_back(boundary_cells_[slot]);
    }
    return cells;
  }

  void tessellate(Index cell, int subdivisions, SimplexMesh<Dim>& mesh) const override {
    if (subdivisions < 1 || subdivisions > 256) {
      fail("the number of subdivisions is ", subdivisions, ": it must lie between 1 and 256");
    }
    const Brick box = to_brick(grid_.cell(cell));
    witnesses_[slot_of(cell)].check(context_, box);
    const Tessellation parts(context_, box, formulas_[slot_of(cell)], subdivisions);
    List<Index> numbers(parts.points.size(), -1);
    for (const Tessellation::Simplex& simplex : parts.simplices) {
      auto& corners = mesh.simplices.emplace_back();
      for (int k = 0; k <= Dim; ++k) {
        if (numbers[simplex[k]] < 0) {
          numbers[simplex[k]] = std::ssize(mesh.points);
          mesh.points.push_back(to_point<Dim>(parts.points[simplex[k]]));
        }
        corners[k] = numbers[simplex[k]];
      }
    }
  }

 private:
  struct Found {
    Index cell;
    Formula formula;
    Witnesses witnesses;
    CellPieces pieces = {};
    bool has_voxels = false;
  };

  struct Block {
    IndexBox<Dim> cells;
    Formula formula;
    List<Found> boundary;
  };

  [[nodiscard]] Index slot_of(Index cell) const {
    const auto place = std::lower_bound(boundary_cells_.begin(), boundary_cells_.end(), cell);
    if (place == boundary_cells_.end() || *place != cell) fail("cell ", cell, " is not cut");
    return place - boundary_cells_.begin();
  }

  [[nodiscard, gnu::noinline]] bool has_voxels(Index cell) const {
    return states_[cell] == CellState::cut && has_voxels_[slot_of(cell)];
  }

  /// Null unless it `has_voxels`.
  [[nodiscard, gnu::noinline]] Shared<const Voxels> voxels_in(Index cell) const {
    if (!has_voxels(cell)) return {};
    return voxels_of(context_, to_brick(grid_.cell(cell)), formulas_[slot_of(cell)]);
  }

  [[nodiscard, gnu::noinline]] static CellPieces pieces_of(const Shared<const Voxels>& voxels,
                                                           bool locate) {
    CellPieces result = voxels->pieces();
    if (locate || result.count > 1) result.locator = voxels;
    return result;
  }

  /// False if neither cell has voxels, or if a lining lies on a cell that must be examined.
  bool find_voxel_pairs(const SharedFace& face, List<PiecePair>& pairs) const {
    const std::array<bool, 2> has{has_voxels(face.cells[0]), has_voxels(face.cells[1])};
    if (!has[0] && !has[1]) return false;
    std::array<Shared<const Voxels>, 2> made;
    const auto voxels_on = [&](int side) -> const Voxels& {
      if (const PieceLocator* kept = face.pieces[side]->locator.get())
        return static_cast<const Voxels&>(*kept);
      if (!made[side]) made[side] = voxels_in(face.cells[side]);
      return *made[side];
    };
    const auto level_set_on = [&](int side) {
      return formulas_[slot_of(face.cells[side])].terms().back().value;
    };
    const int own = has[0] && (!has[1] || face.pieces[0]->count > 1) ? 0 : 1;
    const CellPieces& beyond = *face.pieces[1 - own];
    const bool is_full = states_[face.cells[1 - own]] != CellState::cut;
    const bool is_alike = has[1 - own] && level_set_on(0) == level_set_on(1);
    bool is_complete = true;
    PieceSearch search;
    voxels_on(own).visit_contacts(
        face.axis, own == 0, [&](int piece, const Triple& x, bool is_lining) {
          int other = 0;
          if (is_lining && !is_full) {
            is_complete = is_complete && is_alike;
            other = is_alike ? voxels_on(1 - own).holder(x) : -1;
          } else if (beyond.count > 1) {
            other = beyond.locator->nearest(x, search).piece;
          }
          if (other >= 0)
            pairs.push_back(own == 0 ? PiecePair{piece, other} : PiecePair{other, piece});
        });
    return is_complete;
  }

  /// Fills in the blocks that bounds decide, and calls visit on the rest once they have at most
  /// `size` cells. Blocks of two cells a side are the largest in which a callable is sampled.
  void halve(const IndexBox<Dim>& cells, const Formula& formula, Index size,
             CallbackView<void(const IndexBox<Dim>&, const Formula&)> visit) {
    if (window_ != nullptr && count(cells) <= 256 && !wants_any(cells)) return;
    const Brick box = to_brick(grid_.box(cells));
    int longest = 0;
    for (int d = 1; d < Dim; ++d) longest = cells[d].size() > cells[longest].size() ? d : longest;
    const List<LevelSet>& sets = context_.solid->level_sets;
    Formula rest;
    formula.prune(
        [&](int i) { return sets[i].function->quick_sign(sets[i].frame, box, context_.precision); },
        rest);
    if (rest.always() || rest.never()) return fill(cells, rest);
    if (count(cells) <= size && size > 1) return visit(cells, rest);
    if (cells[longest].size() > 2) {
      for (const bool upper : {false, true}) {
        IndexBox<Dim> half = cells;
        (upper ? half[longest].begin : half[longest].end) =
            cells[longest].begin + (cells[longest].size() + 2) / 4 * 2;
        halve(half, rest, size, visit);
      }
      return;
    }
    // Every callable is sampled, even if another decides the block, so that a NaN is reported.
    Formula sampled = rest;
    List<int> signs;
    sampled.for_each_leaf([&](Formula::Term& term) {
      const LevelSet& set = sets[term.value];
      signs.push_back(term.value);
      signs.push_back(set.function->sampled_sign(set.frame, box, context_.precision));
      conditions_.look(term.value, box, signs.back());
    });
    // On a small grid, each cell can afford samples of its own.
    if (grid_.size() <= 512) return visit(cells, rest);
    std::size_t next = 0;
    sampled.prune(
        [&](int i) {
          while (signs[next] != i) next += 2;
          return signs[next + 1];
        },
        rest);
    if (rest.always() || rest.never()) return fill(cells, rest);
    visit(cells, rest);
  }

  [[nodiscard, gnu::noinline]] bool wants_any(const IndexBox<Dim>& cells) const {
    bool any = false;
    for_each_index(cells, [&](const MultiIndex<Dim>& index) {
      any = any || window_->wanted[flatten(index, counts_)] != 0;
    });
    return any;
  }

  void fill(const IndexBox<Dim>& cells, const Formula& formula) {
    if (formula.never()) return;
    IndexBox<Dim> rows = cells;
    rows[0].end = rows[0].begin + 1;
    for_each_index(rows, [&](const MultiIndex<Dim>& first) {
      std::fill_n(&states_[flatten(first, counts_)], cells[0].size(), CellState::interior);
    });
  }

  void classify(Block& block, bool with_pieces) {
    BoxSplitter<Dim> search(context_, Goal::find_both);
    halve(block.cells, block.formula, 1, [&](const IndexBox<Dim>& cells, const Formula& formula) {
      for_each_index(cells, [&](const MultiIndex<Dim>& index) {
        const Index cell = flatten(index, counts_);
        if (window_ != nullptr && window_->wanted[cell] == 0) return;
        const Brick box = to_brick(grid_.cell(index));
        if (Dim == 3 && classify_voxels(cell, box, formula, with_pieces, block)) return;
        for (const Formula::Term& term : formula.terms()) {
          if (term.is_leaf()) conditions_.look(term.value, box, 0);
        }
        const auto classify_box = [&](const Brick& own) {
          return class_of(search, own, formula, with_pieces);
        };
        const Twin* twin = twin_of(index, formula);
        CellClass found = twin != nullptr ? twin->cell_class(classify_box) : classify_box(box);
        // A locator knows its own box only.
        if (twin != nullptr && found.pieces.count > 1)
          found.pieces = pieces_of(search, box, formula, false);
        states_[cell] = found.state;
        if (found.state >= CellState::lined)
          block.boundary.push_back(
              {cell, formula, {context_, box, formula}, std::move(found.pieces)});
      });
    });
  }

  [[nodiscard]] CellClass class_of(BoxSplitter<Dim>& search, const Brick& box,
                                   const Formula& formula, bool with_pieces) const {
    const Findings& found = search.run(box, formula);
    // A cell that stays in doubt counts as cut, so that its error is reported.
    if (found.error > 0 || (found.saw_material && found.output.saw_void))
      return {CellState::cut, with_pieces ? pieces_of(search, box, formula, false) : CellPieces{}};
    if (!found.saw_material) return {};
    return {found.near_boundary ? CellState::lined : CellState::interior};
  }

  [[nodiscard]] CellPieces pieces_of(BoxSplitter<Dim>& splitter, const Brick& box,
                                     const Formula& formula, bool locate) const {
    CellPieces found =
        ZonedCell::pieces_of<Dim>(context_, splitter.zones_of(box, formula), box, locate);
    found.is_pinched = !splitter.pinches.empty();
    return found;
  }

  [[nodiscard]] const Twin* twin_of(const MultiIndex<Dim>& index, const Formula& formula) const {
    if constexpr (Dim == 3) {
      if (twins_) return twins_->find(index, formula);
    }
    return nullptr;
  }

  /// False if the cell has no voxels that settle its class.
  bool classify_voxels(Index cell, const Brick& box, const Formula& formula, bool with_pieces,
                       Block& block) {
    const Shared<const Voxels> voxels = voxels_of(context_, box, formula);
    const std::optional<CellState> state = voxels ? voxels->state() : std::nullopt;
    if (!state) return false;
    states_[cell] = *state;
    if (*state == CellState::cut) {
      block.boundary.push_back(
          {cell, formula, {}, with_pieces ? pieces_of(voxels, false) : CellPieces{}, true});
    }
    return true;
  }

  Grid<Dim> grid_;
  MultiIndex<Dim> counts_;
  Context context_;
  ConditionCheck conditions_;
  Shared<Twins> twins_;
  List<CellState> states_;
  const Window* window_;        // during construction
  List<Index> boundary_cells_;  // cut or lined, ascending
  List<Formula> formulas_;      // theirs
  List<Witnesses> witnesses_;   // likewise
  List<CellPieces> pieces_;     // likewise
  List<bool> has_voxels_;       // likewise
};

template <int Dim>
class ShapeModel final : public GeometryModel<Dim> {
 public:
  explicit ShapeModel(Shared<const Solid> solid) : solid_(std::move(solid)) {}

  [[nodiscard]] Shared<const CutGrid<Dim>> cut(const Grid<Dim>& grid,
                                               CutSettings settings) const override {
    return share<ShapeGrid<Dim>>(solid_, grid, settings);
  }

  [[nodiscard]] std::vector<std::string> boundary_names() const override {
    std::vector<std::string> names;
    names.reserve(solid_->level_sets.size());
    for (const LevelSet& set : solid_->level_sets) names.push_back(set.name);
    return names;
  }

 private:
  Shared<const Solid> solid_;
};

}  // namespace cutspline::detail::implicit
