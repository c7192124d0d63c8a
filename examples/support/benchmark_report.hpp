#pragma once

#include <CLI/CLI.hpp>
#include <cmath>
#include <cstdio>
#include <nlohmann/json.hpp>
#include <string>

#include "paper_problems.hpp"

/// The flags and the report that the serial and the distributed benchmark drivers share.
namespace paper {

using Json = nlohmann::ordered_json;

struct Case {
  std::string problem = "cavity";
  std::string material = "constant";
  int degree = 2;
  int elements = 10;
  bool no_solve = false;
  bool json = false;

  void add_flags(CLI::App& app) {
    app.option_defaults()->always_capture_default();
    app.add_option("--problem", problem, "The benchmark")
        ->check(CLI::IsMember({"plate2d", "plate", "cavity"}));
    app.add_option("--degree", degree, "Spline degree")->check(CLI::Range(1, cs::max_degree));
    app.add_option("--elements", elements, "Cells per direction")->check(CLI::Range(1, 1000000));
    app.add_option("--material", material, "A graded modulus implies --no-solve")
        ->check(CLI::IsMember({"constant", "graded"}));
    app.add_flag("--no-solve", no_solve, "Stop after assembly");
    app.add_flag("--json", json, "Print one JSON object");
  }

  [[nodiscard]] bool solves() const { return !no_solve && material == "constant"; }

  template <class Run>
  void with_problem(Run&& run) const {
    if (problem == "plate2d") return run(Problem<2>{false, material == "graded"});
    run(Problem<3>{problem == "cavity", material == "graded"});
  }
};

/// Every key, with null for what only a solve can tell.
template <int Dim>
Json start_report(const Case& given, const cs::Domain<Dim>& domain,
                  const cs::AssemblyStatistics& statistics) {
  return {{"problem", given.problem},
          {"material", given.material},
          {"degree", given.degree},
          {"elements", given.elements},
          {"cut_cells", domain.cell_count(cs::CellKind::cut)},
          {"gauss_cells", statistics.gauss_cells},
          {"active_functions", domain.function_count()},
          {"copies", domain.copy_count()},
          {"wq_functions", statistics.wq_functions},
          {"dwq_functions", statistics.dwq_functions},
          {"nonzeros", nullptr},
          {"trace", nullptr},
          {"frobenius", nullptr},
          {"unknowns", nullptr},
          {"iterations", nullptr},
          {"residual", nullptr},
          {"errors", nullptr}};
}

inline Json seconds_of(double assembly, const cs::AssemblyTimings& phases) {
  return {{"assembly", assembly},
          {"rules", phases.rules},
          {"pattern", phases.pattern},
          {"coefficients", phases.coefficients},
          {"wq", phases.wq},
          {"dwq", phases.dwq},
          {"gauss_cells", phases.gauss_cells},
          {"cut_cells", phases.cut_cells},
          {"extension", 0.0},
          {"solve", 0.0}};
}

inline void warn_of(const cs::SolverReport& report) {
  if (report.inaccurate_cells == 0) return;
  std::fprintf(stderr,
               "warning: quadrature missed its tolerance in %td cell(s), so the errors may "
               "be partly its own\n",
               report.inaccurate_cells);
}

inline void print_report(const Json& report, bool as_json) {
  if (as_json) {
    std::puts(report.dump(2).c_str());
    return;
  }
  for (const auto& [key, value] : report.items()) {
    if (value.is_null() || value.is_object()) continue;
    const std::string text = value.is_string() ? value.get<std::string>() : value.dump();
    std::printf("%-18s %s\n", key.c_str(), text.c_str());
  }
  if (report["errors"].is_object()) std::puts("\nrelative L2 errors");
  for (const auto& [key, value] : report["errors"].items()) {
    std::printf("  %-16s %.3e\n", key.c_str(), value.get<double>());
  }
  std::puts("\nseconds");
  for (const auto& [key, value] : report["seconds"].items()) {
    std::printf("  %-16s %.4f\n", key.c_str(), value.get<double>());
  }
}

}  // namespace paper
