#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <cerrno>
#include <climits>
#include <cstdlib>
#include <cstring>
#include <locale>
#include <system_error>
#include <utility>

#include "cutspline/io/output_file.hpp"

namespace cutspline {

namespace detail {

CUTSPLINE_INLINE OutputFile::OutputFile(const std::filesystem::path& path)
    : name_(path.native()), target_(name_) {
  if (name_.empty()) fail<FileError>("cannot write a file with an empty name");
  stream_.imbue(std::locale::classic());
  struct stat status{};
  const bool exists = stat(name_.c_str(), &status) == 0;
  if (exists && S_ISDIR(status.st_mode))
    fail<FileError>("cannot write '", name_, "': it is a directory");
  if (const int descriptor = follow_links(); descriptor >= 0) {
    // Opening it anew would start at another offset than the program's own output.
    std::fflush(nullptr);
    if ((fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY) refuse(EBADF);
    file_ = fdopen(dup(descriptor), "wb");
  } else if (exists && !S_ISREG(status.st_mode)) {
    file_ = std::fopen(name_.c_str(), "wb");
  } else {
    open_draft();
  }
  if (file_ == nullptr) refuse(errno);
  if (exists && !draft_.empty()) {
    // Only root may give a file away, but any member may give it to a group.
    if (fchown(fileno(file_), status.st_uid, status.st_gid) != 0 &&
        fchown(fileno(file_), static_cast<uid_t>(-1), status.st_gid) != 0) {
      status.st_mode &= ~S_IRWXG | (status.st_mode & S_IRWXO) << 3;
    }
    fchmod(fileno(file_), status.st_mode & 0777);
  }
}

CUTSPLINE_INLINE OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
  if (!draft_.empty()) std::remove(draft_.c_str());
}

CUTSPLINE_INLINE void OutputFile::commit() {
  if (std::fclose(std::exchange(file_, nullptr)) != 0 && error_ == 0) error_ = errno;
  if (error_ != 0) refuse(error_);
  if (!draft_.empty() && std::rename(draft_.c_str(), target_.c_str()) != 0) refuse(errno);
  draft_.clear();
}

/// Takes the target to the end of its links, which need not exist. Returns the number of the open
/// descriptor that it stands for, or -1.
CUTSPLINE_INLINE int OutputFile::follow_links() {
  const std::string own_descriptors = text("/proc/", getpid(), "/fd");
  char path[PATH_MAX];
  for (int links = 0; links < 40; ++links) {
    const std::string folder = target_.substr(0, target_.rfind('/') + 1);
    if (realpath(text(folder, '.').c_str(), path) != nullptr &&
        (own_descriptors == path || std::strcmp(path, "/dev/fd") == 0)) {
      char* end = nullptr;
      const long number = std::strtol(&target_[folder.size()], &end, 10);
      if (*end == '\0' && number >= 0 && number <= INT_MAX) return static_cast<int>(number);
    }
    const ssize_t length = readlink(target_.c_str(), path, sizeof(path));
    if (length <= 0) return -1;
    target_.assign(folder, 0, path[0] == '/' ? 0 : folder.size()).append(path, length);
  }
  refuse(ELOOP);
}

CUTSPLINE_INLINE void OutputFile::open_draft() {
  for (int attempt = 0; file_ == nullptr; ++attempt) {
    const std::string name = text(target_, '.', getpid(), '-', attempt, ".part");
    file_ = std::fopen(name.c_str(), "wbx");
    if (file_ != nullptr) draft_ = name;
    if (file_ == nullptr && errno != EEXIST) refuse(errno);
  }
}

CUTSPLINE_INLINE void OutputFile::refuse(int error) const {
  fail<FileError>("cannot write '", name_, "': ", std::generic_category().message(error));
}

CUTSPLINE_INLINE std::streamsize OutputFile::xsputn(const char* bytes, std::streamsize count) {
  const auto written = static_cast<std::streamsize>(std::fwrite(bytes, 1, count, file_));
  if (written < count && error_ == 0) error_ = errno != 0 ? errno : EIO;
  return written;
}

CUTSPLINE_INLINE int OutputFile::overflow(int byte) {
  const auto character = static_cast<char>(byte);
  return byte == EOF || xsputn(&character, 1) == 1 ? 0 : EOF;
}

}  // namespace detail

CUTSPLINE_INLINE void check_writable(const std::filesystem::path& path) {
  std::error_code ignored;
  // Opening a pipe only to close it would end its reader.
  if (!std::filesystem::is_fifo(path, ignored)) const detail::OutputFile probe(path);
}

}  // namespace cutspline
