#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <string_view>

#include "cutspline/geometry/polyhedron/digits.hpp"

namespace cutspline::detail::stl {

/// Tells from the numbers of a text how its writer rounded them. A format counts only if some
/// number needs its last digit: a model of round numbers has not been rounded.
class PrintedDigits {
 public:
  /// A number as it stands in the text.
  void add(std::string_view word) {
    int printed = 0;  // significant digits
    int needed = 0;   // the same without zeros at the end
    int decimals = -1;
    std::size_t end = 0;
    for (; end < word.size() && word[end] <= '9'; ++end) {
      const char c = word[end];
      if (c == '.' || c == ',') decimals = 0;
      if (c < '0') continue;
      decimals += decimals >= 0 ? 1 : 0;
      printed += printed > 0 || c != '0' ? 1 : 0;
      if (c != '0') needed = printed;
    }
    if (needed == 0) return;
    has_exponent_ = has_exponent_ || end < word.size();
    printed_.include(printed);
    decimals_.include(decimals);
    most_needed_ = std::max(most_needed_, needed);
    (needed == printed ? ends_in_digit_ : ends_in_zero_) = true;
  }

  [[nodiscard]] polyhedron::Rounding rounding() const {
    if (!ends_in_digit_) return {};
    // A writer of shortest numbers may give all a few decimals too, but never a zero after them.
    const int decimals = decimals_.most;
    if (!has_exponent_ && decimals_.is_single() && decimals >= (ends_in_zero_ ? 2 : 4))
      return {.last_decimal = std::pow(10.0, -decimals)};
    // Where zeros at the end are left out, as by %g, under six digits mean round numbers.
    const bool is_fixed = has_exponent_ && printed_.is_single() && ends_in_zero_;
    const bool is_rounded = most_needed_ == printed_.most && most_needed_ >= (is_fixed ? 3 : 6);
    return {.significant = is_rounded ? most_needed_ : 0};
  }

 private:
  struct Spread {
    int least = std::numeric_limits<int>::max();
    int most = -1;

    void include(int count) {
      least = std::min(least, count);
      most = std::max(most, count);
    }
    [[nodiscard]] bool is_single() const { return least == most; }
  };

  Spread printed_;
  Spread decimals_;
  int most_needed_ = 0;
  bool has_exponent_ = false;
  bool ends_in_digit_ = false;
  bool ends_in_zero_ = false;
};

}  // namespace cutspline::detail::stl
