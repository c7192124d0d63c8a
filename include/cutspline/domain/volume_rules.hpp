#pragma once

#include "cutspline/domain/domain_data.hpp"

namespace cutspline::detail {

/// Makes the rules of pieces, one at a time. Those of one cell in a row cost one rule.
template <int Dim>
class VolumeRules {
 public:
  /// With `order` Gauss points per direction on a full cell. It lasts until the next call.
  const VolumeRule<Dim>& make(const DomainData<Dim>& domain, Index piece, int order) {
    const PieceGraph& graph = domain.topology.pieces;
    const Index cell = graph.cell_of(piece);
    const bool is_divided = graph.count_in(cell) > 1;
    if (!is_divided || cell != divided_cell_) {
      divided_cell_ = -1;
      domain.volume_rule(cell, order, whole_);
      if (is_divided) domain.divide(cell, whole_, parts_);
      if (is_divided) divided_cell_ = cell;
    }
    current_ = is_divided ? graph.place_in_cell(piece) : -1;
    return last();
  }

  [[nodiscard]] const VolumeRule<Dim>& last() const {
    return current_ < 0 ? whole_ : parts_[current_];
  }

 private:
  VolumeRule<Dim> whole_;
  List<VolumeRule<Dim>> parts_;
  Index divided_cell_ = -1;
  int current_ = -1;
};

}  // namespace cutspline::detail
