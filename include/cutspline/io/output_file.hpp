#pragma once

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <locale>
#include <random>
#include <system_error>
#include <utility>

#include "cutspline/core/error.hpp"

namespace cutspline::detail {

/// A file that appears whole or not at all: it is written beside its target and renamed by
/// `commit`. Devices and pipes cannot be replaced, so they are written in place.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path) : target_(std::move(path)) {
    namespace fs = std::filesystem;
    std::error_code ignored;
    if (target_.empty()) fail<FileError>("cannot write a file with an empty name");
    const fs::file_status status = fs::status(target_, ignored);
    if (fs::is_directory(status)) refuse("it is a directory");
    if (fs::is_regular_file(status) && fs::is_symlink(target_, ignored)) {
      target_ = fs::canonical(target_);
    }
    if (!fs::exists(status) || fs::is_regular_file(status)) {
      draft_ = target_;
      draft_ += text(".", std::random_device{}(), ".part");
    }
    stream_.imbue(std::locale::classic());
    stream_.open(draft_.empty() ? target_ : draft_, std::ios::binary);
    if (!stream_) refuse(std::generic_category().message(errno));
  }

  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  ~OutputFile() {
    std::error_code ignored;
    if (!draft_.empty()) std::filesystem::remove(draft_, ignored);
  }

  [[nodiscard]] std::ostream& stream() { return stream_; }

  void commit() {
    stream_.close();
    if (!stream_) refuse(std::generic_category().message(errno));
    std::error_code error;
    if (!draft_.empty()) std::filesystem::rename(draft_, target_, error);
    if (error) refuse(error.message());
    draft_.clear();
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    fail<FileError>("cannot write '", target_.string(), "': ", cause);
  }

  std::filesystem::path target_;
  std::filesystem::path draft_;
  std::ofstream stream_;
};

/// Throws now what writing would throw after a long computation.
inline void check_writable(const std::filesystem::path& path) {
  std::error_code ignored;
  // Opening a pipe only to close it would end its reader.
  if (!std::filesystem::is_fifo(path, ignored)) const OutputFile probe(path);
}

}  // namespace cutspline::detail
