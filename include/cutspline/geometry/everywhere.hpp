#pragma once

#include <string>
#include <vector>

#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/geometry.hpp"

namespace cutspline::detail {

/// The geometry that fills every box.
template <int Dim>
class Everywhere final : public GeometryModel<Dim> {
 public:
  [[nodiscard]] Shared<const CutGrid<Dim>> cut(const Grid<Dim>& grid,
                                               CutSettings settings) const override {
    return share<Uncut>(grid.size(), settings);
  }
  [[nodiscard]] std::vector<std::string> boundary_names() const override { return {}; }

 private:
  class Uncut final : public CutGrid<Dim> {
   public:
    Uncut(Index cells, const CutSettings& settings) : states_(cells, CellState::interior) {
      for (Index cell = 0; cell < cells && settings.window != nullptr; ++cell) {
        if (!settings.wants(cell)) states_[cell] = CellState::exterior;
      }
    }
    [[nodiscard]] const List<CellState>& states() const override { return states_; }
    [[nodiscard]] Shared<const CutCell<Dim>> cut_cell(Index cell) const override {
      fail("cell ", cell, " is not cut");
    }
    [[nodiscard]] CellPieces pieces(Index /*cell*/, bool /*locate*/) const override { return {}; }
    void find_pairs(const SharedFace& /*face*/, List<PiecePair>& pairs) const override {
      pairs.push_back({});
    }
    void tessellate(Index cell, int /*subdivisions*/, SimplexMesh<Dim>& /*mesh*/) const override {
      fail("cell ", cell, " is not cut");
    }
    [[nodiscard]] bool has_sheets() const override { return true; }

   private:
    List<CellState> states_;
  };
};

}  // namespace cutspline::detail
