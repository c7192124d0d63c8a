#pragma once

#include <functional>
#include <utility>

#include "cutspline/domain/criterion_chooser.hpp"
#include "cutspline/domain/selector.hpp"

namespace cutspline::detail {

template <int Dim>
Shared<const Chooser<Dim>> filter_chooser(
    std::function<bool(const Point<Dim>&, const Vector<Dim>&)> filter) {
  const auto value = [filter = std::move(filter)](const SurfaceSample& sample) {
    return filter(to_point<Dim>(sample.position), to_point<Dim>(sample.normal)) ? -1.0 : 1.0;
  };
  return share<const CriterionChooser<Dim>>(selection::Criterion{{{value, true}}});
}

template <int Dim>
Shared<const Chooser<Dim>> shape_chooser(const Shape<Dim>& shape) {
  selection::Criterion criterion{{}, data_of(shape).formula};
  for (const implicit::LevelSet& set : data_of(shape).level_sets) {
    criterion.tests.push_back({[set](const SurfaceSample& sample) {
      return set.function->value(set.frame, sample.position);
    }});
    if (!set.function->is_bounded()) continue;
    criterion.tests.back().bounds = [set](const Brick& box) {
      return set.function->enclosure(set.frame, box);
    };
  }
  return share<const CriterionChooser<Dim>>(std::move(criterion));
}

template <int Dim>
Shared<const Chooser<Dim>> patch_chooser(const Shared<const selection::PatchMesh>& patch) {
  return share<const PatchChooser<Dim>>(patch);
}

}  // namespace cutspline::detail
