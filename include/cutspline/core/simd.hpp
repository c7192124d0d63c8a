#pragma once

#include <array>
#include <cstring>
#include <memory>
#include <new>
#include <utility>
#include <vector>

#if defined(__AVX512F__)
#include <immintrin.h>
#endif

#include "cutspline/core/memory.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline::detail {

#if defined(__AVX512F__)
inline constexpr int lanes = 8;
#elif defined(__AVX__)
inline constexpr int lanes = 4;
#else
inline constexpr int lanes = 2;
#endif

#if defined(__AVX512F__) || defined(__aarch64__)
inline constexpr int vector_registers = 32;
#else
inline constexpr int vector_registers = 16;
#endif

/// One vector register, through the extension that GCC and Clang offer on every architecture.
using Pack [[gnu::vector_size(lanes * sizeof(double))]] = double;
using UnalignedPack [[gnu::vector_size(lanes * sizeof(double)), gnu::aligned(8)]] = double;

[[nodiscard, gnu::always_inline]] inline Pack load(const double* from) {
  return *reinterpret_cast<const UnalignedPack*>(from);
}

[[gnu::always_inline]] inline void store(double* to, Pack value) {
  *reinterpret_cast<UnalignedPack*>(to) = value;
}

/// `count` rounded up to whole packs.
[[nodiscard]] constexpr Index padded(Index count) { return (count + lanes - 1) / lanes * lanes; }

/// Copies whole packs, so up to lanes - 1 values past `count`.
[[gnu::always_inline]] inline void copy_packs(double* to, const double* from, Index count) {
  Index i = 0;
  do {
    store(to + i, load(from + i));
    // Keeps the compiler from turning a loop of one or two packs into a call to memcpy.
    __asm__("" : "+r"(i));
  } while ((i += lanes) < count);
}

/// to = from, or to += from, on exactly `count` values.
template <bool Add>
[[gnu::always_inline]] inline void put(double* to, const double* from, Index count) {
  Index i = 0;
  for (; i + lanes <= count; i += lanes) {
    store(to + i, Add ? load(to + i) + load(from + i) : load(from + i));
    __asm__("" : "+r"(i));
  }
#if defined(__AVX512F__)
  if (i == count) return;
  const auto mask = static_cast<__mmask8>((1U << (count - i)) - 1);
  const __m512d tail = _mm512_maskz_loadu_pd(mask, from + i);
  _mm512_mask_storeu_pd(to + i, mask, Add ? _mm512_maskz_loadu_pd(mask, to + i) + tail : tail);
#else
  for (int k = 0; k < lanes - 1 && i + k < count; ++k) {
    to[i + k] = Add ? to[i + k] + from[i + k] : from[i + k];
  }
#endif
}

/// to += factor · from, on exactly `count` values.
inline void add_multiple(double* to, double factor, const double* from, Index count) {
  Index i = 0;
  for (; i + lanes <= count; i += lanes) store(to + i, load(to + i) + factor * load(from + i));
  for (; i < count; ++i) to[i] += factor * from[i];
}

[[nodiscard]] inline double dot(const double* a, const double* b, Index count) {
  Pack even{};
  Pack odd{};
  Index i = 0;
  for (; i + 2 * lanes <= count; i += 2 * lanes) {
    even += load(a + i) * load(b + i);
    odd += load(a + i + lanes) * load(b + i + lanes);
  }
  double sum = 0;
  for (; i < count; ++i) sum += a[i] * b[i];
  for (int lane = 0; lane < lanes; ++lane) sum += even[lane] + odd[lane];
  return sum;
}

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

/// Pack `Part` of the three that result from interleaving a, b and c.
template <int Part>
struct ThreeWay {
  static constexpr int from_two(int i) {
    return (Part * lanes + i) / 3 + ((Part * lanes + i) % 3 == 1 ? lanes : 0);
  }
  static constexpr int with_third(int i) {
    return (Part * lanes + i) % 3 == 2 ? lanes + (Part * lanes + i) / 3 : i;
  }
  [[gnu::always_inline]] static void write(double* to, Pack a, Pack b, Pack c) {
    store(to + Part * lanes, shuffle<with_third>(shuffle<from_two>(a, b), c));
  }
};

/// to[i · parts + c] = from[c · stride + i]. It may read and write on up to i = padded(count).
inline void interleave(double* to, const double* from, Index stride, int parts, Index count) {
  if (parts != 3) {
    for (int c = 0; c < parts; ++c) {
      for (Index i = 0; i < count; ++i) to[i * parts + c] = from[c * stride + i];
    }
    return;
  }
  for (Index i = 0; i < count; i += lanes, to += 3 * lanes) {
    const Pack a = load(from + i);
    const Pack b = load(from + stride + i);
    const Pack c = load(from + 2 * stride + i);
    ThreeWay<0>::write(to, a, b, c);
    ThreeWay<1>::write(to, a, b, c);
    ThreeWay<2>::write(to, a, b, c);
  }
}

/// Writes the three coordinates of a tensor grid's points, z fastest, `stride` apart. It may read
/// and write one pack past the last point.
inline void write_tensor_points(const std::array<const double*, 3>& lines,
                                const std::array<int, 3>& counts, double* to, Index stride) {
  for (int i = 0; i < counts[0]; ++i) {
    for (int j = 0; j < counts[1]; ++j, to += counts[2]) {
      for (int k = 0; k < counts[2]; k += lanes) {
        store(to + k, lines[0][i] - Pack{});
        store(to + stride + k, lines[1][j] - Pack{});
        store(to + 2 * stride + k, load(lines[2] + k));
      }
    }
  }
}

/// Working memory on cache-line boundaries, with a spare line so that the last pack may overrun.
/// It starts as zeros, since stray bits in unused lanes could be slow subnormal numbers.
class Buffer {
 public:
  /// Room for `count` values. Growing discards the contents.
  double* reserve(Index count) {
    if (count > capacity_ || !data_) {
      data_.reset();
      const std::size_t bytes = (count + count / 8 + 16) * sizeof(double);
      data_.reset(static_cast<double*>(::operator new(bytes, alignment)));
      prefer_huge_pages(data_.get(), bytes);
      std::memset(data_.get(), 0, bytes);
      capacity_ = count + count / 8;
    }
    return data_.get();
  }

  /// Room for `count` values, set to zero.
  double* zeros(Index count) {
    return static_cast<double*>(std::memset(reserve(count), 0, count * sizeof(double)));
  }

  [[nodiscard]] double* data() const { return data_.get(); }

 private:
  static constexpr std::align_val_t alignment{64};
  struct Release {
    void operator()(double* data) const { ::operator delete(data, alignment); }
  };
  std::unique_ptr<double, Release> data_;
  Index capacity_ = 0;
};

/// Aligned blocks that are freed all at once. It may move when it grows, so it hands out offsets.
class Arena {
 public:
  Index take(Index count) {
    const Index offset = std::exchange(used_, used_ + (count + 7) / 8);
    if (used_ >= std::ssize(lines_)) lines_.resize(used_ + used_ / 2 + 1);
    return offset;
  }

  void clear() { used_ = 0; }
  [[nodiscard]] double* at(Index offset) { return reinterpret_cast<double*>(&lines_[offset]); }
  [[nodiscard]] const double* at(Index offset) const {
    return reinterpret_cast<const double*>(&lines_[offset]);
  }

 private:
  struct alignas(64) CacheLine {
    double values[8];
  };
  std::vector<CacheLine> lines_;
  Index used_ = 0;
};

}  // namespace cutspline::detail
