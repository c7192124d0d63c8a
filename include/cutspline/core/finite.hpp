#pragma once

#include <bit>
#include <cstdint>

#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// By its bits, so that the test vectorises and survives -ffast-math.
[[nodiscard]] inline bool all_finite(const double* values, Index count) {
  std::uint64_t carries = 0;
  for (Index i = 0; i < count; ++i) {
    carries |= (std::bit_cast<std::uint64_t>(values[i]) & ~(1ULL << 63)) + (1ULL << 52);
  }
  return carries >> 63 == 0;
}

}  // namespace cutspline::detail
