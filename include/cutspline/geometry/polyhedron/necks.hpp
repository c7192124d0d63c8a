#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <span>
#include <utility>

#include "cutspline/geometry/polyhedron/meetings.hpp"

namespace cutspline::detail::polyhedron {

/// Finds bodies that meet along a line or in a point, but not exactly. Rounding may have left a
/// neck of material there, which joins them.
class NeckFinder {
 public:
  /// The survey's mesh must be finished, with its `mates` and its `exposure`.
  NeckFinder(const Survey& survey, const Meetings& meetings, const Digits& digits)
      : survey_(survey),
        mesh_(survey.mesh),
        meetings_(meetings),
        digits_(digits),
        rounding_(64 * rounding_in(bounds_of(mesh_.vertices))) {
    int last = -1;
    bool is_mostly_buried = false;
    for (const Meeting& meeting : meetings.all) {
      const int t = meeting.own;
      if (!meeting.joins() || dot(normal_of(t), normal_of(meeting.other)) > -smooth_cosine)
        continue;
      if (std::exchange(last, t) != t) is_mostly_buried = buried_area(t) > mesh_.area(t) / 2;
      if (is_mostly_buried) fits_.push_back({patches_of(t, meeting.other), normal_of(t)});
    }
    std::sort(fits_.begin(), fits_.end());
  }

  /// The place of one neck, if there is any.
  [[nodiscard]] std::optional<Triple> find() {
    int last_in_contact = -1;
    for (const List<Meeting>* list : {&meetings_.all, &meetings_.wedges}) {
      for (const Meeting& meeting : *list) {
        const bool in_contact = meeting.kind == Meeting::Kind::contact;
        if (in_contact && meeting.own == last_in_contact) continue;
        const Corners own = mesh_.corners(meeting.own);
        if (in_contact && dot(area_normal(own), area_normal(mesh_.corners(meeting.other))) > 0)
          continue;
        if (in_contact) last_in_contact = meeting.own;
        gap_ = digits_.gap(bounds_of(own), all_entries(1));
        for (int k = 0; k < 3; ++k) {
          if (!may_be_convex(meeting.own, k)) continue;
          if (auto place = in_contact ? tangent_neck(meeting, k) : neck_on_side(meeting, k))
            return place;
        }
      }
    }
    return {};
  }

 private:
  /// Where a segment is examined. Its middle is often on other edges.
  static constexpr double off_centre = 0.4142;

  /// Where a triangle leaves a line of contact, in a section across that line.
  struct Spoke {
    double angle;
    int jump;  // of the winding number as the angle grows
    int triangle;
  };

  /// A triangle that is mostly buried under a face of another patch.
  struct Fit {
    std::pair<int, int> patches;
    Triple normal;

    friend bool operator<(const Fit& a, const Fit& b) { return a.patches < b.patches; }
  };

  [[nodiscard]] bool may_be_convex(int t, int k) const {
    const int mate = mesh_.mates[3 * t + k];
    if (mate < 0) return true;
    const Corners own = mesh_.corners(t);
    const Triple& apex = mesh_.vertices[mesh_.triangles[mate / 3][(mate + 2) % 3]];
    return dot(normalised(area_normal(own)), apex - own[0]) < -rounding_;
  }

