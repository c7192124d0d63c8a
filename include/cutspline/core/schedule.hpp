#pragma once

#include <array>
#include <atomic>

#include <thread>
#include <utility>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"

namespace cutspline::detail {

/// An order for tasks that share data. A thread waits only for the earlier tasks that touch what
/// its own does, so the result is that of running them one after the other.
class Schedule {
 public:
  Schedule() = default;

  /// `touched` lists, for each task, the items below `items` that it reads or writes.
  [[gnu::noinline]] Schedule(const List<List<int>>& touched, Index items) {
    order_ = spread_out(touched, items);
    for (List<List<int>>& waits : waits_) waits.resize(order_.size());
    List<int> last(items, -1);
    List<int> seen_by(order_.size(), -1);
    for (const int task : order_) {
      for (const int item : touched[task]) {
        const int earlier = std::exchange(last[item], task);
        if (earlier < 0 || std::exchange(seen_by[earlier], task) == task) continue;
        waits_[0][task].push_back(earlier);
        waits_[1][earlier].push_back(task);
      }
    }
  }

  /// Calls body(task, thread) for each task, with a thread below `threads`.
  [[gnu::noinline]] void run(bool backwards, int threads, CallbackView<void(int, int)> body) const {
    const Index count = std::ssize(order_);
    List<std::atomic<bool>> done(count);
    SharedLoop::run(count, threads, [&](SharedLoop::Turn& turn) {
      while (turn.next()) {
        const int task = order_[backwards ? count - 1 - turn.index : turn.index];
        for (const int other : waits_[backwards ? 1 : 0][task]) {
          while (!done[other].load(std::memory_order_acquire)) std::this_thread::yield();
        }
        const Release release{done[task]};
        body(task, turn.thread);
      }
    });
  }

 private:
  /// A task that throws must not keep the others waiting.
  struct Release {
    std::atomic<bool>& done;
    ~Release() { done.store(true, std::memory_order_release); }
  };

  /// Takes next the task whose last conflict lies furthest back, so that threads seldom wait.
  static List<int> spread_out(const List<List<int>>& touched, Index items) {
    constexpr int far_enough = 32;
    const int count = static_cast<int>(touched.size());
    List<List<int>> tasks_of(items);
    for (int task = 0; task < count; ++task) {
      for (const int item : touched[task]) tasks_of[item].push_inline(task);
    }
    List<int> order(count);
    for (int task = 0; task < count; ++task) order[task] = task;
    List<int> conflict(count, -far_enough);  // by task: the last position that it shares with
    for (int position = 0; position < count; ++position) {
      int* best = &order[position];
      for (int* other = best; other != order.end() && conflict[*best] > position - far_enough;
           ++other) {
        if (conflict[*other] < conflict[*best]) best = other;
      }
      for (; best != &order[position]; --best) std::swap(best[0], best[-1]);
      for (const int item : touched[*best]) {
        for (const int task : tasks_of[item]) conflict[task] = position;
      }
    }
    return order;
  }

  List<int> order_;
  std::array<List<List<int>>, 2> waits_;  // forwards and backwards, by task
};

}  // namespace cutspline::detail
