#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <array>
#include <atomic>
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

/// The names of the drafts, where a signal handler can read them.
inline std::array<std::atomic<const char*>, 64> named_drafts{};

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
    // Renaming asks only the folder, and root may write to anything.
    if (exists && ((status.st_mode & 0222) == 0 || access(name_.c_str(), W_OK) != 0))
      fail<FileError>("cannot write '", name_, "': it is write-protected");
    open_draft();
  }
  if (file_ == nullptr) refuse(errno);
  if (exists && !is_in_place_) {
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
  forget_draft();
}

CUTSPLINE_INLINE void OutputFile::commit() {
  if (std::fflush(file_) != 0 && error_ == 0) error_ = errno;
  if (error_ == 0 && !is_in_place_ && draft_.empty()) {
    const std::string open_file = text("/proc/self/fd/", fileno(file_));
    name_draft([&](const char* name) {
      return linkat(AT_FDCWD, open_file.c_str(), AT_FDCWD, name, AT_SYMLINK_FOLLOW) == 0;
    });
  }
  if (std::fclose(std::exchange(file_, nullptr)) != 0 && error_ == 0) error_ = errno;
  if (error_ != 0) refuse(error_);
  if (!draft_.empty() && std::rename(draft_.c_str(), target_.c_str()) != 0) refuse(errno);
  forget_draft();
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

/// A file without a name vanishes however the program ends.
CUTSPLINE_INLINE void OutputFile::open_draft() {
  is_in_place_ = false;
#ifdef O_TMPFILE
  if (struct stat status{}; stat(target_.c_str(), &status) != 0 && errno == ENAMETOOLONG)
    refuse(errno);
  const std::string folder = text(target_.substr(0, target_.rfind('/') + 1), '.');
  if (access("/proc/self/fd", X_OK) == 0) {
    const int descriptor = open(folder.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    if (descriptor >= 0) file_ = fdopen(descriptor, "wb");
  }
#endif
  if (file_ == nullptr)
    name_draft([&](const char* name) { return (file_ = std::fopen(name, "wbx")) != nullptr; });
}

/// The name is short, so that it fits wherever the target's does.
CUTSPLINE_INLINE void OutputFile::name_draft(CallbackView<bool(const char*)> create) {
  for (int attempt = 0; draft_.empty(); ++attempt) {
    const std::string name = text(target_.substr(0, target_.rfind('/') + 1), "cutspline.", getpid(),
                                  '-', attempt, ".part");
    if (create(name.c_str())) draft_ = name;
    if (draft_.empty() && errno != EEXIST) refuse(errno);
  }
  for (std::atomic<const char*>& slot : named_drafts) {
    if (const char* free = nullptr; slot.compare_exchange_strong(free, draft_.c_str())) break;
  }
}

CUTSPLINE_INLINE void OutputFile::forget_draft() {
  for (std::atomic<const char*>& slot : named_drafts) {
    if (slot == draft_.c_str()) slot = nullptr;
  }
  draft_.clear();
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

CUTSPLINE_INLINE void remove_unfinished_files() noexcept {
  for (const std::atomic<const char*>& slot : detail::named_drafts) {
    if (const char* name = slot) unlink(name);
  }
}

CUTSPLINE_INLINE void check_writable(const std::filesystem::path& path) {
  std::error_code ignored;
  // Opening a pipe only to close it would end its reader.
  if (!std::filesystem::is_fifo(path, ignored)) const detail::OutputFile probe(path);
}

}  // namespace cutspline
