#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "text.hpp"

// The outer structure of a formula. Its arithmetic is muparser's business.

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

[[nodiscard]] inline bool has_mark(std::string_view text, std::string_view marks) {
  return find_mark(text, marks) < text.size();
}

/// Operands, and between each two the run of marks that joins them.
struct Series {
  std::vector<std::string_view> operands;
  std::vector<std::string_view> joints;
};

[[nodiscard]] inline Series split(std::string_view text, std::string_view marks) {
  Series series;
  for (std::size_t start = 0;;) {
    const std::size_t mark = find_mark(text, marks, start);
    series.operands.push_back(trimmed(text.substr(start, mark - start)));
    if (mark == text.size()) return series;
    start =
        text[mark] == ',' ? mark + 1 : std::min(text.find_first_not_of(marks, mark), text.size());
    series.joints.push_back(text.substr(mark, start - mark));
  }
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

/// Without the brackets around all of it.
[[nodiscard]] inline std::string_view bare(std::string_view text) {
  for (text = trimmed(text); text.starts_with('(') && find_mark(text, ")", 1) + 1 == text.size();)
    text = trimmed(text.substr(1, text.size() - 2));
  return text;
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

[[nodiscard]] inline std::string bracketed(std::string_view text) {
  return "(" + std::string(text) + ")";
}

/// `text` with something else, in brackets, for `part`, which must be a view into it.
[[nodiscard]] inline std::string replaced(std::string_view text, std::string_view part,
                                          std::string_view other) {
  return std::string(text).replace(part.data() - text.data(), part.size(), bracketed(other));
}

inline constexpr std::size_t longest_formula = 20'000;  // muparser's limit
inline constexpr std::string_view comparison_marks = "<>=!";

/// Writes a<x<b as a<x && x<b, and !a as a==0. muparser would compare the truth of a<x with b, and
/// has no negation.
[[nodiscard]] inline std::string spelt_out(std::string_view text) {
  text = trimmed(text);
  std::string result;
  if (const Series parts = split(text, ",?:&|"); !parts.joints.empty()) {
    for (std::size_t k = 0; k < parts.joints.size(); ++k)
      result.append(spelt_out(parts.operands[k])).append(parts.joints[k]);
    return result + spelt_out(parts.operands.back());
  }
  if (text.starts_with('!')) return bracketed(bracketed(spelt_out(text.substr(1))) + "==0");
  if (const Series chain = split(text, comparison_marks); !chain.joints.empty()) {
    for (std::size_t k = 0; k < chain.joints.size(); ++k) {
      result.append(k > 0 ? "&&" : "").append(spelt_out(chain.operands[k]));
      result.append(chain.joints[k]).append(spelt_out(chain.operands[k + 1]));
    }
    if (result.size() > longest_formula)
      fail("a formula is too long, with its chains of comparisons spelt out");
    return chain.joints.size() > 1 ? bracketed(result) : result;
  }
  const std::size_t open = text.find('(');
  const std::size_t close = open < text.size() ? find_mark(text, ")", open + 1) : open;
  if (close >= text.size()) return std::string(text);
  // muparser would call pow for the square of a bracket, which takes most of a formula's time.
  const std::string_view before = trimmed(text.substr(0, open));
  const std::string_view after = text.substr(close + 1);
  const bool is_squared =
      (before.empty() || std::string_view("+-*/").find(before.back()) != std::string_view::npos) &&
      after.starts_with("^2") &&
      (after.size() == 2 || std::string_view("+-*/").find(after[2]) != std::string_view::npos);
  result.append(before)
      .append(is_squared ? "_square" : "")
      .append(bracketed(spelt_out(text.substr(open + 1, close - open - 1))));
  return result + spelt_out(after.substr(is_squared ? 2 : 0));
}

}  // namespace driver
