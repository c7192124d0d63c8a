#pragma once

#include <cstdio>
#include <filesystem>
#include <ostream>
#include <streambuf>
#include <string>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/error.hpp"
#include "cutspline/core/linkage.hpp"

namespace cutspline {

/// Throws now the `FileError` that writing to `path` would throw after a long computation.
CUTSPLINE_INLINE void check_writable(const std::filesystem::path& path);

/// Removes the drafts of all files that are being written. A signal handler may call it, just
/// before the program ends. Where the file system has files without names, as most on Linux do,
/// drafts vanish by themselves.
CUTSPLINE_INLINE void remove_unfinished_files() noexcept;

namespace detail {

/// A file that appears whole or not at all: it is written beside its target and renamed by
/// `commit`. A symbolic link is followed, and a file that is replaced passes on its mode and owner.
/// One that is write-protected is refused.
/// Devices, pipes and open descriptors such as /dev/stdout are written in place.
class OutputFile : std::streambuf {
 public:
  explicit OutputFile(const std::filesystem::path& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile() override;

  [[nodiscard]] std::ostream& stream() { return stream_; }

  void commit();

 private:
  [[nodiscard]] int follow_links();
  void open_draft();
  void name_draft(CallbackView<bool(const char*)> create);
  void forget_draft();
  [[noreturn]] void refuse(int error) const;

  std::streamsize xsputn(const char* bytes, std::streamsize count) override;
  int overflow(int byte) override;

  std::string name_;
  std::string target_;
  std::string draft_;        // its name, once it has one
  bool is_in_place_ = true;  // whether there is no draft
  std::FILE* file_ = nullptr;
  int error_ = 0;  // of the first write that failed
  std::ostream stream_{this};
};

}  // namespace detail

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/io/output_file.ipp"
#endif
