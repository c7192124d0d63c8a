#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstdio>
#include <cutspline/core/types.hpp>
#include <string>
#include <vector>

#include "config.hpp"

namespace part {

[[nodiscard]] inline std::string number_text(double value) {
  std::array<char, 32> digits{};
  std::snprintf(digits.data(), digits.size(), "%.6g", value);
  return digits.data();
}

[[nodiscard]] inline std::string percent_text(double share) {
  std::array<char, 32> digits{};
  std::snprintf(digits.data(), digits.size(), "%.3g%%", 100 * share);
  return digits.data();
}

[[nodiscard]] inline double largest_in(const std::vector<double>& entries) {
  double largest = 0;
  for (const double entry : entries) largest = std::max(largest, std::abs(entry));
  return largest;
}

/// Entries that are lost in the last digit of the largest, or of `scale`, show as 0.
[[nodiscard]] inline std::string vector_text(const std::vector<double>& entries, double scale = 0) {
  scale = std::max(scale, largest_in(entries));
  std::string line;
  for (const double entry : entries)
    line += (line.empty() ? "(" : ", ") + number_text(std::abs(entry) > 5e-7 * scale ? entry : 0);
  return line + ")";
}

template <std::same_as<cutspline::Point<3>> Point>
[[nodiscard]] std::string vector_text(const Point& x) {
  return vector_text({x[0], x[1], x[2]});
}

inline void print_row(const std::string& label, const std::string& value) {
  std::printf("%-24s %s\n", label.c_str(), value.c_str());
}

[[nodiscard]] inline std::string trend_text(const Json& report) {
  std::string history;
  for (const double value : report["max_von_mises_history"])
    history += (history.empty() ? "" : ", ") + number_text(value);
  if (report["max_von_mises_trend"] == "settled") return "settled";
  if (report["max_von_mises_trend"] == "singular")
    return "keeps growing as the cells are halved (" + history +
           "): a singular point, with no true value";
  return report.contains("steps") ? "not settled: the cells there are too large"
                                  : "not settled: --accuracy refines there";
}

/// `length` is that of a cell.
inline void print_case(const Json& report, double length) {
  if (report.contains("error")) print_row("FAILED", report["error"]);
  if (!report.contains("reactions")) return;
  double force = 0;
  for (const Json& reaction : report["reactions"])
    force = std::max(
        {force, largest_in(reaction["force"]), 1e-2 * largest_in(reaction["moment"]) / length});
  const auto print_peak = [&](const char* label, const std::string& key) {
    print_row(label, number_text(report[key]) + " at " + vector_text(report[key + "_at"], length));
  };
  print_peak("largest displacement", "max_displacement");
  print_peak("largest von Mises stress", "max_von_mises");
  print_row("  its trend", trend_text(report));
  print_row("strain energy", number_text(report["strain_energy"]));
  print_row("  its estimated error", percent_text(report["estimated_error"]));
  if (report.contains("steps")) {
    print_row("  the accuracy asked for", report["accuracy_reached"] ? "reached" : "NOT reached");
    print_row("refinement", driver::text(report["steps"].size(), " step(s) to ", report["unknowns"],
                                         " unknowns on ", report["levels"], " level(s)"));
  }
  print_row("applied force", vector_text(report["applied_force"], force));
  print_row("reaction force", vector_text(report["reaction_force"], force));
  for (std::size_t k = 0; k < report["selections"].size(); ++k) {
    const Json& selection = report["selections"][k];
    print_row(driver::text("selection ", k + 1), selection["flag"]);
    print_row("  area selected", number_text(selection["area"]) + " around " +
                                     vector_text(selection["centroid"], length));
    if (k >= report["reactions"].size()) continue;
    print_row("  its reaction force", vector_text(report["reactions"][k]["force"], force));
    print_row("  its reaction moment",
              vector_text(report["reactions"][k]["moment"], force * length));
  }
  for (const Json& probe : report["probes"]) {
    const Json& s = probe["stress"];
    print_row("probe", vector_text(probe["at"]));
    print_row("  displacement", vector_text(probe["displacement"]));
    print_row("  stress xx yy zz", vector_text({s[0][0], s[1][1], s[2][2]}, probe["von_mises"]));
    print_row("  stress yz xz xy", vector_text({s[1][2], s[0][2], s[0][1]}, probe["von_mises"]));
    print_row("  von Mises stress", number_text(probe["von_mises"]));
  }
}

inline void print_table(const Json& report) {
  print_row("volume", number_text(report["volume"]));
  print_row("cells",
            vector_text(report["elements"]) + " of size " + vector_text(report["cell_size"]));
  print_row("unknowns", driver::text(report["unknowns"], " of degree ", report["degree"]));
  print_row("copies of functions", report["copies"].dump());
  if (!report.contains("cases")) print_case(report, report["cell_size"][0]);
  for (const Json& own : report.value("cases", Json::array())) {
    std::printf("\n");
    print_row("case", own["name"]);
    print_case(own, report["cell_size"][0]);
  }
  std::printf("%-24s %.1f\n", "seconds", report["seconds"]["total"].get<double>());
}

}  // namespace part