  /// On side k of the meeting's own triangle.
  [[nodiscard]] std::optional<Triple> neck_on_side(const Meeting& meeting, int k) {
    const Corners own = mesh_.corners(meeting.own);
    const Corners other = mesh_.corners(meeting.other);
    const std::optional<Chord> stretch = stretch_on({own[k], own[(k + 1) % 3]}, other, gap_);
    if (!stretch) return {};
    const auto& [from, to] = *stretch;
    // A side that sinks deeper only passes through, into a true overlap.
    const Triple normal = normal_of(meeting.other);
    const bool sinks =
        std::max(dot(normal, other[0] - from), dot(normal, other[0] - to)) > 0.99 * gap_;
    const Triple x = from + off_centre * (to - from);
    const int mate = mesh_.mates[3 * meeting.own + k];
    const Meeting* of_mate =
        mate < 0 ? nullptr : meeting_with(meetings_.of(mate / 3), meeting.other);
    const bool bounds_contact = of_mate != nullptr && of_mate->kind == Meeting::Kind::contact;
    const bool is_long = !sinks && !bounds_contact && norm(to - from) > 8 * gap_;
    const bool may_be_point =
        survey_.shells.label[meeting.own] != survey_.shells.label[meeting.other] &&
        pierces(own, other) && buried_area(meeting.own) <= largest_point();
    if (!is_long && !may_be_point) return {};
    collect_near(x);
    if (is_long && is_line_neck(x, normalised(to - from))) return x;
    if (may_be_point && is_barely_buried(survey_.patches.label[meeting.own])) return x;
    return {};
  }

  /// A round face with fine facets has some of them in contact, though it only touches. Across side
  /// k it then falls away like a parabola, with void under it on both sides. A flat face with
  /// rounded edges falls away late and fast.
  [[nodiscard]] std::optional<Triple> tangent_neck(const Meeting& meeting, int k) const {
    const Corners own = mesh_.corners(meeting.own);
    const Triple normal = normalised(area_normal(own));
    const Triple along = own[(k + 1) % 3] - own[k];
    const Triple x = own[k] + off_centre * along;
    std::array<Chord, 2> ends{};
    for (int side = 0; side < 2; ++side) {
      const int corner = 3 * meeting.own + k;
      const std::optional<Chord> fall =
          fall_from(side == 0 ? corner : mesh_.mates[corner], x, along, normal);
      if (!fall) return {};
      ends[side] = *fall;
    }
    if (norm(ends[0][1] - ends[1][1]) < 1.5 * norm(ends[0][0] - ends[1][0])) return {};
    if (is_void(ends[0][1] + 1.5 * gap_ * normal) && is_void(ends[1][1] + 1.5 * gap_ * normal))
      return x;
    return {};
  }

  /// Follows a smooth face from x, on the side of a corner, through that corner's triangle and on
  /// across `along`. Returns where it has fallen by one gap, and by four.
  [[nodiscard]] std::optional<Chord> fall_from(int corner, const Triple& x, const Triple& along,
                                               const Triple& normal) const {
    Chord fall{};
    int reached = 0;
    Triple from = x;
    for (int step = 0; step < 1000 && corner >= 0; ++step) {
      const Corners c = mesh_.corners(corner / 3);
      if (dot(normalised(area_normal(c)), normal) < smooth_cosine) break;
      const auto level = [&](int k) { return dot(along, c[k % 3] - x); };
      const int k =
          ((level(corner + 1) > 0) != (level(corner + 2) > 0) ? corner + 1 : corner + 2) % 3;
      const Triple to = c[k] + level(k) / (level(k) - level(k + 1)) * (c[(k + 1) % 3] - c[k]);
      const double before = dot(normal, x - from) / gap_;
      const double after = dot(normal, x - to) / gap_;
      for (; reached < 2 && after > 1 + 3 * reached; ++reached)
        fall[reached] = from + (1 + 3 * reached - before) / (after - before) * (to - from);
      if (reached == 2) return fall;
      if (after < -1) break;
      from = to;
      corner = mesh_.mates[corner / 3 * 3 + k];
    }
    return {};
  }

  /// Whether two triangles pass through each other by more than the rounding of doubles.
  [[nodiscard]] bool pierces(const Corners& a, const Corners& b) const {
    const auto straddles = [&](const Corners& own, const Corners& plane) {
      const Triple normal = normalised(area_normal(plane));
      Triple heights;
      for (int k = 0; k < 3; ++k) heights[k] = dot(normal, own[k] - plane[0]);
      return std::min(-min_entry(heights), max_entry(heights)) > rounding_;
    };
    if (!straddles(a, b) || !straddles(b, a)) return false;
    const std::optional<Chord> common =
        stretch_on(section(a, b[0], area_normal(b)).value_or(Chord{}), b, rounding_);
    return common && norm((*common)[1] - (*common)[0]) > 1000 * rounding_;
  }

