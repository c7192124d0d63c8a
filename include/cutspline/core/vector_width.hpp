#pragma once

#include <Eigen/Core>
#include <cstdio>
#include <cstdlib>

namespace cutspline::detail {

// Vector width changes the kernels' data layout, and how Eigen aligns and frees memory. No choice
// of names could make Eigen's own functions safe across widths, so a mixture is refused. A linker
// rejects a symbol that is thread-local in one file and not in another, and prints its name.
extern "C" {
#ifdef __AVX__
[[gnu::used]] inline thread_local char cutspline_build_all_files_with_equal_AVX_or_march_flags;
#else
[[gnu::used]] inline char cutspline_build_all_files_with_equal_AVX_or_march_flags;
#endif
#ifdef __AVX512F__
[[gnu::used]] inline thread_local char cutspline_build_all_files_with_equal_AVX512_or_march_flags;
#else
[[gnu::used]] inline char cutspline_build_all_files_with_equal_AVX512_or_march_flags;
#endif
// The library allocates vectors that its user frees, and some flags give Eigen another allocator.
// AVX does too, so it takes another name: a linker reports only the first clash.
#ifdef CUTSPLINE_COMPILED
#if EIGEN_DEFAULT_ALIGN_BYTES == 0 || EIGEN_MALLOC_ALREADY_ALIGNED
#define CUTSPLINE_IF_MALLOC thread_local
#else
#define CUTSPLINE_IF_MALLOC
#endif
#ifdef __AVX__
[[gnu::used]] inline CUTSPLINE_IF_MALLOC char cutspline_build_all_files_with_equal_Eigen_macros;
#else
[[gnu::used]] inline CUTSPLINE_IF_MALLOC char cutspline_build_all_files_with_equal_Eigen_and_ASan;
#endif
#undef CUTSPLINE_IF_MALLOC
#endif
}

/// Doubles in a vector register.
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

/// For the linkers that let the symbols above pass: stops the program before `main`.
inline bool require_lanes(int given) noexcept {
  static const int first = given;
  if (given == first) return true;
  std::fprintf(stderr,
               "cutspline: this program has files for vectors of %d and of %d doubles: build all "
               "of them, and cutspline::compiled, with equal AVX or -march flags\n",
               first, given);
  std::abort();
}

[[maybe_unused]] static const bool lanes_agree = require_lanes(lanes);

}  // namespace cutspline::detail
