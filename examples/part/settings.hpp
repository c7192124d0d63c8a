#pragma once

#include <CLI/CLI.hpp>
#include <cutspline/cutspline.hpp>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "config.hpp"

namespace part {

namespace cs = cutspline;

/// What the user asked for.
struct Settings {
  std::string stl;
  cs::SurfaceOptions surface;
  std::vector<std::string> level_sets;
  std::vector<double> box;
  bool drop_specks = false;

  double accuracy = 0;  // 0: one uniform grid
  double time_limit = std::numeric_limits<double>::infinity();
  int max_steps = 20;
  int degree = 0;        // 0: not given
  double cell_size = 0;  // 0: not given
  std::vector<cs::Index> elements;

  double young = 210e3;
  double poisson = 0.3;
  double density = 0;

  Loading common;
  std::vector<Loading> cases;  // from the config file, without what they have in common

  cs::VtuOptions drawing;
  bool json = false;
  std::string config;

  void add_flags(CLI::App& app) {
    const char* group = "Part";
    auto single = [&](const char* name, auto& value, const char* help) {
      return app.add_option(name, value, help)->group(group);
    };
    auto numbers = [&](const char* name, auto& values, const char* help) {
      return single(name, values, help)->delimiter(',');
    };
    auto toggle = [&](const char* name, bool& value, const char* help) {
      app.add_flag(name, value, help)->group(group);
    };
    auto* stl_flag = single("--stl", stl, "One or more bodies in an STL file")->option_text("FILE");
    auto* level_set_flag =
        single("--level-set", level_sets,
               "Negative, or true, in the material. Several mean their intersection")
            ->allow_extra_args(false)
            ->option_text("EXPRESSION");
    auto* box_flag = numbers("--box", box, "The grid's corners. For --stl it is fitted to the part")
                         ->option_text("X0,Y0,Z0,X1,Y1,Z1");
    level_set_flag->excludes(stl_flag)->needs(box_flag);
    driver::add_surface_flags(app, surface, group);
    toggle("--drop-specks", drop_specks, "Leave out the loose pieces, on which no support lies");

    group = "Grid";
    single("--accuracy", accuracy,
           "Refine until the estimated error in the strain energy is below this: 0.01 by default, "
           "unless --cell-size or --elements is given")
        ->check(CLI::Range(1e-9, 0.5))
        ->option_text("SHARE");
    single("--max-steps", max_steps, "The most solutions that this may take")
        ->check(CLI::Range(1, 1000))
        ->capture_default_str();
    single("--time-limit", time_limit,
           "Stop then, as at a first Ctrl-C, and report the best finished step")
        ->check(driver::above_zero())
        ->option_text("SECONDS");
    single("--degree", degree, "Of the splines: as the accuracy needs, and 3 on one uniform grid")
        ->check(CLI::Range(1, 8));
    auto* size_flag = single("--cell-size", cell_size,
                             "Solve once, on cells of this size. With --accuracy, start from them")
                          ->check(driver::above_zero())
                          ->option_text("LENGTH");
    numbers("--elements", elements,
            "The same with so many cells along the longest side, or along each")
        ->option_text("N|NX,NY,NZ")
        ->excludes(size_flag);

    group = "Material";
    single("--young", young, "Young's modulus: steel's, in N/mm², by default")
        ->capture_default_str();
    single("--poisson", poisson, "Poisson's ratio")->capture_default_str();
    auto* density_flag = single("--density", density, "Mass per volume: steel has 7.85e-9 t/mm³");

    common.add_flags(app);
    app.get_option("--gravity")->needs(density_flag);

    group = "Output";
    toggle("--vtu-interior", drawing.interior, driver::interior_help);
    toggle("--json", json, "Print one JSON object");

    app.set_config("--config", "",
                   "A JSON object with these flags as keys, and load cases under \"cases\". The "
                   "command line overrides it");
    app.config_formatter(std::make_shared<JsonConfig>(app, cases));
    app.allow_config_extras(CLI::config_extras_mode::error);
    app.footer(
        "WHERE selects some of the surface:\n"
        "  z<0.001, 95<x<101 && abs(y)<2   where a condition holds\n"
        "  face(X,Y,Z)                     the smooth face nearest a point\n"
        "  stl(FILE)                       under the triangles of another STL file\n"
        "  solid(NAME)                     a named solid of the part's own file\n"
        "Pressures, tractions and displacements may be expressions in x, y and z. Use any\n"
        "consistent units, such as mm, N, t and s. For example:\n"
        "  analyze_part --stl beam.stl --fix \"x<0.001\" --force \"x>99.999: 0,0,-50\" --vtu "
        "beam.vtu");
  }

  /// Fills in what depends on other flags, once all have been parsed.
  void complete(const CLI::App& app) {
    if (stl.empty() && level_sets.empty())
      driver::fail("no part is given: use --stl FILE, or --level-set with --box (see --help)");
    if (accuracy == 0 && !has_grid()) accuracy = 0.01;
    if (accuracy == 0 && app.count("--max-steps") > 0)
      driver::fail("--max-steps requires --accuracy if a grid is given");
    if (app.count("--config") > 0) config = app.get_config_ptr()->as<std::string>();
    if (app.count("--vtu") > 0 && common.vtu.empty()) driver::fail("--vtu has an empty value");
  }

  [[nodiscard]] bool has_grid() const { return cell_size > 0 || !elements.empty(); }

  /// Quadratics are the cheapest way to an engineer's accuracy.
  [[nodiscard]] int chosen_degree() const { return degree > 0 ? degree : accuracy >= 1e-3 ? 2 : 3; }

  /// Each complete. Without a list of cases there is one, with no name.
  [[nodiscard]] std::vector<Loading> loadings() const {
    std::vector<Loading> all = cases;
    for (Loading& own : all) own.inherit(common);
    return all.empty() ? std::vector{common} : all;
  }
};

}  // namespace part
