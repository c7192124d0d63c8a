#pragma once

#include <initializer_list>
#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>
#include <type_traits>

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

/// One part of a message, without its type: there are hundreds of messages to compile.
class TextPart {
 public:
  TextPart(const char* part) : object_(part), write_(write_characters) {}

  template <class Part>
    requires(!std::is_array_v<Part>)
  TextPart(const Part& part) : object_(&part), write_(write_object<Part>) {}

  void write(std::ostream& stream) const { write_(stream, object_); }

 private:
  static void write_characters(std::ostream& stream, const void* part) {
    stream << static_cast<const char*>(part);
  }

  template <class Part>
  static void write_object(std::ostream& stream, const void* part) {
    stream << *static_cast<const Part*>(part);
  }

  const void* object_;
  void (*write_)(std::ostream&, const void*);
};

[[nodiscard, gnu::noinline]] inline std::string joined(std::initializer_list<TextPart> parts) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(12);
  for (const TextPart& part : parts) part.write(stream);
  return stream.str();
}

template <class Exception>
[[noreturn, gnu::cold, gnu::noinline]] void throw_joined(std::initializer_list<TextPart> parts) {
  throw Exception(joined(parts));
}

/// Joins the parts into one string, whatever the global locale.
template <class... Parts>
[[nodiscard]] std::string text(const Parts&... parts) {
  return joined({TextPart(parts)...});
}

template <class Exception = InvalidArgument, class... Parts>
[[noreturn, gnu::cold]] void fail(const Parts&... parts) {
  throw_joined<Exception>({TextPart(parts)...});
}

/// "(a, b, c)" for anything with size() and operator[].
template <class Tuple>
[[nodiscard, gnu::cold, gnu::noinline]] std::string tuple_text(const Tuple& tuple) {
  std::string result = "(";
  for (int i = 0; i < static_cast<int>(tuple.size()); ++i) {
    result += text(i > 0 ? ", " : "", tuple[i]);
  }
  return result + ")";
}

}  // namespace detail
}  // namespace cutspline
