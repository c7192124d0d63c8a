#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cutspline/core/error.hpp"
#include "cutspline/geometry/polyhedron/mesh.hpp"
#include "cutspline/io/decimal.hpp"
#include "cutspline/io/printed_digits.hpp"

namespace cutspline::detail::stl {

using Facet = std::array<Point<3>, 3>;

/// The triangles that stand under one `solid` line.
struct Solid {
  std::string name;
  std::size_t begin;
  std::size_t end;
};

struct Content {
  std::vector<Facet> triangles;
  std::vector<Solid> solids = {};      // none in a binary file
  polyhedron::Rounding rounding = {};  // of a text file's numbers
};

inline constexpr std::size_t title_bytes = 80;
inline constexpr std::size_t header_bytes = 84;
inline constexpr std::size_t record_bytes = 50;

[[nodiscard]] inline std::uint32_t little_endian_at(std::string_view bytes, std::size_t offset) {
  std::uint32_t value = 0;
  for (std::size_t k = 4; k-- > 0;)
    value = value << 8 | static_cast<std::uint8_t>(bytes[offset + k]);
  return value;
}

[[nodiscard]] inline std::uint64_t announced_bytes(std::string_view bytes) {
  return header_bytes + std::uint64_t{record_bytes} * little_endian_at(bytes, title_bytes);
}

/// Whether bytes only fill a file up to a block's end.
[[nodiscard]] inline bool is_padding(std::string_view bytes) {
  return bytes.find_first_not_of(std::string_view("\0 \r\n\x1A", 5)) == std::string_view::npos;
}

[[nodiscard]] inline std::size_t triangle_count(std::string_view bytes) {
  if (bytes.size() < header_bytes) {
    fail<FileError>("it ends at byte ", bytes.size(), ": it is neither text STL nor long enough ",
                    "for the 84-byte header of binary STL");
  }
  const std::uint32_t count = little_endian_at(bytes, title_bytes);
  const std::uint64_t needed = announced_bytes(bytes);
  if (needed <= bytes.size()) {
    const std::string_view rest = bytes.substr(needed);
    // Less than a record after the last one may be anything, such as a writer's signature.
    if (rest.size() < record_bytes || is_padding(rest)) return count;
    // A writer that streams its triangles may never go back to fill in their count.
    std::size_t records = rest.size() / record_bytes;
    if (count == 0 && is_padding(rest.substr(records * record_bytes))) {
      while (is_padding(rest.substr((records - 1) * record_bytes, record_bytes))) --records;
      return records;
    }
  }
  fail<FileError>("the count at byte 80 announces ", count, " triangles, which take ", needed,
                  " bytes, but the file has ", bytes.size(), ": it is ",
                  needed > bytes.size() ? "truncated" : "damaged", ", or not STL");
}

[[nodiscard]] inline std::vector<Facet> parse_binary(std::string_view bytes) {
  const std::size_t count = triangle_count(bytes);
  polyhedron::require_memory_for(static_cast<Index>(count));
  std::vector<Facet> triangles(count);
  for (std::size_t t = 0; t < count; ++t) {
    for (int k = 0; k < 9; ++k) {
      const std::size_t offset = header_bytes + t * record_bytes + 12 + 4 * k;
      const auto value = std::bit_cast<float>(little_endian_at(bytes, offset));
      if (!std::isfinite(value)) {
        fail<FileError>("the coordinate at byte ", offset, ", in triangle ", t, ", is ", value,
                        ": it must be finite");
      }
      triangles[t][k / 3][k % 3] = value;
    }
  }
  return triangles;
}

/// Reads the words of text STL. Line ends matter only after a solid's name.
class TextParser {
 public:
  explicit TextParser(std::string_view content) : text_(content) {}

  /// Whether the text opens with a solid. Some writers leave out the line that says so.
  [[nodiscard]] bool opens_solid() {
    next();
    return starts("solid") || is("facet");
  }

  /// Call after `opens_solid`.
  [[nodiscard]] Content content() {
    Content result;
    while (!word_.empty()) {
      Solid solid{{}, result.triangles.size(), 0};
      if (starts("solid")) {
        solid.name = take_name();
      } else if (!is("facet")) {
        refuse("'solid' or the end of the file");
      }
      for (skip_colour(); is("facet"); next_keyword()) result.triangles.push_back(facet());
      solid.end = result.triangles.size();
      result.solids.push_back(std::move(solid));
      if (is("end")) next();
      if (!starts("endsolid") && !is("solid")) refuse("'facet' or 'endsolid'");
      take_name();
    }
    result.rounding = digits_.rounding();
    return result;
  }

 private:
  /// The bytes of white space at `position`. A no-break space, a byte-order mark between joined
  /// files, the end-of-file mark of DOS and padding with zeros count too.
  [[nodiscard]] std::size_t blank_at(std::size_t position) const {
    const auto byte = static_cast<std::uint8_t>(text_[position]);
    if (byte < 0x80)
      return byte == ' ' || (byte >= '\t' && byte <= '\r') || byte == 0x1A || byte == 0 ? 1 : 0;
    const std::string_view rest = text_.substr(position);
    return rest.starts_with("\xC2\xA0") ? 2 : rest.starts_with("\xEF\xBB\xBF") ? 3 : 0;
  }

