#pragma once

#include <cstdlib>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formula_text.hpp"

namespace driver {

/// The terms or the factors of `text`. Each but the first starts with its mark.
[[nodiscard]] inline std::vector<std::string_view> parts_of(std::string_view text,
                                                            std::string_view marks) {
  std::vector<std::string_view> parts;
  std::size_t start = 0;
  for (std::size_t i = find_mark(text, marks); i < text.size(); i = find_mark(text, marks, i + 1)) {
    const std::string_view before = trimmed(text.substr(start, i - start));
    // A sign after an operator, or in a number's exponent, starts no new term.
    const bool sign = text[i] == '+' || text[i] == '-';
    if (sign && (before.empty() || std::strchr("+-*/^eE", before.back()) != nullptr)) continue;
    parts.push_back(before);
    start = i;
  }
  parts.push_back(trimmed(text.substr(start)));
  return parts;
}

[[nodiscard]] inline bool is_positive_number(std::string_view text) {
  const std::string own(text);
  char* end = nullptr;
  return std::strtod(own.c_str(), &end) > 0 && *end == 0;
}

/// A call of min, max or abs in a formula that only rises, or only falls, with the call's value.
struct Corner {
  std::string_view call;
  std::vector<std::string> branches;
  bool intersects;  // the formula is the largest of its values on the branches, not the smallest
};

[[nodiscard]] inline std::optional<Corner> find_corner(std::string_view formula,
                                                       bool rising = true) {
  if (has_mark(formula, "<>=!?&|")) return {};
  for (std::string_view term : parts_of(formula, "+-")) {
    bool rises = rising;
    for (; term.starts_with('-') || term.starts_with('+'); term = trimmed(term.substr(1))) {
      rises = rises != term.starts_with('-');
    }
    std::vector<std::string_view> factors = parts_of(term, "*/^");
    std::erase_if(factors, [](std::string_view factor) {
      return is_positive_number(factor.substr(factor.find_first_of("*/") == 0 ? 1 : 0));
    });
    if (factors.size() != 1 || !factors[0].ends_with(')')) continue;
    const std::string_view call = trimmed(factors[0].substr(factors[0].starts_with('*') ? 1 : 0));
    const std::string_view name = call.substr(0, call.find('('));
    const std::string_view inside = call.substr(name.size() + 1, call.size() - name.size() - 2);
    if (name == "abs") {
      return Corner{call, {std::string(inside), "-(" + std::string(inside) + ")"}, rises};
    }
    if (name == "min" || name == "max") {
      Corner corner{call, {}, rises == (name == "max")};
      for (const std::string_view part : split(inside, ",").operands)
        corner.branches.emplace_back(part);
      return corner;
    }
    if (auto corner = name.empty() ? find_corner(inside, rises) : std::nullopt) return corner;
  }
  return {};
}

}  // namespace driver
