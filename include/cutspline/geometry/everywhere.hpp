#pragma once

#include <memory>
#include <string>
#include <vector>

#include "cutspline/geometry/geometry.hpp"

namespace cutspline::detail {

/// The geometry that fills every box.
template <int Dim>
class Everywhere final : public GeometryModel<Dim> {
 public:
  [[nodiscard]] std::unique_ptr<const CutGrid<Dim>> cut(const Grid<Dim>& grid,
                                                        CutSettings /*settings*/) const override {
    return std::make_unique<Uncut>(grid.size());
  }
  [[nodiscard]] std::vector<std::string> boundary_names() const override { return {}; }

 private:
  class Uncut final : public CutGrid<Dim> {
   public:
    explicit Uncut(Index cells) : states_(cells, CellState::interior) {}
    [[nodiscard]] const std::vector<CellState>& states() const override { return states_; }
    [[nodiscard]] std::unique_ptr<const CutCell<Dim>> cut_cell(Index cell) const override {
      fail("cell ", cell, " is not cut");
    }
    void tessellate(Index cell, int /*subdivisions*/, SimplexMesh<Dim>& /*mesh*/) const override {
      fail("cell ", cell, " is not cut");
    }

   private:
    std::vector<CellState> states_;
  };
};

}  // namespace cutspline::detail