  void next() {
    for (std::size_t blank = 0; position_ < text_.size() && (blank = blank_at(position_)) > 0;
         position_ += blank) {
      const bool after_return = position_ > 0 && text_[position_ - 1] == '\r';
      if (text_[position_] == '\r' || (text_[position_] == '\n' && !after_return)) ++line_;
    }
    const std::size_t start = position_;
    while (position_ < text_.size() && blank_at(position_) == 0) ++position_;
    word_ = text_.substr(start, position_ - start);
  }

  /// Some writers give a solid or a facet a line with a colour's numbers.
  void skip_colour() {
    if (!is("color") && !is("colour")) return;
    for (next(); !word_.empty() && word_[0] <= '9';) next();
  }

  void next_keyword() {
    next();
    skip_colour();
  }

  [[nodiscard]] bool starts(std::string_view keyword) const {
    return word_.size() >= keyword.size() &&
           std::equal(keyword.begin(), keyword.end(), word_.begin(),
                      [](char lower, char given) { return lower == (given | 0x20); });
  }

  [[nodiscard]] bool is(std::string_view keyword) const {
    return word_.size() == keyword.size() && starts(keyword);
  }

  /// A name runs to the end of its line, or to the first facet in a file that is all one line.
  std::string take_name() {
    std::string name;
    const Index line = line_;
    for (next(); !word_.empty() && line_ == line; next()) {
      TextParser ahead = *this;
      ahead.next();
      if (is("facet") && ahead.is("normal") && ahead.line_ == line) break;
      name.append(name.empty() ? "" : " ").append(word_);
    }
    return name;
  }

  /// Accepts the two words with or without a space, and stops on the last.
  void expect(std::string_view first, std::string_view second) {
    if (is(first)) {
      next();
      if (is(second)) return;
    } else if (is(std::string(first).append(second))) {
      return;
    }
    refuse(text("'", first, first == "end" ? "" : " ", second, "'"));
  }

  Facet facet() {
    next();
    // The normal is redundant and often wrong, so whatever stands in its place is skipped.
    for (int skipped = 0; skipped < 4 && !starts("outer"); ++skipped) next_keyword();
    expect("outer", "loop");
    Facet corners;
    for (Point<3>& corner : corners) {
      next_keyword();
      if (!is("vertex")) refuse("'vertex'");
      for (int d = 0; d < 3; ++d) corner[d] = number();
    }
    next_keyword();
    expect("end", "loop");
    next_keyword();
    expect("end", "facet");
    return corners;
  }

  double number() {
    next();
    double value = 0;
    auto read = [&](std::string_view digits) {
      if (digits.starts_with('+') && !digits.starts_with("+-")) digits.remove_prefix(1);
      return read_decimal(digits, value);
    };
    if (!read(word_)) {
      // Fortran writes D for the exponent, and some locales a decimal comma.
      std::string plain(word_.substr(0, 400));
      for (char& c : plain) c = c == ',' ? '.' : (c | 0x20) == 'd' ? 'e' : c;
      if (plain.size() < word_.size() || plain.ends_with('.') || !read(plain)) {
        refuse("a finite number");
      }
    }
    if (!std::isfinite(value)) refuse("a finite number");
    digits_.add(word_);
    return value;
  }

  [[noreturn]] void refuse(const std::string& expected) const {
    if (word_.empty()) {
      fail<FileError>("it ends on line ", line_, " where ", expected,
                      " should follow: it is truncated");
    }
    std::string shown(word_.substr(0, 40));
    for (char& c : shown) c = c < ' ' || c > '~' ? '?' : c;
    fail<FileError>("line ", line_, " has '", shown, "' where ", expected, " should be",
                    position_ == text_.size() ? ": the file is truncated" : "");
  }

  std::string_view text_;
  std::string_view word_;
  std::size_t position_ = 0;
  Index line_ = 1;
  PrintedDigits digits_;
};

/// UTF-16 as one byte a character. Only names may hold anything but ASCII.
[[nodiscard]] inline std::string narrowed(std::string_view bytes, std::size_t low_byte) {
  std::string result;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    result += bytes[i + 1 - low_byte] == 0 ? bytes[i + low_byte] : i == 0 ? ' ' : '?';
  }
  return result;
}

/// Throws `FileError` with the line or the offset.
[[nodiscard]] inline Content parse(std::string_view bytes) {
  if (bytes.empty()) fail<FileError>("it is empty");
  // Binary titles often begin with "solid" too, so the size decides. Text read as a count would
  // announce 150 million triangles or more, which is beyond the limit.
  if (bytes.size() >= header_bytes && announced_bytes(bytes) == bytes.size()) {
    return {parse_binary(bytes)};
  }
  // A count within the limit, like most records, has a byte that text lacks.
  auto is_text = [](std::string_view content) {
    const std::string_view start = content.substr(0, header_bytes + 4 * record_bytes);
    return std::none_of(start.begin(), start.end(),
                        [](char c) { return static_cast<std::uint8_t>(c) < '\t'; });
  };
  if (TextParser parser(bytes); is_text(bytes) && parser.opens_solid()) return parser.content();
  for (const std::size_t low_byte : {0, 1}) {
    const std::string start = narrowed(bytes.substr(0, 2 * header_bytes), low_byte);
    if (!is_text(start) || !TextParser(start).opens_solid()) continue;
    const std::string content = narrowed(bytes, low_byte);
    if (TextParser parser(content); parser.opens_solid()) return parser.content();
  }
  if (is_text(bytes)) {
    fail<FileError>("line 1 does not begin with 'solid', and the content is not binary STL either");
  }
  return {parse_binary(bytes)};
}

}  // namespace cutspline::detail::stl
