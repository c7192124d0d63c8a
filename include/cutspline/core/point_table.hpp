#pragma once

#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// Numbers points in the order of their first appearance. Equal points share a number.
template <int Dim>
class PointTable {
 public:
  [[nodiscard]] Index number(const Point<Dim>& point) {
    if (2 * points_.size() >= slots_.size()) {
      slots_.assign(4 * slots_.size(), -1);
      for (Index i = 0; i < std::ssize(points_); ++i) slot(points_[i]) = i;
    }
    Index& found = slot(point);
    if (found < 0) {
      found = std::ssize(points_);
      points_.push_back(point);
    }
    return found;
  }

  [[nodiscard]] std::vector<Point<Dim>> take() && { return std::move(points_); }

 private:
  Index& slot(const Point<Dim>& point) {
    std::uint64_t hash = 0;
    for (int d = 0; d < Dim; ++d) {
      hash ^= std::bit_cast<std::uint64_t>(point[d] + 0.0);  // -0 becomes 0
      hash = (hash ^ (hash >> 32)) * 0x9E3779B97F4A7C15U;
      hash ^= hash >> 29;
    }
    for (;; ++hash) {
      Index& found = slots_[hash & (slots_.size() - 1)];
      if (found < 0 || points_[found] == point) return found;
    }
  }

  std::vector<Point<Dim>> points_;
  std::vector<Index> slots_ = std::vector<Index>(64, -1);
};

}  // namespace cutspline::detail
