#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cutspline/geometry/drawing.hpp"
#include "cutspline/geometry/selection/sheet_divider.hpp"

namespace cutspline::detail::selection {

/// Draws a cell's surface as patches that no border crosses.
class PatchMaker final : public SheetDivider {
 public:
  using Patch = SurfacePainter::Patch;
  using Label = CallbackView<int(const SurfaceSample&)>;

  /// No side of a patch is much longer than `step`.
  PatchMaker(const List<Sampling>& samplings, Label label, double step, List<Patch>& patches)
      : SheetDivider(samplings, 1e-7), label_(label), step_(step), patches_(patches) {}

 private:
  [[nodiscard]] int steps_for(double length) const {
    return std::max(1, static_cast<int>(std::ceil(length / step_ - 0.1)));
  }

  void take(Sheet& sheet, BorderMap& map, bool is_crossed) override {
    if (max_entry(sheet.across) == 0) return add_band(sheet, map, 0.5, 0.5);
    for (std::size_t band = 0; band + 1 < map.ends.size(); ++band) {
      const double from = map.ends[band];
      const double to = map.ends[band + 1];
      const bool bends = !sheet.is_polygon || (is_crossed && map.wander(from, to) > 1e-6);
      const int steps = std::max(steps_for((to - from) * max_entry(sheet.across)), bends ? 8 : 1);
      const auto place = [&](int i) {
        const double t = 1.0 * i / steps;
        // A round border leaves a band's end like a square root.
        return std::lerp(from, to, bends ? t * t * (3 - 2 * t) : t);
      };
      for (int i = 0; i < steps; ++i) add_band(sheet, map, place(i), place(i + 1));
    }
  }

  /// Between two lines, which are taken a little inside, where they surely have the same runs.
  void add_band(Sheet& sheet, BorderMap& map, double from, double to) {
    Line middle;
    map.scan((from + to) / 2, middle);
    List<Patch> row;
    List<int> steps;
    for (const auto& [start, end] : middle.runs) {
      const SurfaceSample sample = sheet.at((start + end) / 2);
      steps.push_back(steps_for((end - start) * max_entry(sheet.along)));
      row.append(steps.back(),
                 {{}, label_(sample), (sheet.curved ? 0.06 : 0.006) * step_ * sample.normal});
    }
    for (const double u : {from, to}) {
      Line line;
      for (double inset = 0.5e-6; inset < 1 && (inset < 1e-6 || line.runs.size() != steps.size());
           inset *= 100)
        map.scan(std::lerp(u, middle.u, inset), line);
      if (line.runs.size() != steps.size()) return;
      add_corners(sheet, line, steps, row);
      if (from == to) break;
    }
    for (Patch& patch : row) {
      if (from != to) std::swap(patch.corners[2], patch.corners[3]);
      if (dot(polyhedron::area_normal(patch.corners), patch.lift) < 0)
        std::ranges::reverse(patch.corners);
      patches_.push_back(std::move(patch));
    }
  }

  static void add_corners(Sheet& sheet, const Line& line, const List<int>& steps,
                          List<Patch>& row) {
    Patch* patch = row.begin();
    for (std::size_t run = 0; run < steps.size(); ++run) {
      const auto at = [&](int j) {
        return point_near(sheet, line.runs[run], 1.0 * j / steps[run]).position;
      };
      for (int j = 0; j < steps[run]; ++j, ++patch) {
        for (const int end : {j, j + 1}) patch->corners.push_back(at(end));
      }
    }
  }

  Label label_;
  double step_;
  List<Patch>& patches_;
};

}  // namespace cutspline::detail::selection
