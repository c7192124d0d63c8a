#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "cutspline/core/key_table.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/geometry/implicit/box_fits.hpp"

namespace cutspline::detail::implicit {

/// Simplices of a box's material, for pictures. A lattice of simplices is cut by one level set
/// after another, always at true roots, so that sharp edges show.
class Tessellation {
 public:
  using Simplex = std::array<int, 4>;  // a triangle has its first three corners only

  Tessellation(const Context& context, const Brick& box, const Formula& formula, int subdivisions)
      : context_(context), dimension_(box.side(2) > 0 ? 3 : 2) {
    const int n = subdivisions;
    const auto lattice = [&](const Axes& i) {
      return box.at({1.0 * i[0] / n, 1.0 * i[1] / n, 1.0 * i[2] / n});
    };
    const Axes step{1, n + 1, (n + 1) * (n + 1)};
    for (int v = 0; v < step[2] * (dimension_ == 3 ? n + 1 : 1); ++v) {
      points.push_back(lattice({v % step[1], v / step[1] % step[1], v / step[2]}));
    }
    for (int c = 0; c < n * n * (dimension_ == 3 ? n : 1); ++c) {
      const int first = c % n + c / n % n * step[1] + c / (n * n) * step[2];
      Axes path{0, 1, 2};
      do {
        Simplex simplex{first};
        for (int d = 0; d < dimension_; ++d) simplex[d + 1] = simplex[d] + step[path[d]];
        orient(simplex);
        clip(simplex, formula);
      } while (std::next_permutation(path.begin(), path.begin() + dimension_));
    }
  }

  List<Triple> points;  // some are not used
  List<Simplex> simplices;

 private:
  /// Stands for zero inside a plateau, which is not negative and yet not the boundary.
  static constexpr double plateau = std::numeric_limits<double>::min();

  void orient(Simplex& simplex) const {
    std::array<Triple, 3> e{{{}, {}, {0, 0, 1}}};
    for (int k = 0; k < dimension_; ++k) {
      for (int d = 0; d < 3; ++d) e[k][d] = points[simplex[k + 1]][d] - points[simplex[0]][d];
    }
    if (dot(cross(e[0], e[1]), e[2]) < 0) std::swap(simplex[0], simplex[1]);
  }

  [[nodiscard]] double value_at(int leaf, const Triple& x) const {
    const LevelSet& set = context_.solid->level_sets[leaf];
    return set.function->value(set.frame, x);
  }

  [[gnu::noinline]] double value(int leaf, int vertex, bool is_root = false) {
    const Index number = valued_.number(key_of(leaf, vertex).data());
    if (number < std::ssize(values_)) return values_[number];
    const double found = is_root ? 0 : value_at(leaf, points[vertex]);
    values_.push_back(found == 0 && !is_root && is_flat(leaf, points[vertex]) ? plateau : found);
    return values_[number];
  }

  /// Whether a level set is zero on both sides of a point.
  [[nodiscard]] bool is_flat(int leaf, const Triple& x) const {
    const Brick& all = context_.box;
    for (const double side : {-1e-9, 1e-9}) {
      const Triple y = x + side * multiply_entries({0.487, 0.713, 0.962}, all.upper - all.lower);
      if (value_at(leaf, max_entries(min_entries(y, all.upper), all.lower)) != 0) return false;
    }
    return true;
  }

  /// The vertex where a level set crosses an edge, by the Illinois method. Towards a plateau, whose
  /// values say nothing, by bisection.
  int crossing(int leaf, int from, int to) {
    const Index edge = crossed_.number(key_of(leaf, from, to).data());
    if (edge < std::ssize(crossings_)) return crossings_[edge];
    crossings_.push_back(static_cast<int>(points.size()));
    std::array<double, 2> t{0, 1};
    std::array<double, 2> f{value(leaf, from), value(leaf, to)};
    Triple x{};
    const bool bisects = f[1] == plateau;
    for (int iteration = 0;
         iteration < 60 && (bisects || f[1] != 0) && std::abs(t[1] - t[0]) > 1e-13; ++iteration) {
      const double next = bisects ? (t[0] + t[1]) / 2 : (t[0] * f[1] - t[1] * f[0]) / (f[1] - f[0]);
      for (int d = 0; d < 3; ++d) {
        const auto [low, high] = std::minmax(points[from][d], points[to][d]);
        x[d] = std::clamp(points[from][d] + next * (points[to][d] - points[from][d]), low, high);
      }
      const double found = value_at(leaf, x);
      const bool crossed = (found < 0) != (f[1] < 0);
      t = {crossed ? t[1] : t[0], next};
      f = {crossed ? f[1] : f[0] / 2, found};
    }
    points.push_back(x);
    value(leaf, crossings_[edge], true);
    return crossings_[edge];
  }

  /// The values at a simplex's corners, with those that are only rounding set to zero.
  std::array<double, 4> corner_values(int leaf, const Simplex& simplex) {
    std::array<double, 4> result{};
    double largest = 0;
    for (int k = 0; k <= dimension_; ++k) {
      result[k] = value(leaf, simplex[k]);
      largest = std::max(largest, std::abs(result[k]));
    }
    for (double& f : result) f = std::abs(f) > 1e-12 * largest || f == plateau ? f : 0;
    return result;
  }

  void clip(const Simplex& simplex, const Formula& formula) {
    Formula rest;
    formula.prune(
        [&](int leaf) {
          Interval range;
          for (const double f : corner_values(leaf, simplex)) range.include(f);
          return weak_sign(range, 0);
        },
        rest);
    if (rest.always()) simplices.push_back(simplex);
    if (rest.always() || rest.never()) return;
    const int leaf = std::find_if(rest.terms().begin(), rest.terms().end(), [](const auto& term) {
                       return term.is_leaf();
                     })->value;
    // Neighbours split their shared face alike if each takes its lowest edge first.
    const std::array<double, 4> f = corner_values(leaf, simplex);
    std::array<int, 4> lowest{static_cast<int>(points.size())};
    for (int i = 0; i <= dimension_; ++i) {
      for (int j = 0; j <= dimension_; ++j) {
        if (f[i] < 0 && f[j] > 0) lowest = std::min(lowest, {simplex[i], simplex[j], i, j});
      }
    }
    const int vertex = crossing(leaf, lowest[0], lowest[1]);
    for (const int replaced : {lowest[2], lowest[3]}) {
      Simplex part = simplex;
      part[replaced] = vertex;
      clip(part, rest);
    }
  }

  const Context& context_;
  int dimension_;
  KeyTable valued_{2};  // a level set and a vertex
  List<double> values_;
  KeyTable crossed_{3};  // a level set and an edge's ends
  List<int> crossings_;
};

}  // namespace cutspline::detail::implicit
