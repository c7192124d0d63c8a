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
#include <string>
#include <thread>
#include <utility>

#include "flags.hpp"

namespace driver {

/// Parses the command line and runs `work`. Any failure becomes one line on stderr and a non-zero
/// exit code. Otherwise that is `status`, which the work may set.
inline int run(CLI::App& app, int argc, char** argv, const std::function<void()>& work,
               const int& status = 0) {
  try {
    read_numbers_strictly(app);
    app.parse(argc, argv);
    work();
    if (std::fflush(stdout) == 0) return status;
    std::fprintf(stderr, "error: cannot write to standard output\n");
  } catch (const CLI::ParseError& error) {
    for (const std::string& word : app.remaining()) {
      if (!word.starts_with("--") || word.size() == 2) continue;
      const std::string name = word.substr(2, word.find('=') - 2);
      std::fprintf(stderr, "There is no --%s. Did you mean --%s?\n", name.c_str(),
                   nearest_name(name, names_of(app)).c_str());
    }
    return app.exit(error);
  } catch (const std::bad_alloc&) {
    std::fprintf(stderr, "error: out of memory: use fewer cells or a lower degree\n");
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
  }
  return 1;
}

/// Times a step. While it lives, a terminal's stderr shows the step's name and its seconds so far.
class Step {
 public:
  explicit Step(std::string name) : name_(std::move(name)) {
    if (isatty(STDERR_FILENO) != 0) ticker_ = std::thread([this] { tick(); });
  }

  Step(const Step&) = delete;
  Step& operator=(const Step&) = delete;

  ~Step() {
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
