#pragma once

#include <utility>

#include "cutspline/core/types.hpp"
#include "cutspline/core/vector_width.hpp"

namespace cutspline::detail {

/// One vector register, through the extension that GCC and Clang offer on every architecture.
using Pack [[gnu::vector_size(lanes * sizeof(double))]] = double;
using UnalignedPack [[gnu::vector_size(lanes * sizeof(double)), gnu::aligned(8)]] = double;

[[nodiscard, gnu::always_inline]] inline Pack load(const double* from) {
  return *reinterpret_cast<const UnalignedPack*>(from);
}

[[nodiscard, gnu::always_inline]] inline Pack load(const float* from) {
  using Singles [[gnu::vector_size(lanes * sizeof(float)), gnu::aligned(4)]] = float;
  return __builtin_convertvector(*reinterpret_cast<const Singles*>(from), Pack);
}

[[gnu::always_inline]] inline void store(double* to, Pack value) {
  *reinterpret_cast<UnalignedPack*>(to) = value;
}

/// `count` rounded up to whole packs.
[[nodiscard]] constexpr Index padded(Index count) { return (count + lanes - 1) / lanes * lanes; }

/// The pack whose lane i is lane Pick(i) of `low` followed by `high`.
template <auto Pick>
[[nodiscard, gnu::always_inline]] inline Pack shuffle(Pack low, Pack high) {
  return [&]<int... Lane>(std::integer_sequence<int, Lane...>) {
#if defined(__clang__)
    return __builtin_shufflevector(low, high, Pick(Lane)...);
#else
    using Mask [[gnu::vector_size(sizeof(Pack))]] = long long;
    return __builtin_shuffle(low, high, Mask{Pick(Lane)...});
#endif
  }(std::make_integer_sequence<int, lanes>());
}

}  // namespace cutspline::detail
