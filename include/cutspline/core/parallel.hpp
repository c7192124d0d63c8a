#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <mutex>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/threads.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// How many threads the next `parallel_for` may use.
[[nodiscard]] inline int thread_count() {
  const ThreadSource* source = thread_source;
  return source != nullptr ? source->count() : 1;
}

/// Deals the indices of one loop out to threads. If some throw, the exception of the smallest index
/// is rethrown, as a serial loop would.
///
/// OpenMP's threads spin at the start and the end of a loop. While other programs keep one of them
/// from its processor, each loop thus loses a whole time slice. So after such a stall the caller
/// works alone for a while. No result depends on the number of threads.
class SharedLoop {
 public:
  /// One thread's view of the loop.
  struct Turn {
    SharedLoop& loop;
    int thread;  // below the number that `run` was given
    Index index = -1;

    [[nodiscard]] bool next() {
      if (loop.is_alone_ && now() > alone_until_) return false;
      return (index = loop.next_++) < loop.count_;
    }
  };

  /// Calls work(turn) once on each of at most `threads` threads.
  template <class Work>
  static void run(Index count, int threads, const Work& work) {
    run(count, threads, &work,
        [](const void* erased, Turn& turn) { (*static_cast<const Work*>(erased))(turn); });
  }

  /// Calls `work` where other libraries that ask OpenMP get no threads either.
  static void run_confined(CallbackView<void()> work) {
    SharedLoop loop(1, &work, [](const void* erased, Turn&) {
      (*static_cast<const CallbackView<void()>*>(erased))();
    });
    const ThreadSource* source = thread_source;
    source != nullptr && source->count() > 1 ? source->run(1, take_part, &loop) : take_part(&loop);
    if (loop.error_) std::rethrow_exception(loop.error_);
  }

 private:
  using Call = void (*)(const void*, Turn&);

  SharedLoop(Index count, const void* work, Call call)
      : count_(count), error_at_(count), work_(work), call_(call) {}

  [[gnu::noinline]] static void run(Index count, int threads, const void* work, Call call) {
    SharedLoop loop(count, work, call);
    if (const ThreadSource* source = thread_source; source != nullptr && threads > 1 && count > 1) {
      loop.is_alone_ = now() < alone_until_;
      if (loop.is_alone_) take_part(&loop);
      if (loop.next_ < count) loop.share(*source, threads);
    } else {
      take_part(&loop);
    }
    if (loop.error_) std::rethrow_exception(loop.error_);
  }

  /// In seconds.
  [[nodiscard]] static double now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
  }

  void share(const ThreadSource& source, int threads) {
    is_alone_ = false;
    joined_ = 0;
    const double start = now();
    source.run(threads, take_timed_part, this);
    const double end = now();
    const double stall = (last_start_ - start) + (end - last_end_);
    // The more threads there are, the more working alone loses.
    if (stall > 1e-3 && ++stalls_ > harmless_stalls)
      alone_until_ = end + std::min(stall * 64 / threads, 0.3);
  }

  static void take_timed_part(void* erased) {
    SharedLoop& loop = *static_cast<SharedLoop*>(erased);
    loop.last_start_.store(now(), std::memory_order_relaxed);
    take_part(erased);
    loop.last_end_.store(now(), std::memory_order_relaxed);
  }

  static void take_part(void* erased) {
    SharedLoop& loop = *static_cast<SharedLoop*>(erased);
    Turn turn{loop, loop.joined_++};
    try {
      loop.call_(loop.work_, turn);
    } catch (...) {
      loop.next_ = loop.count_;
      const std::lock_guard lock(loop.mutex_);
      if (loop.error_ && turn.index >= loop.error_at_) return;
      loop.error_at_ = turn.index;
      loop.error_ = std::current_exception();
    }
  }

  /// Any machine has a few, as when the threads are made, and a short program loses little to them.
  static constexpr Index harmless_stalls = 32;

  static inline std::atomic<Index> stalls_{0};
  static inline std::atomic<double> alone_until_{0};

  bool is_alone_ = false;
  std::atomic<double> last_start_{0};
  std::atomic<double> last_end_{0};
  Index count_;
  Index error_at_;
  const void* work_;
  Call call_;
  std::atomic<Index> next_{0};
  std::atomic<int> joined_{0};
  std::mutex mutex_;
  std::exception_ptr error_;
};

/// Calls body(i, scratch) for i = 0, ..., count - 1, with one `Scratch` per thread.
template <class Scratch, class Body>
void parallel_for_with(Index count, const Body& body) {
  SharedLoop::run(count, thread_count(), [&](SharedLoop::Turn& turn) {
    Scratch scratch{};
    while (turn.next()) body(turn.index, scratch);
  });
}

/// The same with scratch that the caller keeps between loops. There are as many threads as that.
template <class Scratch, class Body>
void parallel_for_using(List<Scratch>& pool, Index count, const Body& body) {
  SharedLoop::run(count, static_cast<int>(pool.size()), [&](SharedLoop::Turn& turn) {
    while (turn.next()) body(turn.index, pool[turn.thread]);
  });
}

/// Calls body(i) for i = 0, ..., count - 1. Each call should be worth a microsecond or more.
template <class Body>
void parallel_for(Index count, const Body& body) {
  SharedLoop::run(count, thread_count(), [&](SharedLoop::Turn& turn) {
    while (turn.next()) body(turn.index);
  });
}

/// Calls body(begin, end) on consecutive chunks, whose size does not depend on the threads.
template <class Body>
void parallel_chunks(Index count, Index chunk, const Body& body) {
  SharedLoop::run((count + chunk - 1) / chunk, thread_count(), [&](SharedLoop::Turn& turn) {
    while (turn.next()) {
      const Index begin = turn.index * chunk;
      body(begin, begin + chunk < count ? begin + chunk : count);
    }
  });
}

}  // namespace cutspline::detail
