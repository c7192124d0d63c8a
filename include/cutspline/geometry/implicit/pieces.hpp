#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/core/disjoint_sets.hpp"
#include "cutspline/core/key_table.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/geometry/cell_pieces.hpp"
#include "cutspline/geometry/implicit/box_splitter.hpp"

namespace cutspline::detail::implicit {

/// The pieces that hold a point, up to rounding, with -1 for none. Few points have two.
using Holders = std::array<int, 2>;

/// Gives the holders of a point of a face, on one of its two sides.
using PieceOnSide = CallbackView<Holders(int, const Triple&)>;

/// The part of a face of `box` that has material on both sides.
struct Passage {
  Brick box;
  const Formula& formula;
  FaceView face;  // a ratio of zero says that the other side is full

  /// Appends the pairs of pieces that it joins. Without `piece_on`, each side has only one.
  template <int Dim>
  [[gnu::noinline]] void find_pairs(const Context& context, PieceOnSide piece_on,
                                    List<PiecePair>& pairs) const {
    Formula both(Formula::Kind::all);
    both.append(formula);
    if (face.outer_ratio > 0) {
      Formula outside = formula;
      const int count = static_cast<int>(context.solid->level_sets.size());
      outside.for_each_leaf([&](Formula::Term& term) { term.value += count; });
      both.append(outside);
    }
    BoxSplitter<Dim> splitter(context, Goal::find_material, face);
    if (!piece_on) return pairs.append(splitter.run(box, both).saw_material ? 1 : 0, {});
    // Not one point for each patch of material: the tip of a notch may end on it.
    for (const ZonedBox& part : splitter.zones_of(box, both)) {
      for (const Zone& zone : part.zones) {
        const std::array<Holders, 2> sides{piece_on(0, zone.sample), piece_on(1, zone.sample)};
        // Two pieces at one point of a wide zone are one, parted by rounding. In a narrow zone they
        // may only touch there.
        if (std::max(sides[0][1], sides[1][1]) >= 0 && zone.thickness < wide_in(box)) continue;
        for (int k = 0; k < 4; ++k) {
          const PiecePair pair{sides[0][k % 2], sides[1][k / 2]};
          if (pair[0] >= 0 && pair[1] >= 0) pairs.push_back(pair);
        }
      }
    }
  }
};

/// The pieces of a cell: the zones of its boxes, joined where material passes from box to box.
class ZonedCell final : public PieceLocator {
 public:
  template <int Dim>
  [[nodiscard, gnu::noinline]] static CellPieces pieces_of(const Context& context,
                                                           List<ZonedBox> boxes, const Brick& cell,
                                                           bool locate) {
    ZonedCell own(std::move(boxes), cell);
    CellPieces result = own.summary();
    if (own.boxes_.size() > 1) result.count = own.join_boxes<Dim>(context);
    if (locate || result.count > 1) result.locator = share<const ZonedCell>(std::move(own));
    return result;
  }

  ZonedCell(List<ZonedBox>&& boxes, const Brick& cell) : boxes_(std::move(boxes)), cell_(cell) {
    for (const ZonedBox& box : boxes_) blur_ = std::max(blur_, box.blur);
  }

  [[nodiscard]] NearestPiece nearest(const Triple& x, PieceSearch& search) const override {
    NearestPiece best;
    const int count = static_cast<int>(boxes_.size());
    // The boxes that hold the point come first, and leave few others to be asked.
    for (int k = 0, i = search.hint; k < 2 * count && best.distance > 0;
         ++k, i = i + 1 < count ? i + 1 : 0) {
      if ((distance_to(boxes_[i].box, x) == 0) != (k < count)) continue;
      boxes_[i].find_nearest(x, search, best);
      if (best.distance == 0) search.hint = i;
    }
    return best;
  }

  [[nodiscard]] bool is_crumb(int piece, Triple& place) const override {
    place = cell_.centre();
    for (const ZonedBox& box : boxes_) {
      for (const Zone& zone : box.zones) {
        if (zone.piece != piece) continue;
        if (zone.thickness > 1e3 * blur_) return false;
        place = zone.sample;
      }
    }
    return true;
  }

  /// Only `box` is searched, if given.
  [[nodiscard, gnu::noinline]] Holders holders(const Triple& x,
                                               const ZonedBox* box = nullptr) const {
    std::array<NearestPiece, 2> found;
    PieceSearch search;
    for (NearestPiece& each : found) {
      if (box != nullptr) box->find_nearest(x, search, each);
      if (box == nullptr) each = nearest(x, search);
      search.skipped = each.piece;
    }
    if (found[0].distance > blur_) return {-1, -1};
    return {found[0].piece, found[1].distance <= 2 * blur_ ? found[1].piece : -1};
  }

 private:
  /// The count is right for one box.
  [[nodiscard]] CellPieces summary() const {
    CellPieces result{.count = boxes_.empty() ? 1 : boxes_[0].pieces, .closed = ~0U};
    for (const ZonedBox& box : boxes_) {
      for (int face = 0; face < 6; ++face) {
        const int d = face / 2;
        if (face % 2 == 1 ? box.box.upper[d] < cell_.upper[d] : box.box.lower[d] > cell_.lower[d])
          continue;
        if ((box.corners & corners_on(face)) != 0) result.open |= 1U << face;
        result.closed &= box.closed | ~(1U << face);
      }
    }
    return result;
  }

