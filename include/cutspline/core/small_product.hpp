#pragma once

#include "cutspline/core/pack.hpp"
#include "cutspline/core/view.hpp"

namespace cutspline::detail {

/// out = or += factors · in, for a few rows of `factors` and long rows of `in`. It works in whole
/// packs: rows of `in` may be read, and rows of `out` written, up to padded(out.columns). At these
/// sizes Eigen's general product spends longer packing than multiplying.
struct SmallProduct {
  RowsView<double> out;
  StridedView factors;
  RowsView<const double> in;
  bool add = false;

  [[gnu::noinline]] void run() const {
    const Index rows = out.rows;
    Index r = 0;
    for (; r + 4 <= rows && r + 5 != rows; r += 4) run_rows<4>(r);
    for (; r + 3 <= rows; r += 3) run_rows<3>(r);
    for (; r + 2 <= rows; r += 2) run_rows<2>(r);
    if (r < rows) run_rows<1>(r);
  }

 private:
  template <int Rows>
  void run_rows(Index r) const {
    Index v = 0;
    for (; v + lanes < out.columns; v += Index{2} * lanes) run_block<Rows, 2>(r, v);
    if (v < out.columns) run_block<Rows, 1>(r, v);
  }

  template <int Rows, int Packs>
  [[gnu::always_inline]] void run_block(Index r, Index v) const {
    Pack sums[Rows][Packs] = {};
    const double* factor = factors.data + r * factors.row_stride;
    const double* source = in.data + v;
    for (Index k = 0; k < factors.columns; ++k) {
#pragma GCC unroll 8
      for (int i = 0; i < Rows * Packs; ++i) {
        sums[i / Packs][i % Packs] +=
            factor[i / Packs * factors.row_stride] * load(source + i % Packs * lanes);
      }
      factor += factors.column_stride;
      source += in.stride;
    }
#pragma GCC unroll 8
    for (int i = 0; i < Rows * Packs; ++i) {
      double* to = out.row(r + i / Packs) + v + i % Packs * lanes;
      store(to, add ? load(to) + sums[i / Packs][i % Packs] : sums[i / Packs][i % Packs]);
    }
  }
};

}  // namespace cutspline::detail
