#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>

#include "cutspline/domain/box_counter.hpp"

namespace cutspline::detail {

/// What `SparseFactors` would cost on one side, from the places of the nodes alone. It dissects
/// boxes of the grid, and takes all nodes within `reach` of each other as coupled.
class FactorCost {
 public:
  FactorCost(const Index3& reach, int width) : reach_(reach), width_(width) {}

  /// Adds nodes that are not coupled to those so far.
  [[gnu::noinline]] FactorCost& add(const List<Index3>& places) {
    if (places.empty()) return *this;
    IndexBox<3> box;
    for (const Index3& place : places) box = hull(box, box_around(place));
    const Index3 counts{box[0].size(), box[1].size(), box[2].size()};
    List<std::uint8_t> taken(product(counts));
    for (Index3 place : places) {
      for (int d = 0; d < 3; ++d) place[d] -= box[d].begin;
      taken[flatten(place, counts)] = 1;
    }
    whole_ = whole_box(counts);
    nodes_in_ = BoxCounter(counts, [&](Index flat) { return taken[flat] != 0; });
    per_place_ =
        width_ * static_cast<double>(places.size()) / static_cast<double>(nodes_in_(whole_));
    dissect(whole_);
    nodes_in_ = {};
    return *this;
  }

  double operations = 0;
  double entries = 0;
  double peak_entries = 0;  // with the updates that wait

 private:
  /// Returns the size of the box's update.
  double dissect(IndexBox<3> box) {
    const auto part = [&](int d, Index begin, Index end) {
      IndexBox<3> result = box;
      result[d] = {begin, end};
      return result;
    };
    const Index all = nodes_in_(box);
    IndexBox<3> around;
    for (int d = 0; d < 3; ++d) {
      while (nodes_in_(part(d, box[d].begin, box[d].begin + 1)) == 0) ++box[d].begin;
      while (nodes_in_(part(d, box[d].end - 1, box[d].end)) == 0) --box[d].end;
      around[d] = intersect(whole_[d], {box[d].begin - reach_[d], box[d].end + reach_[d]});
    }
    double least = std::numeric_limits<double>::infinity();
    std::array<IndexBox<3>, 2> halves{};
    Index pivots = all;
    for (int d = 0; d < 3 && per_place_ * static_cast<double>(all) > 64; ++d) {
      for (Index at = box[d].begin + 1; at + reach_[d] < box[d].end; ++at) {
        const std::array own{part(d, box[d].begin, at), part(d, at + reach_[d], box[d].end)};
        const Index before = nodes_in_(own[0]);
        const Index after = nodes_in_(own[1]);
        const auto separator = static_cast<double>(all - before - after + 1);
        const double cost =
            separator / static_cast<double>(before) + separator / static_cast<double>(after);
        if (cost >= least) continue;
        least = cost;
        halves = own;
        pivots = all - before - after;
      }
    }
    double children = 0;
    for (const IndexBox<3>& half : halves) children += pivots < all ? dissect(half) : 0;
    const double p = per_place_ * static_cast<double>(pivots);
    const double b = per_place_ * static_cast<double>(nodes_in_(around) - all);
    operations += p * (p * p / 3 + p * b + b * b);
    entries += p * (p + b);
    peak_entries = std::max(peak_entries, entries + (waiting_ += b * b));
    waiting_ -= children;
    return b * b;
  }

  Index3 reach_;
  int width_;
  IndexBox<3> whole_;
  BoxCounter nodes_in_;
  double per_place_ = 0;
  double waiting_ = 0;
};

}  // namespace cutspline::detail
