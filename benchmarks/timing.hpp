#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <string>

#include "../examples/support/paper_problems.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

/// What the assembly benchmarks share. Each times its subject and its baseline in one run.
namespace timing {

namespace cs = cutspline;

inline void use_threads([[maybe_unused]] int threads) {
#ifdef _OPENMP
  omp_set_num_threads(threads);
#endif
}

/// The time until `make` returns. Freeing its result is left out.
template <class Make>
double seconds(Make&& make) {
  const cs::detail::Stopwatch watch;
  const auto result = make();
  benchmark::ClobberMemory();
  const double elapsed = watch.seconds();
  benchmark::DoNotOptimize(&result);
  return elapsed;
}

/// The least of several such times: of at least three, unless they take over half a minute, since
/// the first touch of memory can cost a virtual machine more than all of the work.
template <class Make>
double best_seconds(Make&& make) {
  const cs::detail::Stopwatch watch;
  double best = std::numeric_limits<double>::infinity();
  for (int run = 0; run < 20 && watch.seconds() < (run < 3 ? 30 : 1.5); ++run) {
    best = std::min(best, seconds(make));
  }
  return best;
}

/// Reports `best_seconds` as the benchmark's time, and returns it.
template <class Make>
double report(benchmark::State& state, Make&& make) {
  double best = 0;
  for ([[maybe_unused]] const auto iteration : state) {
    best = best_seconds(make);
    state.SetIterationTime(best);
  }
  return best;
}

/// Registers a benchmark that calls `report`.
template <class Function, class... Arguments>
void add(const std::string& name, Function function, const Arguments&... arguments) {
  benchmark::RegisterBenchmark(name.c_str(), function, arguments...)
      ->UseManualTime()
      ->Iterations(1)
      ->Unit(benchmark::kMillisecond);
}

/// Whether the benchmarks that take minutes each are wanted too.
inline bool is_long_run() { return std::getenv("CUTSPLINE_LONG_BENCHMARKS") != nullptr; }

inline constexpr paper::Problem<3> graded_cavity{.is_graded = true};

/// From the space and the shape to the finished matrix.
template <class Policy = cs::RowGlobalAssembly>
cs::SparseMatrix<> assemble(const paper::Problem<3>& problem, int degree, cs::Index cells) {
  return cs::assemble<Policy>(problem.domain(degree, cells), problem.form());
}

}  // namespace timing
