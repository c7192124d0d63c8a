#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "cutspline/analysis/selections.hpp"
#include "cutspline/domain/criterion_choice.hpp"
#include "cutspline/geometry/selection/patch_maker.hpp"

namespace cutspline::detail {

template <int Dim>
class SelectionPainter final : public SurfacePainter {
 public:
  SelectionPainter(const DomainData<Dim>& domain,
                   const std::vector<SelectedSurface<Dim>>& selections)
      : domain_(domain) {
    if (!domain.cut_grid->has_sheets())
      fail("selections cannot be drawn on a geometry that is given by its rules");
    for (int k = 0; k < std::ssize(selections); ++k) {
      for (const Boundary<Dim>& boundary : selections[k].boundaries) {
        const BoundaryData<Dim> chosen = chosen_on(domain, data_of(boundary));
        parts_.push_back({chosen, cells_of(domain, chosen), k + 1, selections[k].area});
      }
    }
    std::ranges::sort(parts_, {},
                      [](const Part& part) { return std::pair(part.area, part.number); });
  }

  [[nodiscard]] bool divides(Index cell) const override {
    return std::ranges::any_of(parts_, [&](const Part& part) {
      return part.boundary.choice && part.boundary.choice->cut_rule(cell) != nullptr;
    });
  }

  void paint(Index cell, int subdivisions, bool all, List<Patch>& patches) const override {
    const Brick box = to_brick(domain_.grid.cell(cell));
    for (const std::optional<Face>& face : surfaces_in(domain_, cell)) {
      List<selection::Sampling> samplings;
      bool is_wanted = all;
      for (const Part& part : parts_) {
        if (!part.may_take(cell, face)) continue;
        is_wanted = true;
        CriterionChoice<Dim>::add_sampling(domain_, part.boundary, cell, samplings);
      }
      if (!is_wanted) continue;
      const auto label = [&](const SurfaceSample& sample) {
        return selection_at(cell, face, sample);
      };
      selection::PatchMaker maker(samplings, label, max_entry(box.upper - box.lower) / subdivisions,
                                  patches);
      visit_sheets(domain_, cell, face, maker);
    }
    if (!all) patches.erase_if([](const Patch& patch) { return patch.selection == 0; });
  }

  [[nodiscard]] int selection_of(Index cell, std::span<const Triple> corners) const override {
    SurfaceSample middle{corners[0], 1, normalised(polyhedron::area_normal(corners)), 0};
    for (const Triple& corner : corners)
      middle.position += (corner - corners[0]) / static_cast<double>(corners.size());
    const int holder = polyhedron::face_holding(corners, to_brick(domain_.grid.box()));
    return selection_at(
        cell, holder < 0 ? std::nullopt : std::optional(polyhedron::face_number(holder)), middle);
  }

 private:
  struct Part {
    BoundaryData<Dim> boundary;
    List<Index> cells;
    int number;
    double area;  // of its whole selection

    [[nodiscard]] bool may_take(Index cell, const std::optional<Face>& face) const {
      return is_same(boundary.face, face) && std::ranges::binary_search(cells, cell);
    }
  };

  [[nodiscard]] int selection_at(Index cell, const std::optional<Face>& face,
                                 const SurfaceSample& sample) const {
    for (const Part& part : parts_) {
      if (part.may_take(cell, face) && is_on(domain_, part.boundary, cell, point_of<Dim>(sample)))
        return part.number;
    }
    return 0;
  }

  const DomainData<Dim>& domain_;
  List<Part> parts_;  // the smallest selection's first
};

}  // namespace cutspline::detail
