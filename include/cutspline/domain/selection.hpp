#pragma once

#include <cstdint>
#include <utility>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/index_box.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// A subset of a box of cells or of functions.
class Selection {
 public:
  Selection() = default;

  /// The whole box.
  explicit Selection(const IndexBox<3>& box) : box_(box), size_(count(box)) {}

  /// The indices of `within` that `keep` accepts, in their tightest box.
  [[gnu::noinline]] Selection(const IndexBox<3>& within, CallbackView<bool(const Index3&)> keep) {
    List<Index3> kept;
    for_each_index(within, [&](const Index3& index) {
      if (keep(index)) kept.push_inline(index);
    });
    *this = Selection(kept);
  }

  [[gnu::noinline]] explicit Selection(const List<Index3>& indices) {
    for (const Index3& index : indices) box_ = hull(box_, box_around(index));
    mask_.resize(count(box_));
    for (const Index3& index : indices) {
      size_ += std::exchange(mask_[place(index)], 1) == 0 ? 1 : 0;
    }
    if (size_ == count(box_)) mask_ = {};
  }

  [[nodiscard]] const IndexBox<3>& box() const { return box_; }
  [[nodiscard]] Index size() const { return size_; }

  /// For an index known to lie in the box.
  [[nodiscard]] bool keeps(const Index3& index) const {
    return mask_.empty() || mask_[place(index)] != 0;
  }

  /// Which of at most 64 indices along direction 2 it keeps, as bits. They must lie in the box.
  [[nodiscard]] std::uint64_t along_z(Index x, Index y, Range zs) const {
    if (mask_.empty()) return ~std::uint64_t{0} >> (64 - zs.size());
    const std::uint8_t* kept = &mask_[place({x, y, zs.begin})];
    std::uint64_t bits = 0;
    for (Index k = 0; k < zs.size(); ++k) bits |= std::uint64_t{kept[k]} << k;
    return bits;
  }

  [[nodiscard]] bool has(const Index3& index) const {
    return contains(box_, index) && keeps(index);
  }

  [[nodiscard]] bool has_any(const IndexBox<3>& indices) const {
    bool found = false;
    for_each_index(intersect(indices, box_), [&](const Index3& at) { found = found || keeps(at); });
    return found;
  }

 private:
  // Direction 2 runs fastest, as in the sweep that reads the mask.
  [[nodiscard]] Index place(const Index3& index) const {
    return ((index[0] - box_[0].begin) * box_[1].size() + index[1] - box_[1].begin) *
               box_[2].size() +
           index[2] - box_[2].begin;
  }

  IndexBox<3> box_;
  Index size_ = 0;
  List<std::uint8_t> mask_;
};

}  // namespace cutspline::detail
