#pragma once

#include <cutspline/core/error.hpp>
#include <sstream>
#include <string>

namespace driver {

template <class... Parts>
[[nodiscard]] std::string text(const Parts&... parts) {
  std::ostringstream stream;
  stream.precision(12);
  (stream << ... << parts);
  return stream.str();
}

/// "(x, y, z)"
template <class Triple>
[[nodiscard]] std::string triple_text(const Triple& x) {
  return text("(", x[0], ", ", x[1], ", ", x[2], ")");
}

template <class... Parts>
[[noreturn]] void fail(const Parts&... parts) {
  throw cutspline::InvalidArgument(text(parts...));
}

}  // namespace driver
