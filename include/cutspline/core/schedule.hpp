#pragma once

#include <algorithm>
#include <array>
#include <condition_variable>
#include <mutex>
#include <utility>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"

namespace cutspline::detail {

/// An order for tasks that share data. A task waits only for the earlier ones that touch what it
/// does, so the result is that of running them one after the other.
class Schedule {
 public:
  Schedule() = default;

  /// `touched` lists, for each task, the items below `items` that it reads or writes.
  [[gnu::noinline]] Schedule(const List<List<int>>& touched, Index items) {
    order_ = spread_out(touched, items);
    for (List<List<int>>& waits : waits_) waits.resize(order_.size());
    List<int> last(items, -1);
    List<int> seen_by(order_.size(), -1);
    for (int step = 0; step < std::ssize(order_); ++step) {
      for (const int item : touched[order_[step]]) {
        const int earlier = std::exchange(last[item], step);
        if (earlier < 0 || std::exchange(seen_by[earlier], step) == step) continue;
        waits_[0][step].push_back(earlier);
        waits_[1][earlier].push_back(step);
      }
    }
  }

  /// Calls body(task, thread) for each task, with a thread below `threads`.
  [[gnu::noinline]] void run(bool backwards, int threads, CallbackView<void(int, int)> body) const {
    ReadySteps ready(waits_[backwards ? 1 : 0], waits_[backwards ? 0 : 1], backwards);
    SharedLoop::run(std::ssize(order_), threads, [&](SharedLoop::Turn& turn) {
      while (turn.next()) {
        const Running running{ready, ready.take()};
        body(order_[running.step], turn.thread);
      }
    });
  }

 private:
  /// The steps of one run that wait for no other any longer. A thread that finds none sleeps, since
  /// the thread that it waits for may need its processor.
  class ReadySteps {
   public:
    ReadySteps(const List<List<int>>& waits, const List<List<int>>& followers, bool backwards)
        : followers_(followers), sign_(backwards ? 1 : -1), missing_(waits.size()) {
      heap_.reserve(waits.size());  // so that `finish` cannot throw
      for (int step = 0; step < std::ssize(waits); ++step) {
        missing_[step] = static_cast<int>(waits[step].size());
        if (missing_[step] == 0) push(step);
      }
    }

    /// The first in the order of the run.
    [[nodiscard]] int take() {
      std::unique_lock lock(mutex_);
      while (heap_.empty()) added_.wait(lock);
      std::pop_heap(heap_.begin(), heap_.end());
      const int step = sign_ * heap_.back();
      heap_.pop_back();
      return step;
    }

    void finish(int step) {
      const std::lock_guard lock(mutex_);
      for (const int follower : followers_[step]) {
        if (--missing_[follower] == 0) push(follower);
      }
    }

   private:
    void push(int step) {
      heap_.push_inline(sign_ * step);
      std::push_heap(heap_.begin(), heap_.end());
      added_.notify_one();
    }

    const List<List<int>>& followers_;
    int sign_;
    List<int> missing_;  // by step: how many it still waits for
    List<int> heap_;
    std::mutex mutex_;
    std::condition_variable added_;
  };

  /// A task that throws must not keep the others waiting.
  struct Running {
    ReadySteps& ready;
    int step;
    ~Running() { ready.finish(step); }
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

  List<int> order_;                       // by step: its task
  std::array<List<List<int>>, 2> waits_;  // forwards and backwards, by step
};

}  // namespace cutspline::detail
