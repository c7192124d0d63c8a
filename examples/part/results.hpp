#pragma once

#include <cstdio>
#include <cutspline/cutspline.hpp>
#include <string>
#include <vector>

#include "load_case.hpp"

namespace part {

[[nodiscard]] inline Json list_of(const cs::Vector<3>& x) { return {x[0], x[1], x[2]}; }

/// The points of the picture, and the middle of each full cell.
[[nodiscard]] inline std::vector<cs::Point<3>> sample_points(const cs::Domain<3>& domain) {
  namespace vtu = cs::detail::vtu;
  const cs::detail::DomainData<3>& data = domain.detail_data();
  const std::vector<cs::Index> cells = vtu::material_cells(*data.cut_grid);
  const int subdivisions =
      vtu::subdivisions_for(*data.cut_grid, {}, domain.space().basis(0).degree());
  std::vector<cs::Point<3>> points =
      vtu::Mesh<3>(data.grid, *data.cut_grid, cells, subdivisions).points;
  for (const cs::Index cell : cells) {
    const cs::Box<3> box = data.grid.cell(cell);
    if (data.topology.is_full(cell)) points.emplace_back((box.lower + box.upper) / 2);
  }
  return points;
}

/// Stores the largest value of `quantity` under `name`, and its place under `name`_at.
template <class Quantity>
void report_largest(Json& report, const std::string& name, const std::vector<cs::Point<3>>& points,
                    const Quantity& quantity) {
  Eigen::VectorXd values(points.size());
  cs::detail::parallel_chunks(values.size(), 1024, [&](cs::Index begin, cs::Index end) {
    for (cs::Index i = begin; i < end; ++i) values[i] = quantity(points[i]);
  });
  cs::Index place = 0;
  report[name] = values.maxCoeff(&place);
  report[name + "_at"] = list_of(points[place]);
}

/// The force of the supports on the part. A translation strains nothing, so of the matrix's rows
/// only Nitsche's terms are left in their sum: the traction σ n − γ u on the held surface.
[[nodiscard]] inline cs::Vector<3> reaction_force(const cs::SparseMatrix<>& matrix,
                                                  const cs::Field<3, 3>& u) {
  const Eigen::VectorXd forces = matrix * u.coefficients();
  return -forces.reshaped(3, forces.size() / 3).rowwise().sum();
}

[[nodiscard]] inline double strain_energy(const cs::IsotropicMaterial<3>& material,
                                          const cs::Field<3, 3>& u) {
  return cs::integrate(
      u, [&](const cs::Point<3>& x, const cs::Vector<3>&, const cs::Matrix<3>& gradient) {
        return cs::stress(material, x, gradient).cwiseProduct(gradient).sum() / 2;
      });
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
