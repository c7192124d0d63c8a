#pragma once

#include <cstddef>
#include <cstdint>

#if defined(__linux__)
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace cutspline::detail {

#if defined(__linux__)
/// In bytes. Systems on Arm and POWER often have 16 or 64 KiB.
[[nodiscard]] inline std::size_t page_size() {
  return static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}
#endif

/// Asks for huge pages on fresh memory: with small ones, first touch costs more than assembly.
[[gnu::noinline]] inline void prefer_huge_pages([[maybe_unused]] void* data,
                                                [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  constexpr std::size_t least_huge_page = std::size_t{2} << 20;
  if (bytes < least_huge_page) return;
  const std::size_t page = page_size();
  const std::size_t skip = (page - reinterpret_cast<std::uintptr_t>(data) % page) % page;
  madvise(static_cast<char*>(data) + skip, (bytes - skip) / page * page, MADV_HUGEPAGE);
#endif
}

/// Has the system map the pages of fresh memory in one call, which spares a fault for each. False
/// if it cannot.
inline bool populate([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__) && defined(MADV_POPULATE_WRITE)
  const std::size_t before = reinterpret_cast<std::uintptr_t>(data) % page_size();
  return madvise(static_cast<char*>(data) - before, bytes + before, MADV_POPULATE_WRITE) == 0;
#else
  return false;
#endif
}

}  // namespace cutspline::detail
