#pragma once

#include <atomic>

#ifdef _OPENMP
#include <omp.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "cutspline/core/control_groups.hpp"
#endif

namespace cutspline::detail {

/// Where threads come from. No inline function depends on `_OPENMP`, so files with and without it
/// can be linked together: one that has it lends its threads to the whole program.
struct ThreadSource {
  int (*count)();
  void (*run)(int threads, void (*work)(void*), void* context);
};

inline constinit std::atomic<const ThreadSource*> thread_source{nullptr};

#ifdef _OPENMP
class OpenMpThreads {
 public:
  OpenMpThreads() noexcept { thread_source = &source; }
  OpenMpThreads(const OpenMpThreads&) = delete;
  OpenMpThreads& operator=(const OpenMpThreads&) = delete;
  // A plug-in that is unloaded takes its functions with it.
  ~OpenMpThreads() {
    if (thread_source == &source) thread_source = nullptr;
  }

 private:
  static int count() {
    if (omp_in_parallel() != 0) return 1;
    // Left to itself, OpenMP takes all of the host's processors, even in a container with a quota.
    static const int processors = omp_get_num_procs();
    static const int allowed = allowed_of(processors);
    const int wanted = omp_get_max_threads();
    return wanted == processors ? allowed : wanted;
  }

  static int allowed_of(int processors) {
    if (std::getenv("OMP_NUM_THREADS") != nullptr) return processors;
    const double quota = control_group_processors(file_text("/proc/self/cgroup"), "/sys/fs/cgroup");
    return static_cast<int>(std::min<double>(processors, std::ceil(quota)));
  }

  static void run(int threads, void (*work)(void*), void* context) {
#pragma omp parallel num_threads(threads)
    {
      if (threads == 1) omp_set_num_threads(1);  // until the region ends
      work(context);
    }
  }

  static constexpr ThreadSource source{count, run};
};

[[gnu::used]] inline const OpenMpThreads openmp_threads;
#endif

}  // namespace cutspline::detail
