#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cutspline/domain/choice_maker.hpp"
#include "cutspline/domain/point_location.hpp"
#include "cutspline/geometry/selection/room.hpp"

namespace cutspline::detail {

/// Takes out of a survey the slivers that the room around a face takes of the next ones.
template <int Dim>
class SliverRemover {
 public:
  using Share = typename ChoiceMaker<Dim>::Share;
  using Facing = selection::Facing;

  SliverRemover(const DomainData<Dim>& domain, ChoiceMaker<Dim>& maker)
      : domain_(domain),
        maker_(maker),
        criterion_(maker.choice->criterion),
        box_(to_brick(domain.grid.box())),
        thin_(widest_room()) {}

  /// For a shape, each of whose tests has a room of its own.
  void move_borders() {
    maker_.for_each_share([&](Index cell, Share& own) {
      if (!own.is_cut()) return;
      Shared<selection::Criterion> moved;
      const implicit::Formula open = criterion_.within(to_brick(domain_.grid.cell(cell)));
      List<bool> is_done(criterion_.tests.size());
      for (const implicit::Formula::Term& term : open.terms()) {
        if (!term.is_leaf() || std::exchange(is_done[term.value], true)) continue;
        selection::Room room(criterion_.tests[term.value], box_, thin_ / 16);
        maker_.for_each_facing_near(cell, [&](const Facing& facing) {
          room.add_if_hugged(facing, std::min(thin_, facing.width(Dim) / 6));
        });
        if (!room.exists() || !is_parallel(term.value, room) || !is_thick(room.widest, room.width))
          continue;
        if (!moved) moved = share<selection::Criterion>(criterion_);
        moved->tests[term.value].value = room;
      }
      own.without_room = moved;
    });
    maker_.revise();
  }

  /// For a filter, which has no values. A sliver is thin, lies along a far wider face that the
  /// border hugs, and no wide part of the selection continues it.
  void drop_facings() {
    maker_.for_each_share([&](Index cell, Share& share) {
      for (Facing& own : share.facings) {
        const double width = own.width(Dim);
        if (width > thin_ || !own.is_at_border) continue;
        bool is_continued = false;
        bool is_room = false;
        maker_.for_each_facing_near(cell, [&](const Facing& other) {
          if (are_apart(own.reach(thin_), other.reach(0))) return;
          if (own.is_parallel_to(other.first.normal)) {
            is_continued = is_continued || other.width(Dim) > thin_;
          } else if (!is_room && other.width(Dim) > 8 * width) {
            is_room = lies_in_room(own, other.heaviest);
          }
        });
        own.is_dropped = is_room && !is_continued;
      }
    });
  }

 private:
  /// It follows the size of the selection, of which a boundary with nothing but slivers shows only
  /// the outline.
  [[nodiscard]] double widest_room() {
    double area = 0;
    Brick bounds = polyhedron::empty_box();
    maker_.for_each_share([&](Index, const Share& own) {
      for (const Facing& facing : own.facings) {
        area += facing.area;
        polyhedron::include(bounds, facing.bounds.lower);
        polyhedron::include(bounds, facing.bounds.upper);
      }
    });
    if (area == 0) return 0;
    const double extent = polyhedron::diagonal(bounds);
    const double size = Dim == 2 || area < 1e-2 * extent * extent ? extent : std::sqrt(area);
    return std::max((Dim == 2 ? 2e-3 : 4e-4) * box_.radius(), 3e-3 * size);
  }

  [[nodiscard]] bool lies_in_room(const Facing& sliver, const SurfaceSample& face) const {
    const double height = dot(sliver.heaviest.position - face.position, face.normal);
    const double room = 4 * sliver.width(Dim);
    if (std::abs(height) > room) return false;
    SurfaceSample beyond = face;
    beyond.position = min_entries(
        max_entries(face.position + std::copysign(room, height) * face.normal, box_.lower),
        box_.upper);
    return !criterion_.holds(beyond) && is_thick(face, sliver.width(Dim));
  }

  /// A wedge looks like room within a few cells, but not along the whole of a flat face.
  [[nodiscard]] bool is_parallel(int test, const selection::Room& room) {
    if (room.is_round()) return true;
    for (const Verdict& verdict : verdicts_) {
      if (verdict.test == test && room.is_in_plane(verdict.face)) return verdict.is_parallel;
    }
    bool parallel = true;
    maker_.for_each_share([&](Index, const Share& own) {
      for (const Facing& facing : own.facings)
        parallel =
            parallel && (!room.is_in_plane(facing.heaviest) || room.is_as_wide_at(facing.heaviest));
    });
    verdicts_.push_back({test, room.widest, parallel});
    return parallel;
  }

  /// A border that halves a thin wall leaves no mere room.
  [[nodiscard]] bool is_thick(const SurfaceSample& face, double room) const {
    return room < 4e-5 * box_.radius() ||
           distance_to_material(domain_, face.position - 10 * room * face.normal) == 0;
  }

  struct Verdict {
    int test;
    SurfaceSample face;
    bool is_parallel;
  };

  const DomainData<Dim>& domain_;
  ChoiceMaker<Dim>& maker_;
  const selection::Criterion& criterion_;
  Brick box_;
  double thin_;
  List<Verdict> verdicts_;
};

}  // namespace cutspline::detail
