#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "cutspline/core/error.hpp"
#include "cutspline/core/index_box.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/geometry/implicit/level_function.hpp"

namespace cutspline::detail::implicit {

/// The multilinear interpolant of samples at the integer points of its own coordinates, times
/// `spacing`. Each plane of samples is a crease, and between them the fit is exact.
class SampledFunction final : public LevelFunction {
 public:
  using Counts = std::array<Index, 3>;

  SampledFunction(const Counts& counts, const Triple& spacing, List<double> values)
      : counts_(counts), spacing_(spacing), values_(std::move(values)) {}

  [[nodiscard]] double value(const Frame& frame, const Triple& x) const override {
    Triple u = frame.local(x);
    Counts voxel{};
    for (int i = 0; i < 3; ++i) {
      u[i] /= spacing_[i];
      if (u[i] < -0.01 || u[i] > static_cast<double>(counts_[i] - 1) + 0.01) {
        fail("the point ", text_of(x), " lies outside the samples: they must cover it");
      }
      voxel[i] = voxel_at(i, u[i]);
    }
    return interpolate(voxel, u);
  }

  void check(const Frame& frame, const Brick& box, const Precision& precision) const override {
    for (int i = 0; i < dimension(); ++i) {
      if (frame.axis_of(i) < 0) {
        fail("a sampled shape has been turned off the grid's axes: turn it by quarter turns only, ",
             "or sample it anew");
      }
      const Span span = span_of(i, frame, box, precision);
      if (span.range.low < -span.blur ||
          span.range.high > static_cast<double>(counts_[i] - 1) + span.blur) {
        fail("the grid's box, from ", text_of(box.lower), " to ", text_of(box.upper),
             ", reaches past the samples along ", "xyz"[span.axis], ": they must cover it");
      }
    }
  }

  [[nodiscard]] int quick_sign(const Frame& frame, const Brick& box,
                               const Precision& precision) const override {
    IndexBox<3> near{{{0, 1}, {0, 1}, {0, 1}}};
    for (int i = 0; i < dimension(); ++i) {
      const Span span = span_of(i, frame, box, precision);
      near[i] = {voxel_at(i, span.range.low - 64 * span.blur),
                 voxel_at(i, span.range.high + 64 * span.blur) + 2};
    }
    Interval range;
    for (Index k = near[2].begin; k < near[2].end; ++k) {
      for (Index j = near[1].begin; j < near[1].end; ++j) {
        const double* row = &values_[flatten(Counts{0, j, k}, counts_)];
        for (Index i = near[0].begin; i < near[0].end; ++i) range.include(row[i]);
        if (range.low < 0 && range.high >= 0) return 0;
      }
    }
    return range.low < 0 ? -1 : 1;
  }

  [[nodiscard]] std::optional<Crease> crease(const Frame& frame, const Brick& box,
                                             const Precision& precision) const override {
    std::optional<Crease> result;
    double most = 0;
    for (int i = 0; i < dimension(); ++i) {
      const Span span = span_of(i, frame, box, precision);
      const double first = std::floor(span.range.low + span.blur) + 1;
      const double count = std::ceil(span.range.high - span.blur) - first;
      if (count <= most) continue;
      most = count;
      const double plane = (first + std::floor(count / 2)) * spacing_[i];
      result = {span.axis, frame.origin[span.axis] + plane / frame.rows[i][span.axis]};
    }
    return result;
  }

  void fit(const Frame& frame, const Brick& box, const Precision& precision,
           Fit& result) const override {
    std::array<Span, 3> spans{};
    spans[2].axis = 2;
    Counts voxel{};
    for (int i = 0; i < dimension(); ++i) {
      spans[i] = span_of(i, frame, box, precision);
      voxel[i] = voxel_at(i, spans[i].range.middle());
      for (double& end : spans[i].ends) {
        if (std::abs(end - std::round(end)) <= spans[i].blur) end = std::round(end);
      }
    }
    Polynomial& p = result.polynomial;
    p.reshape({1, 1, dimension() - 2}, 0);
    for (int corner = 0; corner < p.size(); ++corner) {
      Triple u{};
      for (int i = 0; i < 3; ++i) u[i] = spans[i].ends[corner >> spans[i].axis & 1];
      p.coefficients[corner] = interpolate(voxel, u);
    }
    p.noise = 4 * epsilon * p.range().largest();
    for (int i = 0; i < dimension(); ++i) {
      const int axis = spans[i].axis;
      const double slope = p.slope(axis).largest();
      p.noise += slope * precision.resolution[axis] / box.side(axis);
      if (slope == 0) p = layer(p, axis, 0);
    }
    result.unresolved = 0;
    result.error = 0;
  }

 private:
  /// A box's side in samples.
  struct Span {
    int axis;  // of the grid
    std::array<double, 2> ends;
    Interval range;
    double blur;  // rounding
  };

  [[nodiscard]] int dimension() const { return counts_[2] > 1 ? 3 : 2; }

  [[nodiscard]] std::string text_of(const Triple& x) const {
    return tuple_text(List<double>(x.begin(), x.begin() + dimension()));
  }

  [[nodiscard]] Span span_of(int i, const Frame& frame, const Brick& box,
                             const Precision& precision) const {
    const int axis = frame.axis_of(i);
    const double origin = frame.origin[axis];
    const double factor = frame.rows[i][axis] / spacing_[i];
    Span span{axis,
              {factor * (box.lower[axis] - origin), factor * (box.upper[axis] - origin)},
              {},
              std::abs(factor) * 2 * (precision.resolution[axis] + 2 * epsilon * std::abs(origin))};
    for (const double end : span.ends) span.range.include(end);
    return span;
  }

  [[nodiscard]] Index voxel_at(int i, double u) const {
    return static_cast<Index>(std::max(0.0, std::min(u, static_cast<double>(counts_[i] - 2))));
  }

  [[nodiscard]] double interpolate(const Counts& voxel, const Triple& u) const {
    std::array<double, 8> corners{};
    for (int c = 0; c < 1 << dimension(); ++c) {
      const Counts at{voxel[0] + (c & 1), voxel[1] + (c >> 1 & 1), voxel[2] + (c >> 2)};
      corners[c] = values_[flatten(at, counts_)];
    }
    for (int i = dimension() - 1; i >= 0; --i) {
      const double t = u[i] - static_cast<double>(voxel[i]);
      for (int c = 0; c < 1 << i; ++c) corners[c] = std::lerp(corners[c], corners[c + (1 << i)], t);
    }
    return corners[0];
  }

  Counts counts_;
  Triple spacing_;
  List<double> values_;
};

}  // namespace cutspline::detail::implicit
