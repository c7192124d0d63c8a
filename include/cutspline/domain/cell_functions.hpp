#pragma once

#include <array>

#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// The numbers of the functions on a piece of a cell, as [x][y][z].
class CellFunctions {
 public:
  [[gnu::noinline]] CellFunctions(const Topology& topology, Index piece)
      : size_(product(topology.orders)) {
    const auto [xs, ys, zs] =
        topology.functions_on(topology.cell_at(topology.pieces.cell_of(piece)));
    const int chart = topology.chart_of(piece);
    for (Index k = zs.begin; k < zs.end; ++k) {
      for (Index j = ys.begin; j < ys.end; ++j) {
        Index* to = &numbers_[(j - ys.begin) * zs.size() + k - zs.begin];
        const Index first = topology.numbers(xs, j, k).begin - xs.begin;
        for (Index i = xs.begin; i < xs.end; ++i, to += ys.size() * zs.size())
          *to = chart == 0 ? first + i : topology.number({i, j, k}, chart);
      }
    }
  }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index operator[](Index i) const { return numbers_[i]; }
  [[nodiscard]] const Index* begin() const { return numbers_.data(); }
  [[nodiscard]] const Index* end() const { return numbers_.data() + size_; }

 private:
  Index size_;
  std::array<Index, (max_degree + 1) * (max_degree + 1) * (max_degree + 1)> numbers_;
};

}  // namespace cutspline::detail
