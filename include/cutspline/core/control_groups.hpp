#pragma once

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <sstream>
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

/// Calls visit(folder) for a process's control group under a controller, and for each of its
/// parents: a scheduler such as Slurm sets its limits on one of those. `groups` is the `file_text`
/// of /proc/self/cgroup, and an empty `controller` stands for version 2. A container may see its
/// own group as the root, where the walk ends as well.
template <class Visit>
void for_each_control_group(const std::string& groups, const std::string& root,
                            const std::string& controller, const Visit& visit) {
  // A line is number:controllers:path, with commas between the controllers.
  std::string group;
  std::istringstream lines(groups);
  for (std::string line; std::getline(lines, line);) {
    const std::size_t first = line.find(':') + 1;
    const std::size_t second = line.find(':', first);
    if (second == std::string::npos) continue;
    if (text(',', line.substr(first, second - first), ',').find(text(',', controller, ',')) !=
        std::string::npos)
      group = line.substr(second + 1);
  }
  for (std::size_t end = group.size(); end != std::string::npos; end = group.rfind('/')) {
    group.resize(end);
    visit(text(root, '/', controller, group));
  }
}

/// The bytes left under the tightest memory limit of a process's control groups, of version 1 or 2.
/// `resident` is its own use. Other tasks draw on a parent's limit too.
[[nodiscard]] inline double control_group_room(const std::string& groups, const std::string& root,
                                               double resident) {
  struct Version {
    const char *controller, *limit, *usage, *active_cache, *inactive_cache;
  };
  static constexpr Version versions[]{
      {"", "/memory.max", "/memory.current", "active_file ", "inactive_file "},
      {"memory", "/memory.limit_in_bytes", "/memory.usage_in_bytes", "total_active_file ",
       "total_inactive_file "}};
  double room = unlimited;
  for (const Version& version : versions) {
    for_each_control_group(groups, root, version.controller, [&](const std::string& folder) {
      // Version 1 writes "no limit" as a number near 2⁶³.
      const double limit = number_after("", file_text(folder + version.limit), unlimited);
      if (limit >= 1e18) return;
      const std::string statistics = file_text(folder + "/memory.stat");
      const double used = number_after("", file_text(folder + version.usage), 0) -
                          number_after(version.active_cache, statistics, 0) -
                          number_after(version.inactive_cache, statistics, 0) -
                          number_after("slab_reclaimable ", statistics, 0);
      room = std::min(room, limit - std::max(used, resident));
    });
  }
  return room;
}

/// How many processors' worth of time the tightest quota of a process's control groups allows.
[[nodiscard]] inline double control_group_processors(const std::string& groups,
                                                     const std::string& root) {
  double processors = unlimited;
  for (const std::string controller : {"", "cpu"}) {
    for_each_control_group(groups, root, controller, [&](const std::string& folder) {
      // No quota is "max" in version 2, and -1 in version 1.
      std::istringstream numbers(controller.empty() ? file_text(folder + "/cpu.max")
                                                    : file_text(folder + "/cpu.cfs_quota_us") +
                                                          file_text(folder + "/cpu.cfs_period_us"));
      double quota = 0;
      double period = 0;
      if (numbers >> quota >> period && quota > 0)
        processors = std::min(processors, quota / period);
    });
  }
  return processors;
}

}  // namespace cutspline::detail
