#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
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

  /// Greedy colouring, so that neighbours in the order seldom share an item. Tasks for which no
  /// colour is left come last.
  static List<int> spread_out(const List<List<int>>& touched, Index items) {
    constexpr int words = 4;
    using Colours = std::array<std::uint64_t, words>;
    List<Colours> colours(items);
    List<List<int>> tasks(64 * words + 1);
    for (int task = 0; task < std::ssize(touched); ++task) {
      Colours taken{};
      for (const int item : touched[task]) {
        for (int w = 0; w < words; ++w) taken[w] |= colours[item][w];
      }
      int word = 0;
      while (word < words && ~taken[word] == 0) ++word;
      const int bit = word < words ? std::countr_one(taken[word]) : 0;
      tasks[64 * word + bit].push_back(task);
      if (word == words) continue;
      for (const int item : touched[task]) colours[item][word] |= std::uint64_t{1} << bit;
    }
    List<int> order;
    for (const List<int>& of_colour : tasks) order.append(of_colour.begin(), of_colour.end());
    return order;
  }

  List<int> order_;
  std::array<List<List<int>>, 2> waits_;  // forwards and backwards, by task
};

}  // namespace cutspline::detail
