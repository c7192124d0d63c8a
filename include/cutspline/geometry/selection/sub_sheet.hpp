#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/geometry/polyhedron/mesh.hpp"
#include "cutspline/geometry/sheet.hpp"

namespace cutspline::detail::selection {

/// Some of a sheet's lines, and the same share of each span on them. Its own spans lie end to end.
class SubSheet final : public Sheet {
 public:
  explicit SubSheet(Sheet& whole, const Span& lines = {0, 1}, const Span& shares = {0, 1})
      : whole_(whole), lines_(lines), shares_(shares) {
    curved = whole.curved;
    is_polygon = whole.is_polygon;
    across = (lines[1] - lines[0]) * whole.across;
    along = (shares[1] - shares[0]) * whole.along;
    look();
  }

  /// One of its two halves, which part its lines or else cut each of them.
  [[nodiscard]] SubSheet half(bool parts_lines, bool upper) const {
    Span lines = lines_;
    Span shares = shares_;
    Span& halved = parts_lines ? lines : shares;
    halved[upper ? 0 : 1] = (halved[0] + halved[1]) / 2;
    return SubSheet(whole_, lines, shares);
  }

  /// Whether parting its lines shrinks it more along some axes than cutting them does.
  [[nodiscard]] bool is_wider_than_long(unsigned axes) const {
    double lead = 0;
    for (int d = 0; d < 3; ++d) lead += (axes >> d & 1) != 0 ? width_[d] - length_[d] : 0;
    return lead > 0 && max_entry(across) > 0;
  }

  /// Whether halving can shrink it along one of some axes.
  [[nodiscard]] bool reaches_along(unsigned axes) const {
    for (int d = 0; d < 3; ++d) {
      if ((axes >> d & 1) != 0 && bounds.side(d) > 64 * polyhedron::rounding_in(bounds))
        return true;
    }
    return false;
  }

  void enter(double u, List<Span>& spans) override {
    whole_.enter(std::lerp(lines_[0], lines_[1], u), spans_);
    spans.clear();
    const auto count = static_cast<double>(spans_.size());
    for (std::size_t k = 0; k < spans_.size(); ++k)
      spans.push_inline({static_cast<double>(k) / count, static_cast<double>(k + 1) / count});
  }

  [[nodiscard]] SurfaceSample at(double v) override {
    const auto count = static_cast<double>(spans_.size());
    const double k = std::clamp(std::floor(v * count), 0.0, count - 1);
    const auto [from, to] = spans_[static_cast<std::size_t>(k)];
    SurfaceSample sample =
        whole_.at(std::lerp(from, to, std::lerp(shares_[0], shares_[1], v * count - k)));
    sample.weight *= (lines_[1] - lines_[0]) * (shares_[1] - shares_[0]) * (to - from) * count;
    return sample;
  }

  List<SurfaceSample> probes;  // its corners and the points midway between them
  Brick bounds = polyhedron::empty_box();

 private:
  void look() {
    constexpr std::array places{1e-7, 0.5, 1 - 1e-7};
    List<Span> spans;
    std::array<Brick, 3> columns{bounds, bounds, bounds};
    for (const double u : places) {
      enter(u, spans);
      Brick line = polyhedron::empty_box();
      for (std::size_t k = 0; k < 3 * spans.size(); ++k) {
        const SurfaceSample point = at(std::lerp(spans[k / 3][0], spans[k / 3][1], places[k % 3]));
        if (!(point.weight > 0)) continue;
        probes.push_inline(point);
        for (Brick* box : {&bounds, &line, &columns[k % 3]})
          polyhedron::include(*box, point.position);
        length_ = max_entries(length_, line.upper - line.lower);
        width_ = max_entries(width_, columns[k % 3].upper - columns[k % 3].lower);
      }
    }
    if (!probes.empty() && !is_polygon)
      bounds = widened(bounds, 0.1 * polyhedron::diagonal(bounds));
  }

  Sheet& whole_;
  Span lines_;
  Span shares_;
  List<Span> spans_;  // of the whole sheet's line
  Triple width_{};    // how far it reaches across its lines
  Triple length_{};   // and along them
};

}  // namespace cutspline::detail::selection
