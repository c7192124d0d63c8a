#pragma once

#include <algorithm>

#if defined(__linux__)
#include <sys/resource.h>
#endif

#include "cutspline/core/control_groups.hpp"
#include "cutspline/core/memory.hpp"

namespace cutspline {

CUTSPLINE_INLINE double available_memory() {
  double bytes = detail::unlimited;
#if defined(__linux__)
  const std::string status = detail::file_text("/proc/self/status");
  bytes = std::min(
      1024 * detail::number_after("MemAvailable:", detail::file_text("/proc/meminfo"), bytes),
      detail::control_group_room(detail::file_text("/proc/self/cgroup"), "/sys/fs/cgroup",
                                 1024 * detail::number_after("VmRSS:", status, 0)));
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const double mapped = 1024 * detail::number_after("VmSize:", status, 0);
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur) - mapped);
  }
#endif
  return std::max(bytes, 0.0);
}

CUTSPLINE_INLINE void require_memory(double bytes, std::string_view what) {
  constexpr double worth_asking = 64e6;
  if (bytes < worth_asking) return;
  if (const double available = available_memory(); bytes > available) {
    detail::fail<TooLarge>(what, " needs ", detail::gibibytes(bytes), " GiB of memory and ",
                           detail::gibibytes(available),
                           " GiB are available: use fewer cells or a lower degree");
  }
}

}  // namespace cutspline