  /// The part of a segment that is within about `margin` of a triangle.
  [[nodiscard]] static std::optional<Chord> stretch_on(Chord segment, const Corners& triangle,
                                                       double margin) {
    const auto clip = [&](const Triple& origin, const Triple& inward) {
      const double a = dot(inward, segment[0] - origin) + margin;
      const double b = dot(inward, segment[1] - origin) + margin;
      if ((a < 0) != (b < 0))
        segment[a < 0 ? 0 : 1] = segment[0] + a / (a - b) * (segment[1] - segment[0]);
      return a >= 0 || b >= 0;
    };
    const Triple normal = normalised(area_normal(triangle));
    if (!clip(triangle[0], normal) || !clip(triangle[0], -1 * normal)) return {};
    for (int k = 0; k < 3; ++k) {
      if (!clip(triangle[k], normalised(Clipper::inward(triangle, k)))) return {};
    }
    return segment;
  }

  [[nodiscard]] double reach() const { return 2 * gap_; }

  /// The area that rounding can bury of a blunt tip.
  [[nodiscard]] double largest_point() const { return 400 * gap_ * gap_; }

  void collect_near(const Triple& x) {
    near_.clear();
    const Brick place = widened({x, x}, reach());
    survey_.tree.for_each_near(place, [&](int t) {
      if (survey_.has_area(t) && !clipper_.to_box(mesh_.corners(t), place, 0).empty())
        near_.push_back(t);
    });
  }

  /// Whether void comes up to the line from two sides, with material between.
  [[nodiscard]] bool is_line_neck(const Triple& x, const Triple& along) const {
    Triple across{};
    across[max_axis(-1 * abs_entries(along))] = 1;
    const Triple u = normalised(cross(along, across));
    const Triple v = cross(along, u);
    List<Spoke> spokes;
    bool is_exact = true;
    for (const int t : near_) {
      const Corners corners = mesh_.corners(t);
      const std::optional<Chord> chord = section(corners, x, along);
      if (!chord || norm((*chord)[1] - (*chord)[0]) <= rounding_) continue;
      const Triple normal = normalised(area_normal(corners));
      if (std::abs(dot(normal, corners[0] - x)) > rounding_) is_exact = false;
      for (int end = 0; end < 2; ++end) {
        const Triple out = (*chord)[end] - (*chord)[1 - end];
        const Triple inner = (*chord)[1 - end] - x;
        const Triple nearest = inner + std::clamp(-dot(inner, out) / dot(out, out), 0.0, 1.0) * out;
        if (norm(nearest) > reach() || norm((*chord)[end] - x) <= reach()) continue;
        spokes.push_back(
            {std::atan2(dot(out, v), dot(out, u)), dot(cross(along, out), normal) > 0 ? -1 : 1, t});
      }
    }
    if (spokes.size() < 4) return false;
    std::ranges::sort(spokes, {}, &Spoke::angle);

    struct Sector {
      int winding;  // less that of the last one
      Triple inside;
    };
    List<Sector> sectors;
    int winding = 0;
    for (std::size_t i = 0; i < spokes.size(); ++i) {
      const Spoke& next = spokes[(i + 1) % spokes.size()];
      winding += spokes[i].jump;
      const double half =
          (next.angle - spokes[i].angle) / 2 + (i + 1 < spokes.size() ? 0 : std::numbers::pi);
      if (half < 1e-3 || (half < 0.25 && is_fit(spokes[i].triangle, next.triangle))) continue;
      // The pieces of a cell may join across so sharp a wedge.
      if (half < 0.01) is_exact = false;
      const double middle = spokes[i].angle + half;
      const double radius = reach() / std::sin(std::min(half, 1.0));
      sectors.push_back({winding, x + radius * (std::cos(middle) * u + std::sin(middle) * v)});
    }
    if (is_exact || winding != 0 || sectors.size() < 4) return false;
    const int least = std::ranges::min_element(sectors, {}, &Sector::winding)->winding;
    List<Triple> voids;
    for (std::size_t i = 0; i < sectors.size(); ++i) {
      if (sectors[i].winding == least && sectors[(i + 1) % sectors.size()].winding > least)
        voids.push_back(sectors[i].inside);
    }
    return voids.size() > 1 &&
           std::ranges::count_if(voids, [&](const Triple& y) { return is_void(y); }) > 1;
  }

