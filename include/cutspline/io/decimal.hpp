#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <string>
#include <string_view>

namespace cutspline::detail {

/// `read_decimal` through `strtod`. Moving the point into the exponent takes the locale out of it.
[[nodiscard]] inline bool read_decimal_with_strtod(std::string_view word, double& value) {
  const auto take = [&](std::string_view any_of) {
    const bool found = !word.empty() && any_of.find(word[0]) != std::string_view::npos;
    if (found) word.remove_prefix(1);
    return found;
  };
  const auto take_digits = [&] {
    const std::string_view digits = word.substr(0, word.find_first_not_of("0123456789"));
    word.remove_prefix(digits.size());
    return digits;
  };
  const bool negative = take("-");
  std::string digits(take_digits());
  const std::string_view fraction = take(".") ? take_digits() : "";
  digits += fraction;
  if (digits.empty()) return false;
  long long exponent = 0;
  if (take("eE")) {
    const bool down = word.starts_with('-');
    take("+-");
    const std::string_view given = take_digits();
    if (given.empty()) return false;
    for (const char c : given) exponent = std::min(10 * exponent + (c - '0'), 1LL << 40);
    if (down) exponent = -exponent;
  }
  const bool is_zero = digits.find_first_not_of('0') == std::string::npos;
  digits += 'e';
  digits += std::to_string(exponent - static_cast<long long>(fraction.size()));
  const double size = std::strtod(digits.c_str(), nullptr);
  value = negative ? -size : size;
  return word.empty() && std::isfinite(size) && (size > 0 || is_zero);
}

/// Reads a word such as -1.5e3, correctly rounded and whatever the locale. False unless all of it
/// is a number in the range of a double.
[[nodiscard]] inline bool read_decimal(std::string_view word, double& value) {
#ifdef __cpp_lib_to_chars
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  return error == std::errc() && end == word.data() + word.size() && std::isfinite(value);
#else
  return read_decimal_with_strtod(word, value);  // libc++ has no from_chars for doubles
#endif
}

}  // namespace cutspline::detail
