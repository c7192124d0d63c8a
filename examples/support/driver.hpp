#pragma once

#include <unistd.h>

#include <CLI/CLI.hpp>
#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <exception>
#include <functional>
#include <mutex>
#include <new>
#include <optional>
#include <span>
#include <string>
#include <thread>
#include <utility>

#include "flags.hpp"
#include "signals.hpp"

namespace driver {

/// Runs `work`. Returns what went wrong, or nothing.
[[nodiscard]] inline std::string failure_of(const std::function<void()>& work) {
  try {
    work();
    return "";
  } catch (const std::bad_alloc&) {
    return "out of memory: use fewer cells or a lower degree";
  } catch (const std::exception& error) {
    return error.what();
  }
}

/// Runs `work`, and gives the exit code. Any failure becomes one line on stderr and the code 1.
/// Otherwise that is `status`, which the work may set.
[[nodiscard]] inline int status_after(const std::function<void()>& work, const int& status) {
  std::string failure = failure_of(work);
  if ((std::fflush(stdout) != 0 || std::ferror(stdout) != 0) && failure.empty())
    failure = "cannot write to standard output";
  if (failure.empty()) return status;
  std::fprintf(stderr, "error: %s\n", failure.c_str());
  return 1;
}

/// Parses the command line first.
inline int run(CLI::App& app, int argc, char** argv, const std::function<void()>& work,
               const int& status = 0) {
  guard_files_from_signals();
  std::optional<int> early;
  const auto parse_and_work = [&] {
    try {
      read_numbers_strictly(app);
      check_words(app, std::span(argv, argc));
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      for (const std::string& word : app.remaining()) {
        if (!word.starts_with("--") || word.size() == 2) continue;
        const std::string name = word.substr(2, word.find('=') - 2);
        std::fprintf(stderr, "There is no --%s. Did you mean --%s?\n", name.c_str(),
                     nearest_name(name, names_of(app)).c_str());
      }
      early = app.exit(error);
      return;
    }
    work();
  };
  const int code = status_after(parse_and_work, status);
  return early.value_or(code);
}

/// Times a step. While it lives, a terminal's stderr shows the step's name and its seconds so far.
class Step {
 public:
  explicit Step(std::string name) : name_(std::move(name)) {
    if (isatty(STDERR_FILENO) != 0) ticker_ = std::thread([this] { tick(); });
  }

  Step(const Step&) = delete;
  Step& operator=(const Step&) = delete;

  ~Step() { hide(); }

  /// Stops showing it.
  void hide() {
    if (!ticker_.joinable()) return;
    {
      const std::lock_guard lock(mutex_);
      finished_ = true;
    }
    wake_.notify_one();
    ticker_.join();
  }

  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  /// Shows `note` after the seconds.
  void show(std::string note) {
    const std::lock_guard lock(mutex_);
    note_ = std::move(note);
  }

 private:
  void tick() {
    std::unique_lock lock(mutex_);
    while (!wake_.wait_for(lock, std::chrono::milliseconds(250), [this] { return finished_; })) {
      std::fprintf(stderr, "\r\033[K%s... %.1f s  %s", name_.c_str(), seconds(), note_.c_str());
    }
    std::fputs("\r\033[K", stderr);
  }

  std::string name_;
  std::string note_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::mutex mutex_;
  std::condition_variable wake_;
  bool finished_ = false;
  std::thread ticker_;
};

}  // namespace driver
