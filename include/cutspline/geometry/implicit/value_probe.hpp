#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "cutspline/core/disjoint_sets.hpp"
#include "cutspline/geometry/implicit/box_fits.hpp"
#include "cutspline/geometry/implicit/zones.hpp"

namespace cutspline::detail::implicit {

/// Finds material by the level sets' own values, in small boxes where no polynomial follows them.
/// Along a short line a kink has one extreme, so a search finds a slit or a wall of any width.
class ValueProbe {
 public:
  ValueProbe(const Context& context, const Formula& formula)
      : sets_(context.solid->level_sets), formula_(formula) {}

  [[nodiscard]] bool is_material(const Triple& x) const { return value(x) < 0; }

  /// Whether there is no void between two points of material.
  [[nodiscard]] bool sees(const Triple& from, const Triple& to) const {
    Triple found;
    return !search(from, to, 1, found);
  }

  /// Makes a zone of each corner of material, with one piece for those that see each other. Without
  /// any, material that crosses an edge will do.
  [[gnu::noinline]] void find_zones(const Brick& box, ZonedBox& result) const {
    const auto corner = [&](int k) {
      return box.at({1.0 * (k & 1), 1.0 * (k >> 1 & 1), 1.0 * (k >> 2)});
    };
    int flat = 0;
    for (int d = 0; d < 3; ++d) flat |= box.side(d) > 0 ? 0 : 1 << d;
    List<Zone>& zones = result.zones;
    DisjointSets sets;
    for (int k = 0; k < 8; ++k) {
      if ((k & flat) != 0 || !is_material(corner(k))) continue;
      const int own = static_cast<int>(zones.size());
      zones.push_back({.thickness = 0, .sample = corner(k)});
      sets.add(1);
      for (int other = own - 1; other >= 0; --other) {
        if (sets.find(own) != sets.find(other) && sees(corner(k), zones[other].sample))
          sets.unite(own, other);
      }
    }
    List<int> pieces;
    result.pieces = std::max(sets.number(pieces), 1);
    for (std::size_t i = 0; i < zones.size(); ++i) zones[i].piece = pieces[i];
    for (int k = 0; k < 24 && zones.empty(); ++k) {
      const int along = 1 << k % 3;
      Triple x;
      if (((k / 3 | along) & flat) == 0 && (k / 3 & along) == 0 &&
          search(corner(k / 3), corner(k / 3 | along), -1, x))
        zones.push_back({.thickness = 0, .sample = x});
    }
    result.is_probed = true;
  }

 private:
  [[nodiscard, gnu::noinline]] double value(const Triple& x) const {
    return formula_.value([&](int i) {
      const LevelSet& set = sets_[i % sets_.size()];  // a face has each twice
      return set.function->value(set.frame, x);
    });
  }

  /// Looks between two points for void (`sign` 1) or for material (-1), by golden sections.
  [[gnu::noinline]] bool search(const Triple& from, const Triple& to, double sign,
                                Triple& found) const {
    std::array<double, 4> t{0, 0.381966, 0.618034, 1};
    std::array<double, 4> f;
    const auto at = [&](double share) {
      return max_entries(min_entries(from + share * (to - from), max_entries(from, to)),
                         min_entries(from, to));
    };
    for (int k = 0; k < 4; ++k) f[k] = sign * value(at(t[k]));
    for (int step = 0; step < 48; ++step) {
      const int best = f[1] > f[2] ? 1 : 2;
      found = at(t[best]);
      if (f[best] > 0) return true;
      const auto [least, most] = std::ranges::minmax(f);
      // Between the samples a kink rises by less than this.
      if (most + 4 * (most - least) < 0) return false;
      const int end = best == 1 ? 3 : 0;
      t[end] = std::exchange(t[3 - best], t[best]);
      f[end] = std::exchange(f[3 - best], f[best]);
      t[best] = t[0] + (best == 1 ? 0.381966 : 0.618034) * (t[3] - t[0]);
      f[best] = sign * value(at(t[best]));
    }
    return false;
  }

  const List<LevelSet>& sets_;
  const Formula& formula_;
};

}  // namespace cutspline::detail::implicit
