#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <fstream>
#include <limits>
#include <string>
#include <string_view>

#if defined(__linux__)
#include <sys/mman.h>
#include <sys/resource.h>
#endif

#include "cutspline/core/error.hpp"

namespace cutspline::detail {

/// The number after `key` in a text file (the first one for an empty key), or `otherwise`.
[[nodiscard]] inline double number_in_file(const char* path, std::string_view key,
                                           double otherwise) {
  std::ifstream file(path);
  file.imbue(std::locale::classic());
  std::string word;
  while (!key.empty() && file >> word && word != key) {
  }
  double number = 0;
  return file >> number ? number : otherwise;
}

/// Bytes that this process may still take. Infinite where the system does not tell.
[[nodiscard]] inline double available_memory() {
  double bytes = std::numeric_limits<double>::infinity();
#if defined(__linux__)
  const double unknown = bytes;
  bytes = 1024 * number_in_file("/proc/meminfo", "MemAvailable:", unknown);
  const double resident = 1024 * number_in_file("/proc/self/status", "VmRSS:", 0);
  for (const char* limit :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    bytes = std::min(bytes, number_in_file(limit, "", unknown) - resident);
  }
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const double mapped = 1024 * number_in_file("/proc/self/status", "VmSize:", 0);
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur) - mapped);
  }
#endif
  return bytes;
}

[[nodiscard]] inline double gibibytes(double bytes) {
  return std::round(bytes / (1 << 30) * 100) / 100;
}

/// Throws `TooLarge` ahead of an allocation that Linux would grant and later kill the process for.
inline void require_memory(double bytes, std::string_view what) {
  constexpr double worth_asking = 64e6;
  if (bytes < worth_asking) return;
  if (const double available = available_memory(); bytes > available) {
    fail<TooLarge>(what, " needs ", gibibytes(bytes), " GiB of memory and ", gibibytes(available),
                   " GiB are available: use fewer cells or a lower degree");
  }
}

/// Asks for huge pages on fresh memory: with small ones, first touch costs more than assembly.
inline void prefer_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  constexpr std::size_t page = 4096;
  constexpr std::size_t huge_page = std::size_t{2} << 20;
  if (bytes < huge_page) return;
  const std::size_t skip = (page - reinterpret_cast<std::uintptr_t>(data) % page) % page;
  madvise(static_cast<char*>(data) + skip, (bytes - skip) / page * page, MADV_HUGEPAGE);
#endif
}

}  // namespace cutspline::detail
