#pragma once

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdlib>
#include <cutspline/geometry/triangle_surface.hpp>
#include <numeric>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "text.hpp"
#include "words.hpp"

namespace driver {

inline constexpr const char* interior_help =
    "Fill an STL part in the VTU file, so that it can be sliced";

/// Versions of CLI11 read an empty word as 0, "0,3" as 3 or "010" as 8. This lets only words
/// through that all read alike.
inline void read_numbers_strictly(CLI::App& app) {
  const auto check = [](std::string& word) -> std::string {
    word = std::string(trimmed(word));
    char* end = nullptr;
    // NaN would pass every check of a range.
    const bool is_nan = std::isnan(std::strtod(word.c_str(), &end));
    if (word.empty()) return "a number is needed, but the value is empty";
    if (is_nan || end != word.c_str() + word.size())
      return "'" + word + "' is not a number" + (*end == ',' ? ": write a decimal point" : "");
    const std::size_t first = word.find_first_of("+-") == 0 ? 1 : 0;
    while (word[first] == '0' && std::isdigit(static_cast<unsigned char>(word[first + 1])) != 0)
      word.erase(first, 1);
    return "";
  };
  for (CLI::Option* option : app.get_options()) {
    const std::string type = option->get_type_name();
    if (type.starts_with("FLOAT") || type.starts_with("INT") || type.starts_with("UINT"))
      option->transform(CLI::Validator(check, ""));
  }
}

/// CLI11's own checks print the largest double in full.
[[nodiscard]] inline CLI::Validator above_zero(bool or_zero = false) {
  const auto check = [or_zero](const std::string& word) {
    const double value = std::strtod(word.c_str(), nullptr);
    if (value > 0 || (or_zero && value == 0)) return std::string();
    return word + (or_zero ? " must not be negative" : " must be positive");
  };
  return {check, ""};
}

/// How the triangles of --stl are read.
inline void add_surface_flags(CLI::App& app, cutspline::SurfaceOptions& options,
                              const std::string& group) {
  app.add_flag("--inner-bodies", options.inner_bodies,
               "A shell inside another is a body if it is wound outwards. With =false it is always "
               "a cavity")
      ->group(group);
  app.add_option_function<double>(
         "--bond-gap", [&options](double gap) { options.bond_gap = gap; },
         "Bond bodies across gaps up to this wide, and leave wider ones open")
      ->check(above_zero(true))
      ->group(group)
      ->option_text("LENGTH");
}

/// CLI11 takes the next flag for a value that is missing, and some of its versions let a second
/// config file push out the first.
inline void check_words(const CLI::App& app, std::span<char* const> words) {
  const auto option_in = [&](const std::string& word) {
    return word.starts_with("--") && word.size() > 2 && word[2] != '='
               ? app.get_option_no_throw(word.substr(0, word.find('=')))
               : nullptr;
  };
  int configs = 0;
  for (std::size_t k = 1; k < words.size(); ++k) {
    const std::string word = words[k];
    const CLI::Option* option = option_in(word);
    if (option == nullptr || option->get_items_expected_max() == 0) continue;
    const std::size_t equals = word.find('=');
    if (equals == word.size() - 1) fail(word, " has an empty value");
    if (equals == std::string::npos && k + 1 < words.size() && option_in(words[k + 1]) != nullptr)
      fail(word, " needs a value, but ", words[k + 1], " follows it");
    if (option == app.get_config_ptr() && ++configs > 1)
      fail("--config is given twice: put all the settings into one file");
  }
}

/// Levenshtein's, without regard to case.
[[nodiscard]] inline std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const unsigned char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t change = diagonal + (std::tolower(letter) == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({change, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

/// The long names of an app's flags, without their dashes.
[[nodiscard]] inline std::vector<std::string> names_of(const CLI::App& app) {
  std::vector<std::string> names;
  for (const CLI::Option* option : app.get_options())
    names.insert(names.end(), option->get_lnames().begin(), option->get_lnames().end());
  return names;
}

/// Extra letters count half, so that "youngs_modulus" is nearest to "young".
[[nodiscard]] inline std::string nearest_name(const std::string& word,
                                              const std::vector<std::string>& names) {
  return std::ranges::min(names, {}, [&](const std::string& name) {
    const auto [shorter, longer] = std::minmax({word.size(), name.size()});
    const auto edits = static_cast<double>(edit_distance(word, name));
    return (edits - 0.5 * static_cast<double>(longer - shorter)) /
           static_cast<double>(longer + shorter);
  });
}

}  // namespace driver
