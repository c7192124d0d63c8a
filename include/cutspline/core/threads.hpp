#pragma once

#include <atomic>

#ifdef _OPENMP
#include <omp.h>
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
  static int count() { return omp_in_parallel() != 0 ? 1 : omp_get_max_threads(); }

  static void run(int threads, void (*work)(void*), void* context) {
#pragma omp parallel num_threads(threads)
    work(context);
  }

  static constexpr ThreadSource source{count, run};
};

[[gnu::used]] inline const OpenMpThreads openmp_threads;
#endif

}  // namespace cutspline::detail
