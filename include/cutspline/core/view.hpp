#pragma once

#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// A matrix in someone else's memory, whose rows are contiguous and start `stride` apart.
template <class Value>
struct RowsView {
  Value* data;
  Index rows;
  Index columns;
  Index stride;

  [[nodiscard]] Value* row(Index r) const { return data + r * stride; }
  operator RowsView<const Value>() const { return {data, rows, columns, stride}; }
};

/// A matrix that is read entry by entry, and so may lie in any order.
struct StridedView {
  const double* data;
  Index rows;
  Index columns;
  Index row_stride;
  Index column_stride = 1;

  [[nodiscard]] double operator()(Index r, Index c) const {
    return data[r * row_stride + c * column_stride];
  }
  [[nodiscard]] StridedView transposed() const {
    return {data, columns, rows, column_stride, row_stride};
  }
};

}  // namespace cutspline::detail
