#pragma once

#include <atomic>
#include <exception>
#include <mutex>
#include <vector>

#ifdef _OPENMP
#include <omp.h>
#endif

#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// How many threads the next `parallel_for` may use.
[[nodiscard]] inline int thread_count() {
#ifdef _OPENMP
  return omp_in_parallel() != 0 ? 1 : omp_get_max_threads();
#else
  return 1;
#endif
}

/// Runs `work` once on each of at most `threads` threads.
inline void on_threads([[maybe_unused]] int threads, void (*work)(void*), void* context) {
#ifdef _OPENMP
#pragma omp parallel num_threads(threads)
#endif
  work(context);
}

/// Calls body(i, scratch) for i = 0, ..., count - 1, with one `Scratch` per thread.
/// If calls throw, the exception of the smallest i is rethrown, as a serial loop would.
template <class Scratch, class Body>
void parallel_for_with(Index count, Body&& body) {
  std::atomic<Index> next{0};
  std::mutex mutex;
  std::exception_ptr error;
  Index error_at = count;
  auto work = [&] {
    Index i = -1;
    try {
      Scratch scratch{};
      while ((i = next++) < count) body(i, scratch);
    } catch (...) {
      next = count;
      const std::lock_guard lock(mutex);
      if (i < error_at) {
        error_at = i;
        error = std::current_exception();
      }
    }
  };
  if (const int threads = thread_count(); threads > 1 && count > 1) {
    on_threads(threads, [](void* context) { (*static_cast<decltype(work)*>(context))(); }, &work);
  } else {
    work();
  }
  if (error) std::rethrow_exception(error);
}

/// The same with scratch that the caller keeps between loops, `thread_count()` of them.
template <class Scratch, class Body>
void parallel_for_using(std::vector<Scratch>& pool, Index count, Body&& body) {
  std::atomic<std::size_t> taken{0};
  parallel_for_with<Scratch*>(count, [&](Index i, Scratch*& own) {
    if (own == nullptr) own = &pool[taken++];
    body(i, *own);
  });
}

/// Calls body(i) for i = 0, ..., count - 1. Each call should be worth a microsecond or more.
template <class Body>
void parallel_for(Index count, Body&& body) {
  parallel_for_with<int>(count, [&](Index i, int /*scratch*/) { body(i); });
}

/// Calls body(begin, end) on consecutive chunks, whose size does not depend on the threads.
template <class Body>
void parallel_chunks(Index count, Index chunk, Body&& body) {
  parallel_for((count + chunk - 1) / chunk, [&](Index i) {
    body(i * chunk, (i + 1) * chunk < count ? (i + 1) * chunk : count);
  });
}

}  // namespace cutspline::detail
