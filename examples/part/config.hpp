#pragma once

#include <CLI/CLI.hpp>
#include <algorithm>
#include <filesystem>
#include <istream>
#include <nlohmann/json.hpp>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "../support/flags.hpp"
#include "../support/text.hpp"
#include "loading.hpp"

namespace part {

using Json = nlohmann::ordered_json;

/// Lets --config read a JSON object whose keys are the long flags. A list stands for a repeated
/// flag or for numbers with commas between them, and null for a flag that is not given.
class JsonConfig final : public CLI::Config {
 public:
  /// The file's load cases go to `cases`.
  JsonConfig(const CLI::App& app, std::vector<Loading>& cases) : app_(app), cases_(cases) {}

  std::string to_config(const CLI::App* /*app*/, bool /*defaults*/, bool /*descriptions*/,
                        std::string /*prefix*/) const override {
    throw std::logic_error("settings are only ever read");
  }

  std::vector<CLI::ConfigItem> from_config(std::istream& input) const override {
    const Json settings = parse(input);
    if (!settings.is_object()) refuse(R"(must hold an object: {"stl": ...})");
    std::vector<std::string> keys = driver::names_of(app_);
    keys.emplace_back("cases");
    std::vector<CLI::ConfigItem> flags;
    for (const auto& entry : settings.items()) {
      check_key(entry.key(), keys);
      if (entry.key() == "cases") {
        read_cases(entry.value());
      } else if (auto words = words_of(entry.key(), entry.value());
                 !words.empty() && !is_overridden(entry.key())) {
        CLI::ConfigItem& item = flags.emplace_back();
        item.name = entry.key();
        item.inputs = std::move(words);
      }
    }
    return flags;
  }

 private:
  [[nodiscard]] std::filesystem::path path() const {
    return app_.get_config_ptr()->as<std::string>();
  }

  template <class... Parts>
  [[noreturn]] void refuse(const Parts&... parts) const {
    driver::fail("'", path().string(), "' ", parts...);
  }

  [[nodiscard]] Json parse(std::istream& input) const {
    if (input.peek() >= 0xFE) refuse("is in UTF-16: save it as UTF-8");
    // The parser would keep only the last of two equal keys, and so drop a load without a word.
    std::vector<std::set<std::string>> keys;
    const auto refuse_repeats = [&](int depth, Json::parse_event_t event, const Json& key) {
      if (depth > 16) refuse("nests its lists and objects too deeply");
      if (event == Json::parse_event_t::object_start) keys.emplace_back();
      if (event == Json::parse_event_t::object_end) keys.pop_back();
      if (event == Json::parse_event_t::key && !keys.back().insert(key.get<std::string>()).second)
        refuse("has the key ", key.dump(), " twice: give it once, with a list");
      return true;
    };
    try {
      return Json::parse(input, refuse_repeats, true, true);
    } catch (const Json::exception& error) {
      refuse("is not JSON: ", error.what());
    }
  }

  void check_key(const std::string& key, const std::vector<std::string>& keys) const {
    if (std::ranges::count(keys, key) > 0) return;
    if (app_.get_option_no_throw("--" + key) != nullptr)
      refuse("has the key \"", key, "\" in a case, but all cases share it: move it out");
    refuse("has the unknown key \"", key, "\". Did you mean \"", driver::nearest_name(key, keys),
           "\"?");
  }

  /// Whether the command line says the same thing in the other way.
  [[nodiscard]] bool is_overridden(const std::string& key) const {
    for (const auto& [one, other] :
         {std::pair("elements", "cell-size"), std::pair("stl", "level-set")}) {
      if (key == one || key == other)
        return app_.count(std::string("--") + (key == one ? other : one)) > 0;
    }
    return false;
  }

  [[nodiscard]] std::vector<std::string> words_of(const std::string& key, const Json& given) const {
    if (given.is_null()) return {};
    const bool is_point = key == "probe" && !given.empty() && given.begin()->is_number();
    std::vector<std::string> words;
    for (const Json& value : given.is_array() && !is_point ? given : Json::array({given})) {
      if (value.is_null() || value.is_object() || (value.is_array() && key != "probe"))
        refuse("has ", value.dump(), " under \"", key, "\", where a string or a number should be");
      std::string word = value.is_string() ? value.get<std::string>() : value.dump();
      if (value.is_array())
        std::erase_if(word, [](char c) { return c == '[' || c == ']' || c == '"'; });
      if (value.is_number() && word.ends_with(".0")) word.resize(word.size() - 2);  // degree 3.0
      words.push_back(key == "stl" ? beside_config(word) : with_patch_beside_config(word));
    }
    return words;
  }

  [[nodiscard]] std::string beside_config(std::string_view file) const {
    return (path().parent_path() / file).string();
  }

  [[nodiscard]] std::string with_patch_beside_config(const std::string& word) const {
    const auto call =
        driver::call_in(std::string_view(word).substr(0, driver::find_free_colon(word)));
    if (!call || call->name != "stl") return word;
    return std::string(word).replace(call->argument.data() - word.data(), call->argument.size(),
                                     beside_config(call->argument));
  }

  void read_cases(const Json& list) const {
    if (list.is_null()) return;
    if (!list.is_array() ||
        !std::all_of(list.begin(), list.end(), [](const Json& item) { return item.is_object(); }))
      refuse(R"(must have a list of objects under "cases": [{"name": "lift", "force": ...}, ...])");
    for (const Json& object : list) {
      Loading own;
      own.name = std::to_string(cases_.size() + 1);
      CLI::App app;
      app.set_help_flag();
      own.add_flags(app);
      app.add_option("--name", own.name);
      driver::read_numbers_strictly(app);
      std::vector<std::string> arguments;
      for (const auto& entry : object.items()) {
        check_key(entry.key(), driver::names_of(app));
        if ((entry.key() == "gravity" || entry.key() == "vtu") &&
            app_.count("--" + entry.key()) > 0)
          continue;
        for (const std::string& word : words_of(entry.key(), entry.value())) {
          // CLI11 takes them in reverse.
          arguments.insert(arguments.begin(),
                           word.empty() ? "--" + entry.key() : "--" + entry.key() + "=" + word);
          if (word.empty()) arguments.insert(arguments.begin(), word);
        }
      }
      try {
        app.parse(arguments);
      } catch (const CLI::ParseError& error) {
        refuse("has a fault in case ", cases_.size() + 1, ": ", error.what());
      }
      if (std::ranges::count(cases_, own.name, &Loading::name) > 0)
        refuse("has two cases named \"", own.name, "\"");
      cases_.push_back(std::move(own));
    }
  }

  const CLI::App& app_;
  std::vector<Loading>& cases_;
};

}  // namespace part
