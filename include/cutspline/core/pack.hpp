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

/// Keeps a pack in a register. GCC would rather load it anew for each use, which halves the speed.
[[nodiscard, gnu::always_inline]] inline Pack in_register(Pack value) {
#if defined(__x86_64__) && !defined(__clang__)
  __asm__("" : "+v"(value));
#endif
  return value;
}

/// Hides where an index or a pointer comes from, so that the compiler leaves its loop as written.
template <class Scalar>
[[nodiscard, gnu::always_inline]] inline Scalar opaque(Scalar value) {
  __asm__("" : "+r"(value));
  return value;
}

/// Of two numbers, or lane by lane of two packs.
template <class Number>
[[nodiscard, gnu::always_inline]] inline Number lesser(Number a, Number b) {
  return a < b ? a : b;
}

template <class Number>
[[nodiscard, gnu::always_inline]] inline Number greater(Number a, Number b) {
  return a > b ? a : b;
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

/// Swaps the blocks of `Size` lanes that lie off the diagonal of a pair of packs.
template <int Size>
struct BlockSwap {
  static constexpr int lower(int i) { return (i & Size) == 0 ? i : lanes + i - Size; }
  static constexpr int upper(int i) { return (i & Size) == 0 ? i + Size : lanes + i; }
};

/// Transposes `lanes` packs.
template <int Size = 1>
[[gnu::always_inline]] inline void transpose(Pack* square) {
#pragma GCC unroll 8
  for (int i = 0; i < lanes; ++i) {
    if ((i & Size) != 0) continue;
    const Pack lower = shuffle<BlockSwap<Size>::lower>(square[i], square[i + Size]);
    square[i + Size] = shuffle<BlockSwap<Size>::upper>(square[i], square[i + Size]);
    square[i] = lower;
  }
  if constexpr (2 * Size < lanes) transpose<2 * Size>(square);
}

}  // namespace cutspline::detail
