#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <utility>

#include "cutspline/geometry/selection/criterion.hpp"

namespace cutspline::detail::selection {

/// Samples keep this share of a stretch from its ends, where rounding decides the answers.
inline constexpr double end_margin = 0.73e-7;

/// The point at a share of a span on the sheet's line. At an end, rounding may leave none.
[[nodiscard]] inline SurfaceSample point_near(Sheet& sheet, const Sheet::Span& span, double share) {
  SurfaceSample point{};
  for (double margin = 0.5e-8; margin < 1 && !(point.weight > 0); margin *= 100)
    point = sheet.at(std::lerp(span[0], span[1], std::clamp(share, margin, 1 - margin)));
  return point;
}

/// A value of a function that is positive until its test changes the answer.
struct Probe {
  double place;
  double value;
};

/// Follows a function down from the lowest of three probes, which may be one of the ends, until it
/// is negative or clearly stays above zero. Returns the lowest probe.
[[nodiscard]] inline Probe descend(CallbackView<double(double)> f, Probe left, Probe low,
                                   Probe right) {
  const auto is_safe = [&] {
    return low.value >= 2 * (std::max(left.value, right.value) - low.value);
  };
  if (low.place == left.place || low.place == right.place) {
    if (is_safe()) return low;
    const double place = low.place + 1e-3 * (left.place + right.place - 2 * low.place);
    const Probe inner{place, f(place)};
    if (inner.value >= low.value) return low;
    low = inner;
  }
  for (int step = 0; step < 60 && low.value >= 0 && !is_safe(); ++step) {
    const bool upper = right.place - low.place > low.place - left.place;
    const double place = low.place + 0.382 * ((upper ? right : left).place - low.place);
    const Probe next{place, f(place)};
    if (next.value < low.value) {
      (upper ? left : right) = std::exchange(low, next);
    } else {
      (upper ? right : left) = next;
    }
  }
  return low;
}

/// How the answers of some tests change along one line of a sheet.
struct Line {
  double u = 0;
  List<Sheet::Span> runs;     // over each of which no answer changes
  List<double> roots;         // where one does
  List<double> nearest;       // by test: how near it comes to a change that does not happen
  std::uint64_t pattern = 0;  // equal for lines with the same changes in the same order
};

class LineScanner {
 public:
  /// Each line gets `samples` steps, and more where a test's value dips.
  LineScanner(Sheet& sheet, const List<const Test*>& tests, int samples)
      : sheet_(sheet), tests_(tests), samples_(samples) {}

  /// `hints` are more places to look at. The sheet stays on the line.
  void scan(double u, const List<double>& hints, Line& line) {
    line.u = u;
    line.runs.clear();
    line.roots.clear();
    line.nearest.assign(tests_.size(), std::numeric_limits<double>::max());
    line.pattern = 0;
    sheet_.enter(u, spans_);
    for (const Sheet::Span& span : spans_) {
      changes_.clear();
      if (!tests_.empty()) take_samples(span, hints);
      for (int k = 0; k < std::ssize(tests_) && !places_.empty(); ++k) scan_test(k, line);
      std::ranges::sort(changes_);
      double from = span[0];
      for (std::size_t i = 0; i < changes_.size();) {
        // Tests with one border change together, in whatever order rounding puts them.
        const double place = changes_[i].first;
        std::uint64_t changed = 0;
        for (; i < changes_.size() && changes_[i].first <= place + 1e-10; ++i)
          changed += mixed(changes_[i].second + 2, 0);
        line.pattern = mixed(line.pattern, changed);
        line.runs.push_inline({std::exchange(from, place), place});
        line.roots.push_inline(place);
      }
      line.runs.push_inline({from, span[1]});
    }
  }

 private:
  [[nodiscard]] static std::uint64_t mixed(std::uint64_t a, std::uint64_t b) {
    const std::uint64_t product = (a ^ (a >> 29) ^ (b + 1)) * 0x9E3779B97F4A7C15U;
    return product ^ (product >> 32);
  }

  void take_samples(const Sheet::Span& span, const List<double>& hints) {
    const double length = span[1] - span[0];
    const int steps = std::max(2, static_cast<int>(std::ceil(samples_ * length)));
    candidates_.clear();
    for (int i = 0; i <= steps; ++i)
      candidates_.push_inline(span[0] +
                              length * std::clamp(1.0 * i / steps, end_margin, 1 - end_margin));
    const double first = candidates_[0];
    const double last = candidates_.back();
    for (const double v : hints) {
      if (v > first && v < last) candidates_.push_inline(v);
    }
    if (!hints.empty()) std::ranges::sort(candidates_);
    places_.clear();
    points_.clear();
    for (const double v : candidates_) {
      const SurfaceSample point = sheet_.at(v);
      if (!(point.weight > 0) || (!places_.empty() && v - places_.back() < 1e-14)) continue;
      places_.push_inline(v);
      points_.push_inline(point);
    }
  }

  void scan_test(int k, Line& line) {
    const Test& test = *tests_[k];
    values_.clear();
    for (const SurfaceSample& point : points_) values_.push_inline(test.value(point));
    line.pattern = mixed(line.pattern, values_[0] < 0 ? 1 : 0);
    const int last = static_cast<int>(values_.size()) - 1;
    for (int i = 0; i <= last; ++i) {
      const bool negative = values_[i] < 0;
      const auto lifted = [&](double value) {
        return (value < 0) == negative ? std::abs(value) : -std::abs(value) - 1e-300;
      };
      const auto probe = [&](int j) { return Probe{places_[j], lifted(values_[j])}; };
      const auto f = [&](double v) { return lifted(test.value(sheet_.at(v))); };
      const Probe own = probe(i);
      const Probe left = probe(std::max(i - 1, 0));
      const Probe right = probe(std::min(i + 1, last));
      if (right.value < 0) changes_.emplace_back(root(f, own, right, test.is_blind), k);
      if (test.is_blind || (i > 0 && left.value <= own.value) || right.value < own.value) continue;
      const Probe lowest = descend(f, left, own, right);
      if (lowest.value >= 0) {
        line.nearest[k] = std::min(line.nearest[k], lowest.value);
        continue;
      }
      for (const Probe& side : {left, right})
        changes_.emplace_back(root(f, side, lowest, false), k);
    }
  }

  /// Where f goes from its value at `above` to below zero. Secants alternate with halving, which
  /// alone serves a jump.
  [[nodiscard]] static double root(CallbackView<double(double)> f, Probe above, Probe below,
                                   bool is_blind) {
    constexpr double width = 2e-15;
    for (int step = 0; std::abs(below.place - above.place) > width; ++step) {
      const double length = below.place - above.place;
      const double least = std::min(0.5, width / 2 / std::abs(length));
      const double share =
          is_blind || step % 3 == 2 ? 0.5 : above.value / (above.value - below.value);
      const double place = above.place + std::clamp(share, least, 1 - least) * length;
      const Probe next{place, f(place)};
      const double rise = 2 * std::min(above.value, -below.value);
      if (!is_blind && std::abs(next.value) * std::abs(length) < width * rise) return place;
      (next.value < 0 ? below : above) = next;
    }
    return (above.place + below.place) / 2;
  }

  Sheet& sheet_;
  const List<const Test*>& tests_;
  int samples_;
  List<Sheet::Span> spans_;
  List<double> candidates_;
  List<double> places_;
  List<SurfaceSample> points_;
  List<double> values_;
  List<std::pair<double, int>> changes_;  // a place, and the test that changes there
};

}  // namespace cutspline::detail::selection
