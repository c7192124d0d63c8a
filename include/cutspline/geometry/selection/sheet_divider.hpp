#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "cutspline/geometry/selection/border_map.hpp"
#include "cutspline/geometry/selection/sub_sheet.hpp"
#include "cutspline/geometry/selection/surface_data.hpp"

namespace cutspline::detail::selection {

/// How closely the tests of a criterion are looked at.
struct Sampling {
  const Criterion* criterion;
  implicit::Formula formula;  // what is left of its own in the cell
  double spacing;             // of the samples of a test that has values
  double blind_spacing;       // and of one that only says yes or no
  bool may_hide = false;      // whether a test's bounds allow a patch between the samples
};

/// Finds the borders of some criteria on each sheet of a cell, and hands them to `take`.
class SheetDivider : public SheetVisitor {
 public:
  /// With `data`, sheets are also divided until none of its features can hide.
  SheetDivider(const List<Sampling>& samplings, double precision, const SurfaceData* data = nullptr)
      : data_(data), samplings_(samplings), precision_(precision) {}

  void visit(Sheet& sheet) final {
    if (data_ == nullptr && std::ranges::none_of(samplings_, &Sampling::may_hide))
      return examine(sheet);
    SubSheet whole(sheet);
    if (whole.probes.empty() || unclear_axes(whole, 0) == 0) return examine(sheet);
    has_split = has_split || data_ == nullptr;
    least_steps_ = 8;
    divide(whole);
    least_steps_ = 2;
  }

  void visit_flat(Polygon polygon, const Triple& normal) final { split_from(0, polygon, normal); }

  bool has_split = false;  // whether a border may run between the parts of a sheet or a polygon

 protected:
  /// Without `is_crossed`, all the answers are the same throughout the sheet.
  virtual void take(Sheet& sheet, BorderMap& map, bool is_crossed) = 0;

  const SurfaceData* data_;
  double data_size_ = 0;  // a bound on the data on the sheet that is being taken
  double doubt_ = 0;      // the area that the parts ran out for, times what may hide there

 private:
  static constexpr int most_parts = 20'000;  // in one cell

  void examine(Sheet& sheet) {
    active_.clear();
    steps_ = {};
    for (const Sampling& sampling : samplings_) {
      if (!is_clear_) screen(sheet, sampling);
    }
    BorderMap map(sheet, active_, steps_, precision_);
    take(sheet, map, !active_.empty());
  }

  /// Halves a part, level by level, until samples can be believed.
  void divide(const SubSheet& whole) {
    std::vector<SubSheet> parts{whole};
    for (int depth = 0; !parts.empty(); ++depth) {
      std::vector<SubSheet> halves;
      const bool has_parts = std::ssize(parts) < parts_left_;
      parts_left_ -= static_cast<int>(parts.size());
      for (SubSheet& part : parts) {
        const unsigned axes = part.probes.empty() ? 0 : unclear_axes(part, depth);
        const bool can_shrink = depth < 80 && part.reaches_along(axes);
        if (can_shrink && has_parts) {
          for (const bool upper : {false, true})
            halves.push_back(part.half(part.is_wider_than_long(axes), upper));
          continue;
        }
        if (axes != 0) {
          // At a pole that has no integral, even the last part bears much.
          const SurfaceSample& middle = part.probes[part.probes.size() / 2];
          const double own =
              data_ != nullptr && depth > 0 ? 8 * std::abs(data_->mixed(middle)) / data_->scale : 0;
          doubt_ += middle.weight * (can_shrink ? hidden_share_ : own);
        }
        examine(part);
      }
      parts.swap(halves);
    }
  }

  /// The axes along which a part is too large for its samples.
  unsigned unclear_axes(const SubSheet& part, int depth) {
    unsigned axes = 0;
    hidden_share_ = 0;
    for (const Sampling& sampling : samplings_) {
      if (!sampling.may_hide) continue;
      const List<Test>& tests = sampling.criterion->tests;
      List<Enclosure> found(tests.size());
      sampling.formula.prune(
          [&](int k) {
            if (tests[k].bounds) found[k] = tests[k].bounds(part.bounds);
            return found[k].sign();
          },
          rest_);
      for (const implicit::Formula::Term& term : rest_.terms()) {
        if (!term.is_leaf() || !may_hide(tests[term.value], found[term.value], part, depth))
          continue;
        axes |= found[term.value].axes;
        hidden_share_ = 1;
      }
    }
    if (data_ == nullptr) return axes;
    const Enclosure sum = data_->on(part.bounds);
    double seen = 0;
    for (const SurfaceSample& probe : part.probes)
      seen = std::max(seen, std::abs(data_->mixed(probe)));
    data_size_ = std::isfinite(sum.high) ? sum.high : seen;
    if (!data_->may_hide(sum)) return axes;
    hidden_share_ += std::min(sum.hidden, data_size_) / data_->scale;
    return axes | sum.axes;
  }

  /// A border that the probes show may be a jump, which no halving would resolve.
  [[nodiscard]] static bool may_hide(const Test& test, const Enclosure& found, const SubSheet& part,
                                     int depth) {
    if (!(found.hidden > 0)) return false;
    implicit::Interval seen;
    for (const SurfaceSample& probe : part.probes) seen.include(test.value(probe));
    if (seen.low <= 0 && seen.high >= 0) return depth < 6 && found.hidden > 0.01 * seen.largest();
    return 2 * found.hidden > std::min(std::abs(seen.low), std::abs(seen.high));
  }

