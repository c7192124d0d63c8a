#pragma once

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <cmath>
#include <csignal>
#include <cstdint>
#include <cutspline/io/output_file.hpp>
#include <functional>
#include <system_error>
#include <thread>
#include <utility>

namespace driver {

inline void end_by_signal(int number) {
  cutspline::remove_unfinished_files();
  std::signal(number, SIG_DFL);
  std::raise(number);
}

/// A signal that ends the program leaves no draft behind, and a limit on a file's size gives an
/// error like a full disk's.
inline void guard_files_from_signals() {
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU}) {
    if (std::signal(number, end_by_signal) == SIG_IGN) std::signal(number, SIG_IGN);
  }
  std::signal(SIGXFSZ, SIG_IGN);
}

/// While it lives, a time limit or a first Ctrl-C calls a function on a thread of its own, whatever
/// the program is busy with. A second Ctrl-C ends the program. There may be only one.
class Alarm {
 public:
  enum class Cause : std::uint8_t { time_limit, interrupt };

  Alarm(double seconds, std::function<void(Cause)> ring) {
    if (pipe(ends_.data()) != 0) throw std::system_error(errno, std::generic_category());
    waiter_ = std::thread([seconds, ring = std::move(ring)] { wait(seconds, ring); });
    std::signal(SIGINT, on_interrupt);
  }

  Alarm(const Alarm&) = delete;
  Alarm& operator=(const Alarm&) = delete;

  ~Alarm() {
    tell(finished);
    waiter_.join();
  }

 private:
  static constexpr char finished = 'f';

  [[nodiscard]] static double now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
  }

  static void tell(char news) { [[maybe_unused]] const ssize_t sent = write(ends_[1], &news, 1); }

  static void on_interrupt(int number) {
    const int error = errno;
    double first = 0;
    if (first_interrupt_.compare_exchange_strong(first, now())) {
      tell('i');
    } else if (now() - first > 0.1) {  // programs such as `timeout` send each signal twice
      end_by_signal(number);
    }
    errno = error;
  }

  static void wait(double seconds, const std::function<void(Cause)>& ring) {
    pollfd news{ends_[0], POLLIN, 0};
    for (const double end = now() + seconds; now() < end;) {
      const auto milliseconds = static_cast<int>(std::clamp(1e3 * (end - now()), 1.0, 1e6));
      char word = 0;
      if (poll(&news, 1, milliseconds) <= 0 || read(ends_[0], &word, 1) != 1) continue;
      if (word != finished) ring(Cause::interrupt);
      return;
    }
    ring(Cause::time_limit);
  }

  static inline std::array<int, 2> ends_{};  // of a pipe, to which a handler may write
  static inline std::atomic<double> first_interrupt_{0};
  std::thread waiter_;
};

}  // namespace driver
