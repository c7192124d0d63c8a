#pragma once

#include <algorithm>
#include <span>
#include <utility>

#include "cutspline/geometry/geometry.hpp"

namespace cutspline::detail {

/// The pieces of one cell that are kept, numbered anew.
class KeptPieces final : public PieceLocator {
 public:
  /// `numbers` are the new ones by old piece, and -1 for those that go.
  KeptPieces(CellPieces old_pieces, List<int> numbers)
      : old(std::move(old_pieces)), numbers_(std::move(numbers)) {}

  [[nodiscard]] int number(int old_piece) const { return numbers_[old_piece]; }
  [[nodiscard]] int count() const { return 1 + *std::ranges::max_element(numbers_); }

  [[nodiscard]] bool has(const Triple& x) const {
    PieceSearch search;
    return numbers_[old.locator->nearest(x, search).piece] >= 0;
  }

  [[nodiscard]] NearestPiece nearest(const Triple& x, PieceSearch& search) const override {
    PieceSearch own{search.in_material, search.skipped < 0 ? -1 : old_number(search.skipped),
                    search.hint};
    NearestPiece found = old.locator->nearest(x, own);
    if (numbers_[found.piece] < 0) found = old.locator->nearest(x, own = {.skipped = found.piece});
    if (numbers_[found.piece] < 0 || numbers_[found.piece] == search.skipped) return {};
    search.hint = own.hint;
    return {numbers_[found.piece], found.distance};
  }

  [[nodiscard]] bool is_crumb(int piece, Triple& place) const override {
    return old.locator->is_crumb(old_number(piece), place);
  }

  CellPieces old;

 private:
  [[nodiscard]] int old_number(int piece) const {
    return static_cast<int>(std::ranges::find(numbers_, piece) - numbers_.begin());
  }

  List<int> numbers_;
};

/// Passes on the sheets of the kept pieces.
class KeptSheets final : public SheetVisitor, private Sheet {
 public:
  KeptSheets(const KeptPieces& kept, SheetVisitor& next) : kept_(kept), next_(next) {}

  void visit(Sheet& sheet) override {
    static_cast<Sheet&>(*this) = sheet;
    whole_ = &sheet;
    next_.visit(*this);
  }

  void visit_flat(std::span<const Triple> corners, const Triple& normal) override {
    Triple sum{};
    for (const Triple& corner : corners) sum += corner;
    if (kept_.has(sum / static_cast<double>(corners.size()))) next_.visit_flat(corners, normal);
  }

 private:
  void enter(double u, List<Span>& spans) override {
    whole_->enter(u, spans);
    spans.erase_if(
        [&](const Span& span) { return !kept_.has(at((span[0] + span[1]) / 2).position); });
  }

  [[nodiscard]] SurfaceSample at(double v) override { return whole_->at(v); }

  const KeptPieces& kept_;
  SheetVisitor& next_;
  Sheet* whole_ = nullptr;
};

/// A cut cell without some of its pieces.
template <int Dim>
class ThinnedCell final : public CutCell<Dim> {
 public:
  ThinnedCell(Shared<const CutCell<Dim>> whole, const KeptPieces& kept)
      : whole_(std::move(whole)), kept_(kept) {}

  void volume_rule(VolumeRule<Dim>& rule) const override {
    VolumeRule<Dim> all;
    whole_->volume_rule(all);
    for (const Segment<Dim>& segment : all.segments) {
      if (kept_.has(middle_of(segment))) rule.segments.push_inline(segment);
    }
    keep(all.points, rule.points);
  }

  void surface_rule(List<SurfacePoint<Dim>>& points) const override {
    List<SurfacePoint<Dim>> all;
    whole_->surface_rule(all);
    keep(all, points);
  }

  void face_rule(Face face, List<WeightedPoint<Dim>>& points) const override {
    List<WeightedPoint<Dim>> all;
    whole_->face_rule(face, all);
    keep(all, points);
  }

  bool visit_sheets(const Face* face, SheetVisitor& visitor) const override {
    KeptSheets filter(kept_, visitor);
    return whole_->visit_sheets(face, filter);
  }

  [[nodiscard]] bool touches(Face face) const override {
    List<WeightedPoint<Dim>> points;
    face_rule(face, points);
    return !points.empty();
  }

  [[nodiscard]] double volume() const override {
    VolumeRule<Dim> rule;
    volume_rule(rule);
    return rule.volume();
  }

  [[nodiscard]] RuleError error() const override { return whole_->error(); }
  [[nodiscard]] RuleError known_error() const override { return whole_->known_error(); }
  [[nodiscard]] List<Triple> joined_pinches() const override { return whole_->joined_pinches(); }

 private:
  template <class Item>
  void keep(const List<Item>& all, List<Item>& points) const {
    for (const Item& point : all) {
      if (kept_.has(to_triple(point.position))) points.push_inline(point);
    }
  }

