#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/spline/space.hpp"

namespace cutspline::detail {

/// The points of one cell for one term.
struct Run {
  const double* table;  // [point][trial function on the cell]
  const double* in;     // [point][value]
  int points;
  int first;  // the output of the cell's first trial function; it never decreases along the runs
};

/// out[j][v] = Σ_runs Σ_k table[k][j - first] · in[k][v]: one direction of one test function's
/// row, for `width` values v at once. Rows of `in` and `out` are `width` long, a multiple of lanes.
struct Contraction {
  const Run* runs;
  Index run_count;
  Index width;
  double* out;
  int outputs;
  const double* prefetch;  // memory the size of `out`, which the caller is about to write
};

/// A point meets only `Order` trial functions, so their sums stay in registers and slide along.
template <int Order, int Packs>
[[gnu::always_inline]] inline void contract_block(const Contraction& job, Index v) {
  Pack sums[Order][Packs] = {};
  const Index width = job.width;
  double* out = job.out + v;
  const double* prefetch = job.prefetch + v * job.outputs;
  int retired = 0;
  for (const Run *run = job.runs, *end = run + job.run_count;; ++run) {
    for (const int first = run == end ? job.outputs : run->first; retired < first; ++retired) {
#pragma GCC unroll 8
      for (int u = 0; u < Packs; ++u) {
        store(out + u * lanes, sums[0][u]);
        if (u * lanes % 8 == 0) __builtin_prefetch(prefetch + u * lanes, 1, 2);
#pragma GCC unroll 16
        for (int j = 1; j < Order; ++j) sums[j - 1][u] = sums[j][u];
        sums[Order - 1][u] = Pack{};
      }
      out += width;
      prefetch += Packs * lanes;
    }
    if (run == end) return;
    const double* table = run->table;
    const double* in = run->in + v;
    int left = run->points;
    do {
      // Whichever of the two factors has the fewer entries is the one held in registers.
      if constexpr (Packs > Order) {
#pragma GCC unroll 8
        for (int u = 0; u < Packs; ++u) {
          const Pack value = load(in + u * lanes);
#pragma GCC unroll 16
          for (int j = 0; j < Order; ++j) sums[j][u] += table[j] * value;
        }
      } else {
        Pack values[Packs];
#pragma GCC unroll 8
        for (int u = 0; u < Packs; ++u) values[u] = load(in + u * lanes);
#pragma GCC unroll 16
        for (int j = 0; j < Order; ++j) {
#pragma GCC unroll 8
          for (int u = 0; u < Packs; ++u) sums[j][u] += table[j] * values[u];
        }
      }
      table += Order;
      in += width;
    } while (--left > 0);
  }
}

template <int Order>
void contract(const Contraction& job) {
  constexpr int most = Order <= 3 ? 4 : std::clamp((vector_registers - 1) / (Order + 1), 1, 4);
  for (Index v = 0; v < job.width;) {
    const Index left = (job.width - v) / lanes;
    // A last block of one pack would wait on its own sums, so the one before gives it another.
    const Index packs = left == most + 1 && most > 2 ? most - 1 : std::min<Index>(left, most);
    if (packs == 1) contract_block<Order, 1>(job, v);
    if constexpr (most >= 2) {
      if (packs == 2) contract_block<Order, 2>(job, v);
    }
    if constexpr (most >= 3) {
      if (packs == 3) contract_block<Order, 3>(job, v);
    }
    if constexpr (most >= 4) {
      if (packs == 4) contract_block<Order, 4>(job, v);
    }
    v += packs * lanes;
  }
}

/// The kernel for each order (degree + 1) that a space may have.
using Kernels = std::array<void (*)(const Contraction&), max_degree + 2>;

template <int Degree>
[[nodiscard]] Kernels kernels_for() {
  Kernels kernels{};
  if constexpr (Degree == dynamic_degree) {
    [&]<int... Below>(std::integer_sequence<int, Below...>) {
      ((kernels[Below + 2] = contract<Below + 2>), ...);
    }(std::make_integer_sequence<int, max_degree>());
  } else {
    kernels[Degree + 1] = contract<Degree + 1>;
  }
  return kernels;
}

}  // namespace cutspline::detail
