#pragma once

#include <CLI/CLI.hpp>
#include <array>
#include <filesystem>
#include <istream>
#include <memory>
#include <nlohmann/json.hpp>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "cutspline/core/types.hpp"

namespace part {

namespace cs = cutspline;
using Json = nlohmann::ordered_json;

/// Lets --config read a JSON object whose keys are the long flags. A list stands for a repeated
/// flag or for numbers with commas between them.
class JsonConfig final : public CLI::Config {
 public:
  explicit JsonConfig(const CLI::Option& path) : path_(path) {}

  std::string to_config(const CLI::App* /*app*/, bool /*defaults*/, bool /*descriptions*/,
                        std::string /*prefix*/) const override {
    throw std::logic_error("settings are only ever read");
  }

  std::vector<CLI::ConfigItem> from_config(std::istream& input) const override {
    const std::filesystem::path path = path_.as<std::string>();
    if (input.peek() >= 0xFE) {
      throw std::invalid_argument("'" + path.string() + "' is in UTF-16: save it as UTF-8");
    }
    // The parser would keep only the last of two equal keys, and so drop a load without a word.
    std::set<std::string> keys;
    const auto refuse_repeats = [&](int /*depth*/, Json::parse_event_t event, const Json& key) {
      if (event != Json::parse_event_t::key || keys.insert(key.get<std::string>()).second)
        return true;
      throw std::invalid_argument("'" + path.string() + "' has the key " + key.dump() +
                                  " twice: give it once, with a list");
    };
    Json settings;
    try {
      settings = Json::parse(input, refuse_repeats, true, true);
    } catch (const Json::exception& error) {
      throw std::invalid_argument("'" + path.string() + "' is not JSON: " + error.what());
    }
    if (!settings.is_object()) {
      throw std::invalid_argument("'" + path.string() + R"(' must hold an object: {"stl": ...})");
    }
    std::vector<CLI::ConfigItem> flags;
    for (const auto& entry : settings.items()) {
      CLI::ConfigItem& item = flags.emplace_back();
      item.name = entry.key();
      for (const Json& value :
           entry.value().is_array() ? entry.value() : Json::array({entry.value()})) {
        std::string word = value.is_string() ? value.get<std::string>() : value.dump();
        if (value.is_number() && word.ends_with(".0")) word.resize(word.size() - 2);  // degree 3.0
        item.inputs.push_back(item.name == "stl" ? (path.parent_path() / word).string() : word);
      }
      if (item.inputs.empty()) flags.pop_back();
    }
    return flags;
  }

 private:
  const CLI::Option& path_;
};

/// What the user asked for.
struct Settings {
  std::string stl;
  std::vector<std::string> level_sets;
  std::vector<double> box;

  int degree = 3;
  double cell_size = 0;  // 0: not given
  std::vector<cs::Index> elements;

  double young = 210e3;
  double poisson = 0.3;
  double density = 0;

  std::vector<std::string> fixed;
  std::array<std::vector<std::string>, 3> fixed_along;
  std::vector<std::string> forces;
  std::vector<std::string> tractions;
  std::vector<std::string> pressures;
  std::vector<double> gravity;

  std::string vtu;
  bool json = false;

  void add_flags(CLI::App& app) {
    const char* group = "Part";
    auto single = [&](const char* name, auto& value, const char* help) {
      return app.add_option(name, value, help)->group(group);
    };
    auto numbers = [&](const char* name, auto& values, const char* help) {
      return single(name, values, help)->delimiter(',');
    };
    auto repeated = [&](const char* name, auto& values, const char* form, const char* help) {
      return single(name, values, help)->allow_extra_args(false)->option_text(form);
    };
    auto* stl_flag = single("--stl", stl, "A closed surface in an STL file")->option_text("FILE");
    auto* level_set_flag = repeated("--level-set", level_sets, "EXPRESSION",
                                    "Negative in the material. Several mean their intersection");
    auto* box_flag = numbers("--box", box, "The grid's corners. For --stl it is fitted to the part")
                         ->option_text("X0,Y0,Z0,X1,Y1,Z1");
    level_set_flag->excludes(stl_flag)->needs(box_flag);

    group = "Grid";
    single("--degree", degree, "Of the splines")->check(CLI::Range(1, 8))->capture_default_str();
    auto* size_flag = single("--cell-size", cell_size, "By default, for about 40,000 unknowns")
                          ->check(CLI::PositiveNumber)
                          ->option_text("LENGTH");
    numbers("--elements", elements, "Cells along the longest side, or along each")
        ->option_text("N|NX,NY,NZ")
        ->excludes(size_flag);

    group = "Material";
    single("--young", young, "Young's modulus: steel's, in N/mm², by default")
        ->capture_default_str();
    single("--poisson", poisson, "Poisson's ratio")->capture_default_str();
    auto* density_flag = single("--density", density, "Mass per volume: steel has 7.85e-9 t/mm³");

    group = "Supports and loads (each may be repeated)";
    repeated("--fix", fixed, "WHERE", "No displacement");
    repeated("--fix-x", fixed_along[0], "WHERE", "No displacement along x");
    repeated("--fix-y", fixed_along[1], "WHERE", "No displacement along y");
    repeated("--fix-z", fixed_along[2], "WHERE", "No displacement along z");
    repeated("--force", forces, "WHERE:FX,FY,FZ", "A total force, spread evenly");
    repeated("--traction", tractions, "WHERE:TX,TY,TZ", "A force per area");
    repeated("--pressure", pressures, "WHERE:P", "A force per area that pushes on the part");
    numbers("--gravity", gravity, "An acceleration, given once")
        ->option_text("GX,GY,GZ")
        ->needs(density_flag);

    group = "Output";
    single("--vtu", vtu, "Write displacement and stress for ParaView")->option_text("FILE");
    app.add_flag("--json", json, "Print one JSON object")->group(group);

    const CLI::Option* config = app.set_config(
        "--config", "", "A JSON object with these flags as keys. The command line overrides it");
    app.config_formatter(std::make_shared<JsonConfig>(*config));
    app.allow_config_extras(CLI::config_extras_mode::error);
    app.footer(
        "WHERE is a condition on the points of the surface, such as \"z<0.001\" or\n"
        "\"x>9.99 && abs(y)<2\". Use any consistent units, such as mm, N, t and s. For example:\n"
        "  analyze_part --stl beam.stl --fix \"x<0.001\" --force \"x>99.999: 0,0,-50\" --vtu "
        "beam.vtu");
  }
};

}  // namespace part
