#pragma once

#include "cutspline/core/simd.hpp"

namespace cutspline::detail {

/// out[r][v] = or += Σ_k factors[r][k] · in[k][v], for a few rows r and k and many values v. It
/// works in whole packs: rows of `in` may be read, and rows of `out` written, up to padded(width).
/// At these sizes Eigen's general product spends longer packing than multiplying.
struct SmallProduct {
  double* out;
  Index out_stride;
  const double* factors;
  Index factor_row_stride;
  Index factor_depth_stride;
  const double* in;
  Index in_stride;
  Index rows;
  Index depth;
  Index width;
  bool add = false;

  void run() const {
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
    for (; v + lanes < width; v += Index{2} * lanes) run_block<Rows, 2>(r, v);
    if (v < width) run_block<Rows, 1>(r, v);
  }

  template <int Rows, int Packs>
  [[gnu::always_inline]] void run_block(Index r, Index v) const {
    Pack sums[Rows][Packs] = {};
    const double* factor = factors + r * factor_row_stride;
    const double* source = in + v;
    for (Index k = 0; k < depth; ++k, factor += factor_depth_stride, source += in_stride) {
#pragma GCC unroll 8
      for (int i = 0; i < Rows * Packs; ++i) {
        sums[i / Packs][i % Packs] +=
            factor[i / Packs * factor_row_stride] * load(source + i % Packs * lanes);
      }
    }
#pragma GCC unroll 8
    for (int i = 0; i < Rows * Packs; ++i) {
      double* to = out + (r + i / Packs) * out_stride + v + i % Packs * lanes;
      store(to, add ? load(to) + sums[i / Packs][i % Packs] : sums[i / Packs][i % Packs]);
    }
  }
};

}  // namespace cutspline::detail
