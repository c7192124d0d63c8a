#pragma once

#include <cmath>
#include <cstdint>
#include <functional>

#include "cutspline/core/error.hpp"
#include "cutspline/linear/values.hpp"

namespace cutspline::detail {

/// Entries of ±1 to ±2 that look random and are the same on every machine.
[[nodiscard, gnu::noinline]] inline Values probe(Index size, std::uint64_t seed) {
  Values values(size);
  for (double& value : values) {
    seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
    value = (seed >> 63 == 0 ? 1 : -1) * (1 + static_cast<double>(seed >> 40 & 0xFFFFF) / 0xFFFFF);
  }
  return values;
}

/// The factor, applied from both sides, that takes a diagonal entry to ±1. A zero stays unscaled,
/// or its row would drop out of every norm.
[[nodiscard]] inline double unit_scale(double diagonal) {
  return diagonal != 0 ? 1 / std::sqrt(std::abs(diagonal)) : 1;
}

/// Whether a matrix of unit diagonal is symmetric, from two products. Weighted quadrature makes
/// some symmetric forms unsymmetric, so the matrix itself must be asked. `times(x)` is its product,
/// and `total` sums a number over the MPI ranks that share the rows, each with its own `seed`.
template <class Times, class Total = std::identity>
[[nodiscard]] bool probes_as_symmetric(Index rows, const Times& times, std::uint64_t seed = 0,
                                       const Total& total = {}) {
  const Values a = probe(rows, 2 * seed + 1);
  const Values b = probe(rows, 2 * seed + 2);
  const Values times_a = times(a);
  const Values times_b = times(b);
  const double size = std::sqrt(total(dot(times_a, times_a)));
  if (!std::isfinite(size)) fail("an entry of the matrix is not finite");
  return std::abs(total(dot(b, times_a) - dot(a, times_b))) <= 1e-11 * size;
}

}  // namespace cutspline::detail
