#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/geometry/implicit/cut_box.hpp"
#include "cutspline/geometry/implicit/roots.hpp"

namespace cutspline::detail::implicit {

/// Material that does not change along an axis has the zones of any section, so this flattens the
/// box to one. If only a flat cap across that axis is in the way, it gives the plane to split at.
[[nodiscard]] inline std::optional<Crease> flatten_extrusion(CutBox& cut) {
  std::optional<Crease> cap;
  for (int d = 0; d < 3; ++d) {
    std::optional<Crease> own;
    bool is_extruded = true;
    bool is_curved = false;
    for (const Polynomial& p : cut.polynomials) {
      is_curved = is_curved || std::ranges::max(p.degree) > 1;
      if (p.degree[d] == 0) continue;
      const double position =
          p.size() == 2 ? cut.box.at(d, single_root(p.coefficients.data(), 1)) : cut.box.lower[d];
      is_extruded = is_extruded && position > cut.box.lower[d] && position < cut.box.upper[d];
      own = {d, position};
    }
    if (is_extruded && is_curved && own) cap = own;
    if (own) continue;
    cut.box.lower[d] = cut.box.upper[d] = cut.box.at(d, split_ratio);
    return {};
  }
  return cap;
}

/// Finds where material in a plane may be pinched to a point: where a curve touches another, or an
/// end of the lines, without crossing it. The curves are graphs along axes[0].
class PinchFinder {
 public:
  /// `is_void` is asked about points just outside the box too. A box that is not flat is examined
  /// in one section across axes[2].
  PinchFinder(const CutBox& cut, const Axes& axes, CallbackView<bool(const Triple&)> is_void)
      : cut_(cut), axes_(axes), is_void_(is_void) {
    for (const auto& [i, j] : cut.edges) add_touching(i, j);
    for (int i = 0; i < cut.size(); ++i) {
      const Polynomial& p = cut.polynomials[i];
      for (int end = 0; end < 2 && p.degree[axes[1]] > 1; ++end) {
        if (strict_sign(p.layer_range(axes[0], end * p.degree[axes[0]]), p.noise) == 0)
          add_touching(i, end - 2);
      }
    }
  }

  List<double> places;  // along axes[1], in the box's unit coordinates
  List<Triple> walls;   // in a section: the places with void above and below, and material beside

 private:
  struct Height {
    double value;
    double slope;
  };

  /// That of curve i over the line's start at y. Curves -2 and -1 are its start and its end.
  [[nodiscard, gnu::noinline]] Height height(int i, double y) const {
    if (i < 0) return {i + 2.0, 0};
    Polynomial ordered;
    permute(cut_.polynomials[i], axes_, ordered);
    if (ordered.degree[2] > 0) {
      const Polynomial whole = ordered;
      collapse(whole.coefficients.data(), (whole.degree[0] + 1) * (whole.degree[1] + 1),
               whole.degree[2], split_ratio, ordered.coefficients.data());
      ordered.degree[2] = 0;
    }
    Coefficients line;
    collapse(ordered.coefficients.data(), ordered.degree[0] + 1, ordered.degree[1], y, line.data());
    const double z = single_root(line.data(), ordered.degree[0]);
    const Triple gradient = evaluate(ordered, {z, y, 0}).gradient;
    return {z, -gradient[1] / gradient[0]};
  }

  [[nodiscard]] Height distance(int i, int j, double y) const {
    const Height a = height(i, y);
    const Height b = height(j, y);
    return {std::abs(a.value - b.value), a.slope - b.slope};
  }

  [[gnu::noinline]] void add_touching(int i, int j) {
    constexpr int parts = 8;
    for (const int curve : {i, j}) {
      if (curve >= 0 && cut_.slopes[curve][axes_[0]].largest() == 0) return;
    }
    Height before = distance(i, j, 0);
    for (int k = 1; k <= parts; ++k) {
      std::array<double, 2> ends{(k - 1.0) / parts, 1.0 * k / parts};
      const Height start = std::exchange(before, distance(i, j, ends[1]));
      const double reach = 2 * std::abs(start.slope - before.slope) / parts;
      if ((start.slope < 0) == (before.slope < 0) || start.value > reach) continue;
      for (int step = 0; step < 32; ++step) {
        const double middle = (ends[0] + ends[1]) / 2;
        ends[(distance(i, j, middle).slope < 0) == (start.slope < 0) ? 0 : 1] = middle;
      }
      const double y = ends[0];
      if (j >= 0 || is_void_(point_at(j == -1 ? 1 + margin : -margin, y))) places.push_back(y);
      if (cut_.box.side(axes_[2]) > 0 && is_wall(i, j, y))
        walls.push_back(point_at(height(i, y).value, y));
    }
  }

  [[nodiscard]] bool is_wall(int i, int j, double y) const {
    const double aside = std::min({0.01, y, 1 - y});
    return std::ranges::all_of(std::array{-1, 1}, [&](int sign) {
      const double next = y + sign * aside;
      return is_void_(point_at(height(i, y).value + sign * margin, y)) &&
             !is_void_(point_at((height(i, next).value + height(j, next).value) / 2, next));
    });
  }

  [[nodiscard]] Triple point_at(double z, double y) const {
    Triple t{split_ratio, split_ratio, split_ratio};
    t[axes_[0]] = 0;
    t[axes_[1]] = y;
    Triple x = cut_.box.at(t);
    x[axes_[0]] += z * cut_.box.side(axes_[0]);
    return x;
  }

  static constexpr double margin = 1e-9;

  const CutBox& cut_;
  Axes axes_;
  CallbackView<bool(const Triple&)> is_void_;
};

}  // namespace cutspline::detail::implicit
