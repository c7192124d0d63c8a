#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "cutspline/geometry/polyhedron/fragments.hpp"
#include "cutspline/geometry/polyhedron/meetings.hpp"

namespace cutspline::detail::polyhedron {

/// Tells what lies on either side of a mesh's triangles. Those that lie on each other count as one
/// layer, whichever of them rounding has put in front.
class Layers {
 public:
  Layers(const Survey& survey, const Meetings& meetings)
      : survey_(survey),
        meetings_(meetings),
        rounding_(64 * rounding_in(bounds_of(survey.mesh.vertices))) {
    for (const Meeting& meeting : meetings.all)
      thickest_ = std::max(thickest_, meeting.gap * survey.contact);
  }

  /// The layer at one point of a triangle.
  struct Layer {
    Triple front;  // a point just in front of all its triangles
    Triple back;
    int jump;              // of the winding number, from the front to the back
    bool is_first;         // whether the triangle is the one that stands for those of its winding
    bool is_wall = false;  // whether the other side of its own body is just behind it
  };

  /// Appends the parts of a triangle over each of which the winding numbers are constant. `mates`
  /// are the mesh's.
  void split(int t, const List<int>& mates, Facets& parts) const {
    const Mesh& mesh = survey_.mesh;
    const Corners own = mesh.corners(t);
    const Triple normal = normalised(area_normal(own));
    const std::span<const Meeting> met = meetings_.of(t);
    List<Chord> cuts = indirect_cuts(t, normal);
    // Two triangles of one face may link this one to different others.
    const bool is_direct = cuts.empty();
    for (const Meeting& meeting : met) {
      const int s = meeting.other;
      const Corners other = mesh.corners(s);
      if (!meeting.lies_on()) {
        if (const std::optional<Chord> cut = section(other, own[0], normal)) cuts.push_inline(*cut);
        continue;
      }
      for (int k = 0; k < 3; ++k) {
        const int mate = mates[3 * s + k];
        const bool is_inner = is_direct && mate >= 0 &&
                              survey_.patches.label[s] != survey_.patches.label[t] &&
                              lies_on(met, mate / 3) &&
                              dot(area_normal(other), area_normal(mesh.corners(mate / 3))) > 0;
        if (!is_inner) cuts.push_inline({other[k], other[(k + 1) % 3]});
      }
    }
    Fragmenter(rounding_).run(own, std::move(cuts), t, parts);
  }

  [[nodiscard]] Layer layer_at(int t, const Triple& point) const {
    const Triple normal = normalised(area_normal(survey_.mesh.corners(t)));
    const auto rank = [&](int triangle) {
      return std::pair(survey_.patches.label[triangle], triangle);
    };
    Layer layer{point, point, 1, true};
    double top = 0;
    double bottom = 0;
    // Of three faces, the outer two may be just too far apart to meet. They are one layer still.
    List<std::pair<int, double>> members{{t, 0.0}};  // with their heights over the point
    const auto add = [&](int other) {
      if (std::ranges::count(members, other, &std::pair<int, double>::first) > 0) return;
      const Corners c = survey_.mesh.corners(other);
      Triple shares;
      for (int k = 0; k < 3; ++k)
        shares[k] = dot(normal, cross(c[(k + 1) % 3] - point, c[(k + 2) % 3] - point));
      if (min_entry(shares) <= 0 && max_entry(shares) >= 0) return;
      double height = 0;
      for (int k = 0; k < 3; ++k) height += shares[k] * dot(normal, c[k] - point);
      height /= entry_sum(shares);
      members.emplace_back(other, height);
      top = std::max(top, height + rounding_);
      bottom = std::min(bottom, height - rounding_);
      layer.jump += shares[0] > 0 ? 1 : -1;
      if (shares[0] > 0 && rank(other) < rank(t)) layer.is_first = false;
      if (shares[0] < 0 && height < -rounding_ && rank(other).first == rank(t).first)
        layer.is_wall = true;
    };
    for (std::size_t i = 0; i < members.size(); ++i) {
      const Triple x = point + members[i].second * normal;
      for_each_meeting(members[i].first, {x, x}, [&](const Meeting& meeting) {
        if (meeting.lies_on()) add(meeting.other);
      });
    }
    layer.front += top * normal;
    layer.back += bottom * normal;
    return layer;
  }

