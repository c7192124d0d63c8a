#pragma once

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/implicit/callable_samples.hpp"
#include "cutspline/geometry/implicit/cell.hpp"
#include "cutspline/geometry/imprint.hpp"

namespace cutspline::detail::implicit {

/// What the callables near a cell gave when it was classified.
class Witnesses {
 public:
  Witnesses() = default;

  [[gnu::noinline]] Witnesses(const Context& context, const Brick& cell, const Formula& formula) {
    for (const Formula::Term& term : formula.terms()) {
      if (!term.is_leaf()) continue;
      const LevelSet& set = context.solid->level_sets[term.value];
      if (set.function->is_callable()) entries_.push_back({&set, take(set, cell)});
    }
  }

  [[nodiscard]] bool empty() const { return entries_.empty(); }

  /// Throws if one of them now gives something else.
  [[gnu::noinline]] void check(const Context& context, const Brick& cell) const {
    const double change = harmless_change(context.precision.tolerance);
    for (const Entry& entry : entries_) {
      if (take(*entry.set, cell).differs_from(entry.imprint, change))
        fail_as_changed(title_of(*entry.set), cell);
    }
  }

 private:
  struct Entry {
    const LevelSet* set;
    Imprint imprint;
  };

  /// One copy of this code serves both times, so that both round alike.
  [[nodiscard, gnu::noinline]] static Imprint take(const LevelSet& set, const Brick& cell) {
    const CallableSamples samples(set, cell, true);
    return {samples.values.data(), samples.count};
  }

  List<Entry> entries_;
};

/// A `Cell` near callables, which makes no rule once they have changed. A change between the
/// witnesses' points shows when a rule is made for the second time.
template <int Dim>
class WatchedCell final : public CutCell<Dim> {
 public:
  WatchedCell(const Context& context, const Brick& box, const Brick& around, const Formula& formula,
              const Witnesses& witnesses)
      : cell_(context, box, around, formula), context_(context), box_(box), witnesses_(witnesses) {}

  void volume_rule(VolumeRule<Dim>& rule) const override {
    witnesses_.check(context_, box_);
    cell_.volume_rule(rule);
    compare(volume_, cell_.volume(), Dim);
  }

  void surface_rule(List<SurfacePoint<Dim>>& points) const override {
    witnesses_.check(context_, box_);
    const std::size_t first = points.size();
    cell_.surface_rule(points);
    double area = 0;
    for (std::size_t i = first; i < points.size(); ++i) area += points[i].weight;
    compare(area_, area, Dim - 1);
  }

  void face_rule(Face face, List<WeightedPoint<Dim>>& points) const override {
    witnesses_.check(context_, box_);
    cell_.face_rule(face, points);
  }

  bool visit_sheets(const Face* face, SheetVisitor& visitor) const override {
    witnesses_.check(context_, box_);
    return cell_.visit_sheets(face, visitor);
  }

  [[nodiscard]] bool touches(Face face) const override {
    witnesses_.check(context_, box_);
    return cell_.touches(face);
  }

  [[nodiscard]] double volume() const override {
    if (!volume_.is_known()) witnesses_.check(context_, box_);
    compare(volume_, cell_.volume(), Dim);
    return cell_.volume();
  }

  [[nodiscard]] RuleError error() const override {
    witnesses_.check(context_, box_);
    return cell_.error();
  }

  [[nodiscard]] RuleError known_error() const override { return cell_.known_error(); }

  [[nodiscard]] List<Triple> joined_pinches() const override {
    witnesses_.check(context_, box_);
    return cell_.joined_pinches();
  }

 private:
  /// Code that rounds in another way may give another rule, as good as the first.
  [[gnu::noinline]] void compare(const FirstValue& first, double measure, int dimension) const {
    const Precision& precision = context_.precision;
    double allowed =
        100 * (harmless_change(precision.tolerance) + norm(precision.resolution) / box_.radius());
    for (int d = 0; d < dimension; ++d) allowed *= box_.radius();
    // volume() and volume_rule() may each have their own copy of the engine's code.
    if (dimension == Dim) allowed += 2 * cell_.known_error().volume;
    if (!first.agrees(measure, allowed)) fail_as_changed("a level set", box_);
  }

  Cell<Dim> cell_;
  const Context& context_;
  Brick box_;
  const Witnesses& witnesses_;
  FirstValue volume_;
  FirstValue area_;
};

}  // namespace cutspline::detail::implicit