  /// Whether a corner of material on one face of `own` lies on `other`.
  [[nodiscard, gnu::noinline]] static bool shares_corner(const ZonedBox& own, int face,
                                                         const ZonedBox& other) {
    for (int k = 0; k < 8; ++k) {
      if (((own.corners & corners_on(face)) >> k & 1) == 0) continue;
      const Triple corner = own.box.at({1.0 * (k & 1), 1.0 * (k >> 1 & 1), 1.0 * (k >> 2)});
      if (distance_to(other.box, corner) == 0) return true;
    }
    return false;
  }

  /// `shared` is the part of the lower box that the upper one lies on.
  template <int Dim>
  void find_pairs(const Context& context, const std::array<const ZonedBox*, 2>& sides, Brick shared,
                  int axis, List<PiecePair>& pairs) const {
    const auto piece_on = [&](int side, const Triple& x) {
      return sides[side]->pieces == 1 ? Holders{0, -1} : holders(x, sides[side]);
    };
    if (!sides[0]->is_probed && !sides[1]->is_probed) {
      const FaceView face{axis, true, shared.upper[axis],
                          sides[1]->box.side(axis) / shared.side(axis)};
      const bool single = sides[0]->pieces == 1 && sides[1]->pieces == 1;
      return Passage{shared, sides[0]->formula, face}.template find_pairs<Dim>(
          context, single ? PieceOnSide() : piece_on, pairs);
    }
    const ValueProbe probe(context, sides[0]->formula);
    shared.lower[axis] = shared.upper[axis];
    ZonedBox face{};
    probe.find_zones(shared, face);
    for (const Zone& point : face.zones) {
      PiecePair pair{-1, -1};
      for (int side = 0; side < 2; ++side) {
        if (sides[side]->pieces == 1 || !sides[side]->is_probed)
          pair[side] = piece_on(side, point.sample)[0];
        for (const Zone& zone : sides[side]->zones) {
          if (pair[side] < 0 && sides[side]->is_probed && probe.sees(zone.sample, point.sample))
            pair[side] = zone.piece;
        }
      }
      if (pair[0] >= 0 && pair[1] >= 0) pairs.push_back(pair);
    }
  }

  /// Numbers the pieces anew, and returns their count.
  template <int Dim>
  int join_boxes(const Context& context) {
    const int count = static_cast<int>(boxes_.size());
    DisjointSets sets;
    List<int> first{0};  // by box: its first piece among those of all
    for (const ZonedBox& box : boxes_) first.push_back(first.back() + box.pieces);
    sets.add(first.back());

    // Each box's lower faces, chained by the plane that they lie in.
    KeyTable planes(2);
    List<int> last(2 * Dim * count, -1);
    List<int> before(Dim * count);
    for (int k = 0; k < Dim * count; ++k) {
      const double position = boxes_[k / Dim].box.lower[k % Dim];
      before[k] = std::exchange(last[planes.number(key_of(k % Dim, position).data())], k);
    }
    // Corners join most boxes. The faces between those that are still apart are then examined.
    for (int step = 0; step < 2 * Dim * count; ++step) {
      const int a = step / Dim % count;
      const int axis = step % Dim;
      const ZonedBox& lower = boxes_[a];
      if ((lower.closed & face_bit(axis, true)) != 0) continue;
      const double position = lower.box.upper[axis];
      for (int k = last[planes.number(key_of(axis, position).data())]; k >= 0; k = before[k]) {
        const int b = k / Dim;
        const ZonedBox& upper = boxes_[b];
        Brick shared{max_entries(lower.box.lower, upper.box.lower),
                     min_entries(lower.box.upper, upper.box.upper)};
        shared.lower[axis] = lower.box.lower[axis];
        bool meet = (upper.closed & face_bit(axis, false)) == 0;
        for (int d = 0; d < Dim; ++d) meet = meet && shared.side(d) > 0;
        const bool single = lower.pieces == 1 && upper.pieces == 1;
        if (!meet || (single && sets.find(first[a]) == sets.find(first[b]))) continue;
        if (step < Dim * count) {
          if (single && !lower.is_probed && !upper.is_probed &&
              (shares_corner(lower, 2 * axis + 1, upper) || shares_corner(upper, 2 * axis, lower)))
            sets.unite(first[a], first[b]);
          continue;
        }
        List<PiecePair> pairs;
        find_pairs<Dim>(context, {&lower, &upper}, shared, axis, pairs);
        for (const PiecePair& pair : pairs) sets.unite(first[a] + pair[0], first[b] + pair[1]);
      }
    }
    List<int> numbers;
    const int pieces = sets.number(numbers);
    for (int a = 0; a < count; ++a) {
      for (Zone& zone : boxes_[a].zones) zone.piece = numbers[first[a] + zone.piece];
    }
    return pieces;
  }

  List<ZonedBox> boxes_;
  Brick cell_;
  double blur_ = 0;
};

}  // namespace cutspline::detail::implicit
