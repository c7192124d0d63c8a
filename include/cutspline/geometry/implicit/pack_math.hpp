#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

#include "cutspline/core/pack.hpp"

namespace cutspline::detail::implicit {

/// What comparing two packs gives: all bits of a lane are set where the comparison holds.
using Mask = decltype(Pack{} < Pack{});

/// `Number` is a double or a pack, here and wherever a template has that parameter.
template <class Number = Pack>
[[nodiscard, gnu::always_inline]] inline Number splat(double value) {
  return value - Number{};
}

[[nodiscard, gnu::always_inline]] inline double square_root(double a) { return std::sqrt(a); }

[[nodiscard, gnu::always_inline]] inline Pack square_root(Pack a) {
  for (int lane = 0; lane < lanes; ++lane) a[lane] = std::sqrt(a[lane]);
  return a;
}

[[nodiscard, gnu::always_inline]] inline double magnitude(double a) { return std::abs(a); }

[[nodiscard, gnu::always_inline]] inline Pack magnitude(Pack a) {
  return std::bit_cast<Pack>(std::bit_cast<Mask>(a) & std::numeric_limits<std::int64_t>::max());
}

/// Into [0, 1]. NaN becomes 0.
[[nodiscard, gnu::always_inline]] inline Pack clamped(Pack a) {
  return lesser(greater(a, Pack{}), splat(1));
}

[[nodiscard, gnu::always_inline]] inline double least_lane(Pack a) {
  double result = a[0];
  for (int lane = 1; lane < lanes; ++lane) result = std::min<double>(result, +a[lane]);
  return result;
}

[[nodiscard, gnu::always_inline]] inline double greatest_lane(Pack a) { return -least_lane(-a); }

[[nodiscard, gnu::always_inline]] inline double lane_sum(Pack a) {
  double sum = a[0];
  for (int lane = 1; lane < lanes; ++lane) sum += a[lane];
  return sum;
}

[[nodiscard, gnu::always_inline]] inline bool any_lane(Mask mask) {
  auto bits = mask[0];
  for (int lane = 1; lane < lanes; ++lane) bits |= mask[lane];
  return bits != 0;
}

/// For a few thousand bytes `memcpy` takes to string instructions, which are slow on some machines.
inline void copy_numbers(const double* from, Index count, double* to) {
  for (Index i = 0; count < lanes && i < count; ++i) to[i] = from[i];
  if (count < lanes) return;
  for (Index i = 0; i + 2 * lanes < count; i += 2 * lanes) {
    const Pack second = load(from + i + lanes);
    store(to + i, load(from + i));
    store(to + i + lanes, second);
  }
  for (const Index at : {std::max<Index>(count - 2 * lanes, 0), count - lanes})
    store(to + at, load(from + at));
}

/// One number or a pack of them, by the type of `kind`.
[[nodiscard, gnu::always_inline]] inline double read(const double* from, double /*kind*/) {
  return *from;
}
[[nodiscard, gnu::always_inline]] inline Pack read(const double* from, Pack /*kind*/) {
  return load(from);
}

}  // namespace cutspline::detail::implicit
