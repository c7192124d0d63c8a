#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include <thread>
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
    const List<List<int>>& waits = waits_[backwards ? 1 : 0];
    List<std::atomic<State>> states(count);
    const auto task_at = [&](Index i) { return order_[backwards ? count - 1 - i : i]; };
    const auto take = [&](int task) {
      if (states[task] != State::open) return false;
      for (const int other : waits[task]) {
        if (states[other] != State::done) return false;
      }
      State expected = State::open;
      return states[task].compare_exchange_strong(expected, State::taken);
    };
    SharedLoop::run(count, threads, [&](SharedLoop::Turn& turn) {
      // Each turn runs the first task that is ready.
      for (Index first = 0; turn.next();) {
        while (states[task_at(first)] != State::open) ++first;
        Index i = first;
        while (!take(task_at(i))) {
          if (++i < count) continue;
          std::this_thread::yield();
          i = first;
        }
        const Release release{states[task_at(i)]};
        body(task_at(i), turn.thread);
      }
    });
  }

 private:
  enum class State : std::uint8_t { open, taken, done };

  /// A task that throws must not keep the others waiting.
  struct Release {
    std::atomic<State>& state;
    ~Release() { state = State::done; }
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
