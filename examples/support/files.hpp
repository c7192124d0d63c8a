#pragma once

#include <cutspline/io/output_file.hpp>
#include <filesystem>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "text.hpp"

namespace driver {

/// The files of a run. It refuses, before any work, one that cannot be written or would replace
/// another, under whatever name, or the input of some other run.
class Files {
 public:
  /// `role` names it in a message. An empty path is no file.
  void read(const std::filesystem::path& path, std::string role) {
    if (!path.empty()) taken_.emplace_back(resolved(path), std::move(role));
  }

  /// Call it after `read`.
  void write(const std::filesystem::path& path, std::string role) {
    const std::filesystem::path own = resolved(path);
    std::error_code absent;
    for (const auto& [other, its_role] : taken_) {
      if (std::filesystem::is_character_file(own, absent)) break;
      if (own == other || std::filesystem::equivalent(own, other, absent))
        fail(role, " would replace ", its_role, ": both are '", path.string(), "'");
    }
    const auto ending = own.extension();
    if ((ending == ".stl" || ending == ".STL" || ending == ".json") &&
        std::filesystem::is_regular_file(own, absent))
      fail(role, " would replace '", path.string(),
           "', which is named like a part or a config file");
    cutspline::check_writable(path);
    taken_.emplace_back(own, std::move(role));
  }

 private:
  /// At the end of its links, which need not exist.
  [[nodiscard]] static std::filesystem::path resolved(std::filesystem::path path) {
    std::error_code failure;
    for (int links = 0; links < 40 && std::filesystem::is_symlink(path, failure); ++links)
      path = path.parent_path() / std::filesystem::read_symlink(path, failure);
    const auto whole =
        std::filesystem::weakly_canonical(std::filesystem::absolute(path, failure), failure);
    return failure ? path : whole;
  }

  std::vector<std::pair<std::filesystem::path, std::string>> taken_;
};

}  // namespace driver
