#pragma once

#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>

namespace cutspline {

/// Base of everything the library throws. The message names the value, the place and the way out.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The input cannot be used: bad knots, a NaN from a callable, an open surface, a loose body.
class InvalidArgument : public Error {
 public:
  using Error::Error;
};

/// The result would not fit its index type or the available memory.
class TooLarge : public Error {
 public:
  using Error::Error;
};

/// A solver stopped short of its tolerance.
class NotConverged : public Error {
 public:
  using Error::Error;
};

/// A file cannot be read, understood or written.
class FileError : public Error {
 public:
  using Error::Error;
};

namespace detail {

/// Joins the parts into one string, whatever the global locale.
template <class... Parts>
[[nodiscard]] std::string text(const Parts&... parts) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(12);
  (stream << ... << parts);
  return stream.str();
}

template <class Exception = InvalidArgument, class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(const Parts&... parts) {
  throw Exception(text(parts...));
}

/// "(a, b, c)" for anything with size() and operator[].
template <class Tuple>
[[nodiscard]] std::string tuple_text(const Tuple& tuple) {
  std::string result = "(";
  for (int i = 0; i < static_cast<int>(tuple.size()); ++i) {
    result += text(i > 0 ? ", " : "", tuple[i]);
  }
  return result + ")";
}

}  // namespace detail
}  // namespace cutspline
