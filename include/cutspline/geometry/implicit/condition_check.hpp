#pragma once

#include <atomic>
#include <span>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/implicit/callable_samples.hpp"

namespace cutspline::detail::implicit {

/// Finds callables that only part a plateau at zero from positive values, as a condition does.
/// Which side is meant cannot be told, and by the sign neither would be material.
class ConditionCheck {
 public:
  explicit ConditionCheck(const List<LevelSet>& sets) : sets_(sets), seen_(sets.size()) {}

  /// Notes a level set in a box, where it has `sign` unless that is 0. Any thread may call it.
  [[gnu::noinline]] void look(int leaf, const Brick& box, int sign) {
    const LevelSet& set = sets_[leaf];
    if ((seen_[leaf] & negative) != 0 || !set.function->is_callable()) return;
    unsigned found = sign < 0 ? negative : sign > 0 ? positive : 0;
    if (sign == 0) {
      const CallableSamples samples(set, box, false);
      const Triple inner = box.at({0.487, 0.413, 0.562});
      for (int i = 0; i < samples.count; ++i) {
        const Triple& x = samples.points[i];
        if (samples.values[i] != 0) {
          found |= samples.values[i] < 0 ? negative : positive;
        } else if ((found & flat) == 0 &&
                   set.function->value(set.frame, x + 0.01 * (inner - x)) == 0) {
          found |= flat;
        }
      }
    }
    if ((found & ~seen_[leaf]) != 0) seen_[leaf] |= found;
  }

  void finish(const Brick& box) const {
    const std::size_t dimension = box.side(2) > 0 ? 3 : 2;
    for (std::size_t i = 0; i < sets_.size(); ++i) {
      if (seen_[i] != (flat | positive)) continue;
      fail(title_of(sets_[i]), " is 0 on a whole region and nowhere negative between ",
           tuple_text(std::span(box.lower.data(), dimension)), " and ",
           tuple_text(std::span(box.upper.data(), dimension)),
           ", like a condition: make it negative in the material, as x - 1 in place of x < 1");
    }
  }

 private:
  static constexpr unsigned negative = 1;
  static constexpr unsigned flat = 2;
  static constexpr unsigned positive = 4;

  const List<LevelSet>& sets_;
  List<std::atomic<unsigned>> seen_;
};

}  // namespace cutspline::detail::implicit