  /// A polygon is cut along the outlines of patches first, which is exact and quick.
  void split_from(std::size_t next, Polygon polygon, const Triple& normal) {
    if (next == samplings_.size()) {
      is_clear_ = std::ranges::all_of(
          samplings_, [&](const Sampling& each) { return keeps_clear(each, polygon, normal); });
      for_each_slice(polygon, normal, [this](Sheet& sheet) { visit(sheet); });
      is_clear_ = false;
      return;
    }
    const List<Test>& tests = samplings_[next].criterion->tests;
    if (tests.size() != 1 || !tests[0].patch) return split_from(next + 1, polygon, normal);
    polyhedron::Facets parts;
    tests[0].patch->split(polygon, normal, parts);
    has_split = has_split || parts.size() > 1;
    for (int f = 0; f < parts.size(); ++f) split_from(next + 1, parts[f], normal);
  }

  /// Whether no border comes near a polygon that is smaller than the samples' spacing. That settles
  /// most facets of a fine surface, also those that a border hugs.
  [[nodiscard]] bool keeps_clear(const Sampling& sampling, Polygon polygon, const Triple& normal) {
    const List<Test>& tests = sampling.criterion->tests;
    if (polygon.size() < 3 || tests.empty() || tests[0].is_blind ||
        sampling.criterion->follows_edges || sampling.may_hide ||
        polyhedron::diagonal(polyhedron::bounds_of(polygon)) > 2 * sampling.spacing)
      return false;
    const auto sign_of = [&](int k) {
      const auto at = [&](const Triple& x) { return tests[k].value({x, 1, normal, 0}); };
      const auto count = static_cast<double>(polygon.size());
      const Triple* from = &polygon.back();
      const double last = at(*from);
      const double sign = last < 0 ? -1 : 1;
      double nearest = sign * last;
      double sag = 0;  // how far it falls below what its corners suggest
      Triple centre{};
      double mean = 0;
      for (double before = last; const Triple& to : polygon) {
        const double value = &to == &polygon.back() ? last : at(to);
        nearest = std::min(nearest, sign * value);
        if (!(nearest > 0)) return 0;
        sag = std::max(sag, sign * ((before + value) / 2 - at((*from + to) / 2)));
        centre += to / count;
        mean += value / count;
        before = value;
        from = &to;
      }
      return nearest > 32 * std::max(sag, sign * (mean - at(centre))) ? static_cast<int>(sign) : 0;
    };
    sampling.formula.prune(sign_of, rest_);
    return rest_.always() || rest_.never();
  }

  /// Adds the tests that may change on the sheet and then matter.
  void screen(Sheet& sheet, const Sampling& sampling) {
    const List<Test>& tests = sampling.criterion->tests;
    if (tests.empty() || sampling.criterion->follows_edges || (tests[0].patch && sheet.is_polygon))
      return;
    const double spacing = std::min(
        sampling.spacing,
        tests[0].is_blind ? (sheet.curved ? 3 : 1) * sampling.blind_spacing : sampling.spacing);
    const auto steps_for = [&](const Triple& move) {
      const double length = max_entry(move);
      return length > 0
                 ? static_cast<int>(std::clamp(std::ceil(length / spacing), least_steps_, 2048.0))
                 : 0;
    };
    const std::array<int, 2> steps{steps_for(sheet.across), steps_for(sheet.along)};
    points_.clear();
    const auto inner = [](int i, int count) {
      return count == 0 ? 0.5 : std::clamp(1.0 * i / count, end_margin, 1 - end_margin);
    };
    const auto add_line = [&](int i) {
      sheet.enter(inner(i, steps[0]), spans_);
      for (const auto& [from, to] : spans_) {
        const int count = std::max(2, static_cast<int>(std::ceil(steps[1] * (to - from))));
        for (int j = 0; j <= count; ++j) {
          const SurfaceSample point = sheet.at(from + inner(j, count) * (to - from));
          if (point.weight > 0) points_.push_inline(point);
        }
      }
    };
    int next_line = 0;
    const auto sign_of = [&](int k) {
      double low = std::numeric_limits<double>::infinity();
      double high = -low;
      for (std::size_t i = 0;; ++i) {
        // A filter has one test and many samples, which need not be kept.
        if (i == points_.size() && tests[k].is_blind) points_.truncate(i = 0);
        while (i == points_.size() && next_line <= steps[0]) add_line(next_line++);
        if (i == points_.size()) break;
        const double value = tests[k].value(points_[i]);
        low = std::min(low, value);
        high = std::max(high, value);
        if (low < 0 && high >= 0) return 0;
      }
      return low >= 2 * (high - low) ? 1 : high < -2 * (high - low) ? -1 : 0;
    };
    sampling.formula.prune(sign_of, rest_);
    for (const implicit::Formula::Term& term : rest_.terms()) {
      if (!term.is_leaf()) continue;
      active_.push_back(&tests[term.value]);
      steps_ = {std::max(steps_[0], steps[0]), std::max(steps_[1], steps[1])};
    }
  }

  const List<Sampling>& samplings_;
  double precision_;
  double least_steps_ = 2;
  int parts_left_ = most_parts;
  double hidden_share_ = 0;  // of the last part: what may hide there, per usual value
  bool is_clear_ = false;    // of the polygon whose slices are being visited
  List<const Test*> active_;
  std::array<int, 2> steps_{};
  List<Sheet::Span> spans_;
  List<SurfaceSample> points_;
  implicit::Formula rest_;
};

}  // namespace cutspline::detail::selection
