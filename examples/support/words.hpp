#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

// Takes a flag's value apart, as in "face(1,2,3): 0,0,-9", before its formulas are parsed.

namespace driver {

[[nodiscard]] inline std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

/// The first of `marks` outside brackets, or else the size of `text`.
[[nodiscard]] inline std::size_t find_mark(std::string_view text, std::string_view marks,
                                           std::size_t from = 0) {
  int depth = 0;
  for (std::size_t i = from; i < text.size(); ++i) {
    if (depth == 0 && marks.find(text[i]) != std::string_view::npos) return i;
    depth += text[i] == '(' ? 1 : text[i] == ')' ? -1 : 0;
  }
  return text.size();
}

/// The parts between the commas outside brackets.
[[nodiscard]] inline std::vector<std::string_view> items_of(std::string_view list) {
  std::vector<std::string_view> items;
  for (std::size_t start = 0; start <= list.size();) {
    const std::size_t comma = find_mark(list, ",", start);
    items.push_back(trimmed(list.substr(start, comma - start)));
    start = comma + 1;
  }
  return items;
}

/// The first colon outside brackets that belongs to no question mark, or else the size of `text`.
[[nodiscard]] inline std::size_t find_free_colon(std::string_view text, std::size_t from = 0) {
  int open = 0;
  for (std::size_t i = find_mark(text, "?:", from); i < text.size();
       i = find_mark(text, "?:", i + 1)) {
    open += text[i] == '?' ? 1 : -1;
    if (open < 0) return i;
  }
  return text.size();
}

struct Call {
  std::string_view name;
  std::string_view argument;  // without any quotes around it
};

/// The parts of a text that is name(argument) and no more.
[[nodiscard]] inline std::optional<Call> call_in(std::string_view text) {
  text = trimmed(text);
  const std::size_t open = text.find('(');
  if (open >= text.size() || find_mark(text, ")", open + 1) + 1 != text.size()) return {};
  std::string_view inside = trimmed(text.substr(open + 1, text.size() - open - 2));
  if (inside.size() >= 2 && inside.find_first_of("'\"") == 0 && inside.back() == inside[0])
    inside = inside.substr(1, inside.size() - 2);
  return Call{trimmed(text.substr(0, open)), inside};
}

}  // namespace driver
