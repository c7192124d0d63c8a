#pragma once

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <string>

#include "cutspline/core/error.hpp"

namespace cutspline::detail {

inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The start of a small system file, after a line end. Only that if there is no such file.
[[nodiscard, gnu::noinline]] inline std::string file_text(const std::string& path) {
  std::string content(8192, '\n');
  std::FILE* file = std::fopen(path.c_str(), "r");
  content.resize(file != nullptr ? 1 + std::fread(&content[1], 1, content.size() - 1, file) : 1);
  if (file != nullptr) std::fclose(file);
  return content;
}

/// The whole number after the first line's start that is `key`, or `otherwise`.
[[nodiscard, gnu::noinline]] inline double number_after(const char* key, const std::string& content,
                                                        double otherwise) {
  const std::size_t at = content.find(text('\n', key));
  if (at == std::string::npos) return otherwise;
  const char* start = &content[at + 1 + std::strlen(key)];
  char* end = nullptr;
  const auto number = static_cast<double>(std::strtoull(start, &end, 10));
  return end != start ? number : otherwise;
}

/// The bytes left under the tightest memory limit of a process's control groups, of version 1 or 2.
/// `groups` is the `file_text` of its /proc/self/cgroup, and `resident` its own use. A scheduler
/// such as Slurm sets the limit on a parent, and other tasks draw on it too. A container may see
/// its own group as the root, where the walk upwards ends as well.
[[nodiscard]] inline double control_group_room(const std::string& groups, const std::string& root,
                                               double resident) {
  struct Version {
    const char *line, *mount, *limit, *usage, *active_cache, *inactive_cache;
  };
  static constexpr Version versions[]{
      {"\n0::", "", "/memory.max", "/memory.current", "active_file ", "inactive_file "},
      {"memory:", "/memory", "/memory.limit_in_bytes", "/memory.usage_in_bytes",
       "total_active_file ", "total_inactive_file "}};
  double room = unlimited;
  for (const Version& version : versions) {
    const std::size_t line = groups.find(version.line);
    const std::size_t start = line == std::string::npos ? 0 : line + std::strlen(version.line);
    std::string group = groups.substr(start, groups.find('\n', start) - start);
    while (true) {
      const auto read = [&](const char* name) {
        return file_text(text(root, version.mount, group, name));
      };
      // Version 1 writes "no limit" as a number near 2⁶³.
      if (const double limit = number_after("", read(version.limit), unlimited); limit < 1e18) {
        const std::string statistics = read("/memory.stat");
        const double used = number_after("", read(version.usage), 0) -
                            number_after(version.active_cache, statistics, 0) -
                            number_after(version.inactive_cache, statistics, 0) -
                            number_after("slab_reclaimable ", statistics, 0);
        room = std::min(room, limit - std::max(used, resident));
      }
      const std::size_t slash = group.rfind('/');
      if (slash == std::string::npos) break;
      group.resize(slash);
    }
  }
  return room;
}

}  // namespace cutspline::detail
