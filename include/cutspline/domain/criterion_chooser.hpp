#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "cutspline/domain/slivers.hpp"

namespace cutspline::detail {

template <int Dim>
class CriterionChooser final : public Chooser<Dim> {
 public:
  explicit CriterionChooser(selection::Criterion criterion) : criterion_(std::move(criterion)) {}

  [[nodiscard]] Shared<const BoundaryChoice<Dim>> choose(const DomainData<Dim>& domain,
                                                         const BoundaryData<Dim>& boundary,
                                                         bool thorough) const override {
    if (thorough && !criterion_.is_filter()) return {};
    ChoiceMaker<Dim> maker(domain, boundary, criterion_, thorough ? 25 : 1);
    if (criterion_.is_filter()) {
      SliverRemover<Dim>(domain, maker).drop_facings();
      if (maker.look_closer()) SliverRemover<Dim>(domain, maker).drop_facings();
    } else if (!criterion_.follows_edges) {
      SliverRemover<Dim>(domain, maker).move_borders();
    }
    maker.finish();
    return maker.choice;
  }

 private:
  selection::Criterion criterion_;
};

/// Tries a patch as it is wound and reversed. On a thin wall both find a side, and the nearer wins.
/// If neither is clearly so, the whole area is in doubt.
template <int Dim>
class PatchChooser final : public Chooser<Dim> {
 public:
  explicit PatchChooser(Shared<const selection::PatchMesh> patch) : patch_(std::move(patch)) {}

  [[nodiscard]] Shared<const BoundaryChoice<Dim>> choose(const DomainData<Dim>& domain,
                                                         const BoundaryData<Dim>& boundary,
                                                         bool thorough) const override {
    if (thorough) return {};
    ChoiceMaker<Dim> wound(domain, boundary, criterion(false));
    const Fit first = fit_of(wound, false);
    std::optional<ChoiceMaker<Dim>> reversed;
    Fit second;
    if (patch_->is_curved())
      second = fit_of(reversed.emplace(domain, boundary, criterion(true)), true);
    const bool both = std::min(first.area, second.area) > 0.4 * std::max(first.area, second.area);
    const bool is_better = both ? second.distance < first.distance : second.area > first.area;
    ChoiceMaker<Dim>& best = reversed && is_better ? *reversed : wound;
    best.finish();
    const auto [near, far] = std::minmax(first.distance, second.distance);
    if (both && near > std::max(0.7 * far, patch_->rounding())) {
      record(best.choice->accuracy, domain.grid.cell(best.choice->cells[0]), {0, first.area});
    }
    return best.choice;
  }

 private:
  struct Fit {
    double area = 0;
    double distance = 0;  // its mean
  };

  [[nodiscard]] selection::Criterion criterion(bool reversed) const {
    const auto value = [patch = patch_, reversed](const SurfaceSample& sample) {
      return patch->distance(sample.position, sample.normal, reversed) ? -1.0 : 1.0;
    };
    return {{{value, true, patch_}}};
  }

  [[nodiscard]] Fit fit_of(ChoiceMaker<Dim>& maker, bool reversed) const {
    Fit fit;
    maker.for_each_share([&](Index, const typename ChoiceMaker<Dim>::Share& own) {
      for (const selection::Facing& facing : own.facings) {
        for (const SurfaceSample& sample : {facing.first, facing.heaviest}) {
          fit.area += facing.area / 2;
          const double distance =
              patch_->distance(sample.position, sample.normal, reversed).value_or(0);
          fit.distance += facing.area / 2 / fit.area * (distance - fit.distance);
        }
      }
    });
    return fit;
  }

  Shared<const selection::PatchMesh> patch_;
};

}  // namespace cutspline::detail