  /// Whether a patch is near, and has lost next to none of its boundary around here.
  [[nodiscard]] bool is_barely_buried(int patch) const {
    List<int> around;
    for (const int t : near_) {
      if (survey_.patches.label[t] != patch) continue;
      if (buried_area(t) > 0.1 * mesh_.area(t)) return false;
      around.push_back(t);
    }
    double lost = 0;
    for (std::size_t i = 0; i < around.size(); ++i) {
      const int t = around[i];
      if (mesh_.is_boundary(t)) continue;
      lost += buried_area(t);
      if (lost > largest_point() || around.size() > 1000) return false;
      for (int k = 0; k < 3; ++k) {
        const int mate = mesh_.mates[3 * t + k];
        if (mate >= 0 && std::ranges::count(around, mate / 3) == 0) around.push_back(mate / 3);
      }
    }
    const auto is_in_contact = [&](int t) {
      return survey_.patches.label[t] == patch &&
             std::ranges::any_of(meetings_.of(t), [&](const Meeting& meeting) {
               return meeting.kind == Meeting::Kind::contact &&
                      std::ranges::count(near_, meeting.other) > 0;
             });
    };
    return lost > 0 && std::ranges::none_of(near_, is_in_contact);
  }

  [[nodiscard]] double buried_area(int t) const {
    if (mesh_.is_boundary(t)) return 0;
    const List<int>& owners = mesh_.exposed.triangles();
    const auto [first, last] = std::equal_range(owners.begin(), owners.end(), t);
    double area = mesh_.area(t);
    for (const int* part = first; part != last; ++part)
      area -= norm(area_normal(mesh_.exposed[static_cast<int>(part - owners.begin())]));
    return std::max(area, rounding_ * rounding_);
  }

  /// Whether two triangles lie on each other, or their faces are joined elsewhere, as those of a
  /// shaft and its bore are between the crescents that different facets leave.
  [[nodiscard]] bool is_fit(int s, int t) const {
    const Meeting* meeting = meeting_with(meetings_.of(s), t);
    if (meeting != nullptr && meeting->lies_on()) return true;
    const Triple normal = normal_of(s);
    const Fit wanted{patches_of(s, t), {}};
    const auto [first, last] = std::equal_range(fits_.begin(), fits_.end(), wanted);
    return std::any_of(first, last,
                       [&](const Fit& fit) { return std::abs(dot(fit.normal, normal)) > 0.5; });
  }

  [[nodiscard]] Triple normal_of(int t) const { return normalised(area_normal(mesh_.corners(t))); }

  [[nodiscard]] std::pair<int, int> patches_of(int s, int t) const {
    return std::minmax(survey_.patches.label[s], survey_.patches.label[t]);
  }

  [[nodiscard]] bool is_void(const Triple& x) const {
    for (int trial = 0; trial < 8; ++trial) {
      int winding = 0;
      const auto count = [&](const Hit& hit) { winding += hit.distance > 0 ? hit.sign : 0; };
      if (cast_ray(mesh_, survey_.tree, x, all_entries(1), trial, -1, count)) return winding <= 0;
    }
    return false;
  }

  const Survey& survey_;
  const Mesh& mesh_;
  const Meetings& meetings_;
  const Digits& digits_;
  double rounding_;
  List<Fit> fits_;
  double gap_ = 0;  // the contact distance at the place in hand
  List<int> near_;  // the triangles there
  Clipper clipper_;
};

}  // namespace cutspline::detail::polyhedron
