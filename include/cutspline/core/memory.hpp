#pragma once

#include <cmath>
#include <string_view>

#include "cutspline/core/error.hpp"
#include "cutspline/core/linkage.hpp"

namespace cutspline {

/// Bytes that this process may still take: the least that the machine, its control groups and its
/// own limits allow. Infinite where the system does not tell, which is everywhere but on Linux.
[[nodiscard]] CUTSPLINE_INLINE double available_memory();

/// Throws `TooLarge` unless so many bytes are available. Call it ahead of an allocation that Linux
/// would grant and later kill the process for. `what` opens the message, as in "the matrix".
CUTSPLINE_INLINE void require_memory(double bytes, std::string_view what);

namespace detail {

[[nodiscard]] inline double gibibytes(double bytes) {
  return std::round(bytes / (1 << 30) * 100) / 100;
}

}  // namespace detail

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/core/memory.ipp"
#endif