  Shared<const CutCell<Dim>> whole_;
  const KeptPieces& kept_;
};

/// A cut grid without some of its connected bodies.
template <int Dim>
class ThinnedGrid final : public CutGrid<Dim> {
 public:
  explicit ThinnedGrid(Shared<const CutGrid<Dim>> whole)
      : whole_(std::move(whole)), states_(whole_->states()) {}

  /// `numbers` are as for `KeptPieces`. Cells must come in ascending order.
  void thin(Index cell, List<int> numbers) {
    if (std::ranges::min(numbers) >= 0) return;
    if (std::ranges::max(numbers) < 0) {
      states_[cell] = CellState::exterior;
      return;
    }
    mixed_cells_.push_back(cell);
    kept_.push_back(share<const KeptPieces>(whole_->pieces(cell, true), std::move(numbers)));
  }

  /// Whether a cell has lost some of its material, or all.
  [[nodiscard]] bool is_thinned(Index cell) const {
    return states_[cell] == CellState::exterior || kept_in(cell);
  }

  /// For a point of the material that such a cell had.
  [[nodiscard]] bool keeps(Index cell, const Triple& x) const {
    return states_[cell] != CellState::exterior && kept_in(cell)->has(x);
  }

  [[nodiscard]] const List<CellState>& states() const override { return states_; }

  [[nodiscard]] Shared<const CutCell<Dim>> cut_cell(Index cell) const override {
    const Shared<const KeptPieces> kept = kept_in(cell);
    if (!kept) return whole_->cut_cell(cell);
    return share<const ThinnedCell<Dim>>(whole_->cut_cell(cell), *kept);
  }

  [[nodiscard]] CellPieces pieces(Index cell, bool locate) const override {
    const Shared<const KeptPieces> kept = kept_in(cell);
    if (!kept) return whole_->pieces(cell, locate);
    return {.count = kept->count(), .closed = kept->old.closed, .locator = kept};
  }

  void find_pairs(const SharedFace& face, List<PiecePair>& pairs) const override {
    SharedFace old = face;
    const std::array<Shared<const KeptPieces>, 2> kept{kept_in(face.cells[0]),
                                                       kept_in(face.cells[1])};
    for (int side = 0; side < 2; ++side) {
      if (kept[side]) old.pieces[side] = &kept[side]->old;
    }
    List<PiecePair> all;
    whole_->find_pairs(old, all);
    for (PiecePair pair : all) {
      for (int side = 0; side < 2; ++side) {
        if (kept[side]) pair[side] = kept[side]->number(pair[side]);
      }
      if (std::min(pair[0], pair[1]) >= 0) pairs.push_back(pair);
    }
  }

  void tessellate(Index cell, int subdivisions, SimplexMesh<Dim>& mesh) const override {
    const std::size_t first = mesh.simplices.size();
    whole_->tessellate(cell, subdivisions, mesh);
    keep_simplices(cell, first, mesh);
  }

  void tessellate_solid(Index cell, int subdivisions, SimplexMesh<Dim>& mesh) const override {
    const std::size_t first = mesh.simplices.size();
    whole_->tessellate_solid(cell, subdivisions, mesh);
    keep_simplices(cell, first, mesh);
  }

  [[nodiscard]] bool tessellates_surface() const override { return whole_->tessellates_surface(); }
  [[nodiscard]] bool has_sheets() const override { return whole_->has_sheets(); }

  [[nodiscard]] Callback<Triple(const Triple&, const Triple&)> smooth_normals(
      const List<SurfaceSample>& samples) const override {
    return whole_->smooth_normals(samples);
  }

  [[nodiscard]] List<std::array<Triple, 2>> blunt_round_edges() const override {
    return whole_->blunt_round_edges();
  }

  [[nodiscard]] List<Index> pinched_cells() const override { return whole_->pinched_cells(); }

 private:
  [[nodiscard]] Shared<const KeptPieces> kept_in(Index cell) const {
    const Index* found = std::ranges::lower_bound(mixed_cells_, cell);
    if (found == mixed_cells_.end() || *found != cell) return {};
    return kept_[found - mixed_cells_.begin()];
  }

  void keep_simplices(Index cell, std::size_t first, SimplexMesh<Dim>& mesh) const {
    const Shared<const KeptPieces> kept = kept_in(cell);
    if (!kept) return;
    mesh.simplices.erase_if([&](const std::array<Index, Dim + 1>& simplex) {
      Triple sum{};
      for (const Index corner : simplex) sum += to_triple(mesh.points[corner]);
      return &simplex >= mesh.simplices.begin() + first && !kept->has(sum / (Dim + 1));
    });
  }

  Shared<const CutGrid<Dim>> whole_;
  List<CellState> states_;
  List<Index> mixed_cells_;  // those that keep some of their pieces
  List<Shared<const KeptPieces>> kept_;
};

}  // namespace cutspline::detail
