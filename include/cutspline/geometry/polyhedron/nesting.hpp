#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "cutspline/geometry/polyhedron/layers.hpp"

namespace cutspline::detail::polyhedron {

/// What is known of a shell before its neighbours are looked at.
struct ShellFacts {
  double volume = 0;
  bool given_inwards = false;
  bool two_sided = false;  // it was given once with either winding
  bool is_mixed = false;   // so many of its triangles disagree that its winding says nothing
};

/// Decides which shells are cavities. All must be wound outwards.
class Nesting {
 public:
  /// With `inner_bodies`, a shell in the material is a cavity only if it is wound as one.
  Nesting(const Survey& survey, const Meetings& meetings, const List<int>& mates,
          const List<ShellFacts>& facts, bool inner_bodies)
      : survey_(survey), meetings_(meetings), layers_(survey, meetings), mates_(mates) {
    const int count = survey.shells.size();
    List<List<int>> joined(count);
    for (const Meeting& meeting : meetings.all) {
      const int other = survey.shells.label[meeting.other];
      List<int>& own = joined[survey.shells.label[meeting.own]];
      if (meeting.joins() && (own.empty() || own.back() != other)) own.push_back(other);
    }
    List<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](int a, int b) {
      return facts[a].volume != facts[b].volume ? facts[a].volume > facts[b].volume : a < b;
    });
    List<int> signs(count);  // 0 until a shell has had its turn
    for (const int shell : order) {
      int winding = 0;
      int outermost = shell;
      List<int> around = shell == order[0] ? List<int>() : shells_around(shell);
      around.erase_if([&](int other) { return signs[other] == 0; });
      for (const int other : around) {
        winding += signs[other];
        if (outermost == shell || facts[other].volume > facts[outermost].volume) outermost = other;
      }
      signs[shell] = 1;
      if (winding <= 0 || facts[shell].volume > 0.999 * facts[outermost].volume) continue;
      // A file may be inside out as a whole, so windings count against the outermost one.
      const auto is_hollow = [&](int other) {
        if (facts[other].two_sided) return facts[outermost].two_sided;
        return facts[other].given_inwards != facts[outermost].given_inwards;
      };
      const auto shows_body = [&](int other) {
        return other != shell && (is_hollow(other) || std::ranges::count(around, other) > 0);
      };
      const bool trusts_winding =
          inner_bodies && !facts[shell].is_mixed && !facts[outermost].is_mixed;
      if (!is_hollow(shell) && (trusts_winding || facts[shell].two_sided ||
                                std::ranges::any_of(joined[shell], shows_body))) {
        continue;
      }
      signs[shell] = -1;
      cavities.push_back(shell);
    }
  }

  List<int> cavities;

 private:
  /// The shells that have all of this one inside or on them.
  [[nodiscard]] List<int> shells_around(int shell) const {
    List<int> around;
    List<Hit> hits;
    bool first = true;
    const auto narrow_by = [&](int t, Polygon part) {
      if (!layers_.probe(t, part, false, hits)) return;
      List<std::pair<int, int>> signs;
      for (const Hit& hit : hits) signs.emplace_back(survey_.shells.label[hit.triangle], hit.sign);
      std::sort(signs.begin(), signs.end());
      List<int> found;
      for (std::size_t i = 0; i < signs.size();) {
        const int other = signs[i].first;
        int winding = 0;
        for (; i < signs.size() && signs[i].first == other; ++i) winding += signs[i].second;
        if (winding > 0 && other != shell && (first || std::ranges::count(around, other) > 0))
          found.push_back(other);
      }
      around = std::move(found);
      first = false;
    };
    // It can leave another shell only at a triangle that meets it. The neighbours of that one show
    // an exit along an edge.
    const auto is_near_meeting = [&](int t) {
      for (int k = 0; k < 3; ++k) {
        if (const int mate = mates_[3 * t + k]; mate < 0 || !meetings_.of(mate / 3).empty())
          return true;
      }
      return !meetings_.of(t).empty();
    };
    Facets parts;
    for (const int t : survey_.shells[shell]) {
      if (!first && around.empty()) break;
      if (!survey_.has_area(t) || (!first && !is_near_meeting(t))) continue;
      double blur = 1;
      for (const Meeting& meeting : meetings_.of(t)) blur = std::max<double>(blur, meeting.gap);
      parts.clear();
      layers_.split(t, mates_, parts);
      for (int f = 0; f < parts.size() && (first || !around.empty()); ++f) {
        if (wider_than(parts[f], meetings_.of(t).empty() ? 0 : 4 * blur * survey_.contact))
          narrow_by(t, parts[f]);
      }
    }
    return around;
  }

  const Survey& survey_;
  const Meetings& meetings_;
  Layers layers_;
  const List<int>& mates_;
};

}  // namespace cutspline::detail::polyhedron
