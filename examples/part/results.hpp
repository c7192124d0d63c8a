#pragma once

#include <cstdio>
#include <cutspline/cutspline.hpp>
#include <string>
#include <vector>

#include "load_case.hpp"

namespace part {

[[nodiscard]] inline Json list_of(const cs::Vector<3>& x) { return {x[0], x[1], x[2]}; }

/// Stores the value under `name`, and its place under `name`_at.
inline void report_peak(Json& report, const std::string& name, const cs::Peak<3>& peak) {
  report[name] = peak.value;
  report[name + "_at"] = list_of(peak.position);
}

inline void print_table(const Json& report) {
  auto triple = [&](const char* key) {
    const std::vector<double> x = report[key];
    std::array<char, 96> line{};
    std::snprintf(line.data(), line.size(), "(%.6g, %.6g, %.6g)", x[0], x[1], x[2]);
    return std::string(line.data());
  };
  auto row = [&](const char* label, const char* key, const std::string& note = "") {
    std::printf("%-24s %.6g%s\n", label, report[key].get<double>(), note.c_str());
  };
  row("volume", "volume");
  std::printf("%-24s %s of size %s\n", "cells", triple("elements").c_str(),
              triple("cell_size").c_str());
  std::printf("%-24s %lld of degree %d\n", "unknowns", report["unknowns"].get<long long>(),
              report["degree"].get<int>());
  std::printf("%-24s %lld\n", "copies of functions", report["copies"].get<long long>());
  row("largest displacement", "max_displacement", " at " + triple("max_displacement_at"));
  row("largest von Mises stress", "max_von_mises", " at " + triple("max_von_mises_at"));
  row("strain energy", "strain_energy");
  std::printf("%-24s %s\n", "applied force", triple("applied_force").c_str());
  std::printf("%-24s %s\n", "reaction force", triple("reaction_force").c_str());
  for (const Json& selection : report["selections"]) {
    std::printf("%-24s %.6g by %s\n", "area selected", selection["area"].get<double>(),
                selection["flag"].get<std::string>().c_str());
  }
  std::printf("%-24s %.1f\n", "seconds", report["seconds"]["total"].get<double>());
}

}  // namespace part
