#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "cutspline/geometry/implicit/adaptive_gauss.hpp"
#include "cutspline/geometry/selection/sheet_divider.hpp"

namespace cutspline::detail::selection {

/// Whether a point is wanted. The answer may change only with those of the criteria's tests.
using Keeps = CallbackView<bool(const SurfaceSample&)>;

/// A few points for each wanted part of a cell's surface, which tell where it is and about how
/// large.
class RoughRule final : public SheetDivider {
 public:
  /// Each direction has two points to a `step`.
  RoughRule(const List<Sampling>& samplings, Keeps keeps,
            double step = std::numeric_limits<double>::infinity())
      : SheetDivider(samplings, 1e-9), keeps_(keeps), step_(step) {}

  List<SurfaceSample> samples;
  List<bool> is_at_border;  // by sample: whether its sheet is wanted in part only
  bool leaves_some = false;

 private:
  void take(Sheet& sheet, BorderMap& map, bool is_crossed) override {
    bool leaves = !map.is_complete;
    bool is_known = false;
    for (std::size_t band = 0; band + 1 < map.ends.size(); ++band) {
      const double width = map.ends[band + 1] - map.ends[band];
      const int lines =
          max_entry(sheet.across) > 0 ? points_for(width * max_entry(sheet.across)) : 1;
      for (int i = 0; i < lines; ++i) {
        map.scan(map.ends[band] + width * place(i, lines), line_);
        for (const auto& [from, to] : line_.runs) {
          if (!is_known && !keeps_(sheet.at((from + to) / 2))) {
            leaves = leaves_some = true;
            if (!is_crossed && sheet.is_polygon) return;
            continue;
          }
          is_known = !is_crossed && sheet.is_polygon;
          const int count = points_for((to - from) * max_entry(sheet.along));
          for (int j = 0; j < count; ++j) {
            SurfaceSample sample = sheet.at(from + (to - from) * place(j, count));
            sample.weight *= width / lines * (to - from) / count;
            if (sample.weight > 0) samples.push_inline(sample);
          }
        }
      }
    }
    is_at_border.append(samples.size() - is_at_border.size(), leaves && is_crossed);
  }

  [[nodiscard]] int points_for(double length) const {
    return 2 * std::max(1, static_cast<int>(std::ceil(length / step_)));
  }

  /// Of Gauss's rule with two points, repeated.
  [[nodiscard]] static double place(int i, int count) {
    return (i - i % 2 + 2 * gauss_rule(2).points[i % 2]) / count;
  }

  Keeps keeps_;
  double step_;
  Line line_;
};

/// The rule of the wanted part of a cell's surface.
class CutRule final : public SheetDivider {
 public:
  CutRule(const List<Sampling>& samplings, Keeps keeps, const implicit::GaussOrders& orders,
          double tolerance, const Brick& cell, const SurfaceData* data)
      : SheetDivider(samplings, 1e-13, data),
        keeps_(keeps),
        orders_(orders),
        tolerance_(data != nullptr ? std::max(tolerance, SurfaceData::tolerance) : tolerance),
        cell_(cell) {}

  List<SurfaceSample> samples;

  /// In the area, or with data in their integral over their usual size.
  [[nodiscard]] double error() const { return error_ + doubt_; }

  // What `AdaptiveGauss` needs of its output.
  [[nodiscard]] std::size_t size() const { return samples.size(); }
  void truncate(std::size_t size) { samples.truncate(size); }

 private:
  using Smoothness = implicit::Smoothness;

  [[nodiscard]] double in_cells(const Triple& move) const {
    double sum = 0;
    for (int d = 0; d < 3; ++d) sum += cell_.side(d) > 0 ? move[d] / cell_.side(d) : 0;
    return sum;
  }

  void take(Sheet& sheet, BorderMap& map, bool is_crossed) override {
    const double length = in_cells(sheet.along);
    const bool is_plain = data_ == nullptr;
    // The data ride on a constant, which keeps the integrand positive and the tolerance absolute.
    const double base = is_plain ? 0 : 2 * data_size_ + data_->scale;
    const double per_area = is_plain ? 1 : base / data_->scale;
    double missed_on_lines = 0;
    const auto add_line = [&](double u, double line_weight) {
      map.scan(u, line_);
      double total = 0;
      for (const auto& [from, to] : line_.runs) {
        if (!(to > from) || !keeps_(sheet.at((from + to) / 2))) continue;
        implicit::AdaptiveGauss inner{&orders_,
                                      2,
                                      length,
                                      sheet.curved ? length : 0,
                                      !is_plain      ? Smoothness::doubtful
                                      : sheet.curved ? Smoothness::analytic
                                                     : Smoothness::polynomial,
                                      tolerance_,
                                      0,
                                      is_plain ? 8 : 40};
        int order = 0;
        total += inner.integrate(from, to, 0, order, *this, [&](double v, double weight) {
          SurfaceSample sample = sheet.at(v);
          const double density = sample.weight;
          sample.weight *= weight * line_weight;
          if (sample.weight > 0) samples.push_inline(sample);
          // A band that bends and keeps its width must not pass for straight.
          const double plain = density * (0.6 + 0.8 * v);
          const double value = is_plain || !(density > 0) ? 0 : data_->mixed(sample) / base;
          // What is not finite is reported where the load is evaluated.
          return std::isfinite(value) ? plain * std::abs(1 + value) : plain;
        });
        if (!is_plain) missed_on_lines = std::max(missed_on_lines, inner.missed);
      }
      return total;
    };
    if (max_entry(sheet.across) == 0) {
      add_line(0.5, 1);
      error_ += per_area * missed_on_lines;
      return;
    }
    const std::size_t first = samples.size();
    // A tall spot may bear the whole load on a tiny share of the constant under it.
    const double tolerance = std::min(tolerance_, std::max(100 * tolerance_ / per_area, 1e-12));
    int splits = map.is_complete ? 1000 : 8;
    for (std::size_t band = 0; band + 1 < map.ends.size(); ++band) {
      const double from = map.ends[band];
      const double to = map.ends[band + 1];
      if (!(to > from)) continue;
      const double travel = in_cells(sheet.across) + length * map.wander(from, to) / (to - from);
      // The ends of runs are known to the rounding of the coordinates.
      const double jitter = 16 * polyhedron::rounding_in(cell_) * norm(sheet.across);
      implicit::AdaptiveGauss outer{&orders_,
                                    3,
                                    travel,
                                    0,
                                    Smoothness::doubtful,
                                    is_crossed ? tolerance : tolerance_,
                                    jitter,
                                    std::min(150, splits)};
      if (is_plain && !is_crossed && sheet.is_polygon) outer.smoothness = Smoothness::polynomial;
      int order = 0;
      splits -= outer.splits_left;
      outer.integrate(from, to, 0, order, *this, add_line);
      splits += outer.splits_left;
      error_ += per_area * (outer.missed + (to - from) * std::exchange(missed_on_lines, 0));
    }
    for (std::size_t i = first; i < samples.size() && (!map.is_complete || map.is_crowded); ++i)
      error_ += samples[i].weight / 10;
  }

  Keeps keeps_;
  const implicit::GaussOrders& orders_;
  double tolerance_;
  Brick cell_;
  double error_ = 0;
  Line line_;
};

}  // namespace cutspline::detail::selection
