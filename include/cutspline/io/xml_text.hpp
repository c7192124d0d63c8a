#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "cutspline/core/error.hpp"

namespace cutspline::detail::vtu {

/// The length of the UTF-8 character that `rest` starts with, or 0 unless XML may hold it in a
/// name.
[[nodiscard]] inline std::size_t character_length(std::string_view rest) {
  const auto first = static_cast<std::uint8_t>(rest[0]);
  if (first < 0x80) return first < ' ' ? 0 : 1;
  const std::size_t length = first >= 0xF0 ? 4 : first >= 0xE0 ? 3 : 2;
  if (first < 0xC2 || first > 0xF4 || rest.size() < length) return 0;
  std::uint32_t code = first & 0x7FU >> length;
  for (std::size_t k = 1; k < length; ++k) {
    if ((rest[k] & 0xC0) != 0x80) return 0;
    code = code << 6 | (rest[k] & 0x3FU);
  }
  const bool overlong = code < (length == 4 ? 0x10000U : length == 3 ? 0x800U : 0x80U);
  const bool excluded = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF;
  return overlong || excluded || code > 0x10FFFF ? 0 : length;
}

/// Throws unless a file's reader will accept the name. `what` is as in "a field".
[[gnu::noinline]] inline void check_name(const char* what, std::string_view name) {
  std::string shown;
  bool valid = !name.empty();
  while (!name.empty()) {
    const std::size_t length = character_length(name);
    valid = valid && length > 0;
    shown += length > 0 ? name.substr(0, length) : "?";
    name.remove_prefix(length > 0 ? length : 1);
  }
  if (!valid)
    fail(what, " is named '", shown, "': give it a name of printable characters, in UTF-8");
}

[[nodiscard]] inline std::string escaped(std::string_view raw) {
  std::string result;
  for (const char c : raw) {
    const bool special = c == '&' || c == '<' || c == '>' || c == '"';
    result += special ? text("&#", static_cast<int>(c), ";") : std::string(1, c);
  }
  return result;
}

}  // namespace cutspline::detail::vtu