  /// Finds the layer at some point of a part of a triangle, and the hits of a ray from its front or
  /// its back. Nothing if every ray grazes an edge.
  [[nodiscard]] std::optional<Layer> probe(int t, Polygon part, bool front, List<Hit>& hits) const {
    const Triple towards = (front ? 1 : -1) * area_normal(survey_.mesh.corners(t));
    const auto keep = [&](const Hit& hit) {
      if (hit.distance > 0) hits.push_inline(hit);
    };
    for (int trial = 0; trial < 8; ++trial) {
      const Layer layer = layer_at(t, point_in(part, trial));
      hits.clear();
      if (cast_ray(survey_.mesh, survey_.tree, front ? layer.front : layer.back, towards, trial, t,
                   keep)) {
        return layer;
      }
    }
    return {};
  }

  /// A point of triangle t may lie between two others that cancel, in a film or a closed gap. These
  /// are not boundary, so the winding number beside them counts. Returns what that adds to the one
  /// that a ray's `hits` give.
  [[nodiscard]] int step_out_of_layer(const Triple& x, int t, const List<Hit>& hits) const {
    if (hits.empty() || thickest_ == 0) return 0;
    const Hit& first = *std::ranges::min_element(hits, {}, &Hit::distance);
    const Corners other = survey_.mesh.corners(first.triangle);
    const Triple normal = normalised(area_normal(other));
    const double height = dot(normal, x - other[0]);
    if (std::abs(height) > thickest_ || meeting_with(meetings_.of(t), first.triangle) == nullptr)
      return 0;
    const Triple foot = x - height * normal;
    for (int k = 0; k < 3; ++k) {
      if (dot(Clipper::inward(other, k), foot - other[k]) < 0) return 0;
    }
    const Layer layer = layer_at(first.triangle, foot);
    const bool is_within =
        dot(normal, layer.front - x) > 2 * rounding_ && dot(normal, x - layer.back) > 2 * rounding_;
    return layer.jump == 0 && is_within ? -first.sign : 0;
  }

 private:
  [[nodiscard]] static bool lies_on(std::span<const Meeting> met, int other) {
    const Meeting* meeting = meeting_with(met, other);
    return meeting != nullptr && meeting->lies_on();
  }

  /// Visits meetings of triangle t, among them all in `place`.
  template <class Visit>
  void for_each_meeting(int t, const Brick& place, const Visit& visit) const {
    const std::span<const Meeting> met = meetings_.of(t);
    if (met.size() <= 64) {
      for (const Meeting& meeting : met) visit(meeting);
      return;
    }
    // A plate under many pins has about as many parts as meetings.
    survey_.tree.for_each_near(widened(place, 2 * thickest_ + rounding_), [&](int other) {
      if (const Meeting* meeting = meeting_with(met, other)) visit(*meeting);
    });
  }

  /// A triangle's layer also changes at the outlines of those that lie on it through others, and
  /// where one that is almost parallel leaves the layer through another of its triangles.
  [[nodiscard]] List<Chord> indirect_cuts(int t, const Triple& normal) const {
    const Mesh& mesh = survey_.mesh;
    const std::span<const Meeting> met = meetings_.of(t);
    const Corners own = mesh.corners(t);
    const Brick place = widened(bounds_of(own), 2 * thickest_);
    List<Chord> cuts;
    List<int> indirect;
    Clipper clipper;
    const auto add = [&](const Meeting& meeting) {
      const int s = meeting.other;
      if (survey_.patches.label[s] == survey_.patches.label[t] || lies_on(met, s)) return;
      const Corners other = mesh.corners(s);
      if (are_apart(bounds_of(other), place)) return;
      if (!meeting.lies_on()) {
        if (std::abs(dot(normal, normalised(area_normal(other)))) < 0.9) return;
        const Corners plane = mesh.corners(meeting.own);
        if (const auto cut = section(other, plane[0], area_normal(plane))) cuts.push_inline(*cut);
        return;
      }
      const Polygon covered = clipper.to_triangle(other, own);
      if (covered.empty() || !wider_than(covered, survey_.contact) ||
          std::ranges::count(indirect, s) > 0) {
        return;
      }
      indirect.push_back(s);
      for (int k = 0; k < 3; ++k) cuts.push_inline({other[k], other[(k + 1) % 3]});
    };
    for (const Meeting& meeting : met) {
      if (meeting.lies_on()) for_each_meeting(meeting.other, place, add);
    }
    for (std::size_t i = 0; i < indirect.size(); ++i) for_each_meeting(indirect[i], place, add);
    return cuts;
  }

  const Survey& survey_;
  const Meetings& meetings_;
  double rounding_;
  double thickest_ = 0;  // of all layers
};

}  // namespace cutspline::detail::polyhedron
