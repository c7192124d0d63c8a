#pragma once

#include <cutspline/cutspline.hpp>
#include <string>
#include <vector>

#include "load_case.hpp"

namespace part {

[[nodiscard]] inline Json list_of(const cs::Vector<3>& x) { return {x[0], x[1], x[2]}; }

/// One, unless an accuracy was asked for.
using Steps = cs::AdaptiveOptions<3, 3>::Steps;

/// What came of one load case. The arguments must outlive it.
class Results {
 public:
  Results(const LoadCase& loads, const Problem& problem, const cs::IsotropicMaterial<3>& material,
          const Steps& steps)
      : loads_(loads), problem_(problem), material_(material), steps_(steps), u_(steps.back().u) {}

  /// Peaks are sought at `points`.
  void add_to(Json& report, const std::vector<cs::Point<3>>& points) const {
    for (std::size_t k = 0; k < loads_.terms.size(); ++k) {
      const cs::SelectedSurface<3>& surface = problem_.surfaces[k];
      report["selections"].push_back({{"flag", loads_.terms[k].label},
                                      {"area", surface.area},
                                      {"centroid", list_of(surface.centroid)}});
    }
    const auto add_peak = [&](const std::string& name, const cs::Peak<3>& peak) {
      report[name] = peak.value;
      report[name + "_at"] = list_of(peak.position);
    };
    add_peak("max_displacement",
             cs::peak_of(points, [&](const auto& x) { return displacement(x).norm(); }));
    const cs::Peak<3> peak =
        cs::peak_of(points, [&](const auto& x) { return cs::von_mises(stress(x)); });
    add_peak("max_von_mises", peak);
    const cs::StressTrend trend = cs::stress_trend(material_, steps_, peak.position);
    report["max_von_mises_trend"] = cs::name_of(trend.verdict);
    report["max_von_mises_history"] = trend.values;
    report["strain_energy"] = cs::strain_energy(material_, u_);
    report["estimated_error"] = steps_.back().estimate.relative;
    report["applied_force"] = list_of(problem_.applied.force);
    report["applied_moment"] = list_of(problem_.applied.moment);
    add_reactions(report);
    report["probes"] = Json::array();
    for (std::size_t k = 0; k < loads_.probes.size(); ++k) {
      const cs::Point<3>& x = problem_.probes[k];
      const cs::Matrix<3> own = stress(x);
      report["probes"].push_back(
          {{"at", list_of(loads_.probes[k])},
           {"displacement", list_of(displacement(x))},
           {"stress", {list_of(own.col(0)), list_of(own.col(1)), list_of(own.col(2))}},
           {"von_mises", cs::von_mises(own)}});
    }
  }

  void write_picture(cs::VtuOptions options) const {
    std::vector<double> levels;
    for (const cs::LevelCell<3>& cell : u_.domain().cells()) levels.push_back(cell.level);
    cs::write_vtu(loads_.vtu, u_.domain(),
                  {displacements(),
                   {"stress", [&](const auto& x) { return stress(x); }},
                   {"von_mises", [&](const auto& x) { return cs::von_mises(stress(x)); }},
                   cs::VtuField<3>::by_cell("error", steps_.back().estimate.errors),
                   cs::VtuField<3>::by_cell("level", levels)},
                  options, problem_.surfaces);
  }

 private:
  [[nodiscard]] cs::Vector<3> displacement(const cs::Point<3>& x) const {
    return u_(x) + problem_.motion(x);
  }

  [[nodiscard]] cs::VtuField<3> displacements() const {
    if (!loads_.moves_supports()) return {"displacement", u_};
    return {"displacement", [this](const cs::Point<3>& x) { return displacement(x); }};
  }

  [[nodiscard]] cs::Matrix<3> stress(const cs::Point<3>& x) const {
    return cs::stress(material_, x, u_.gradient(x));
  }

  void add_reactions(Json& report) const {
    const std::vector<cs::Resultant<3>> parts = cs::support_reactions(problem_.form, u_);
    auto part = parts.begin();
    cs::Vector<3> total = cs::Vector<3>::Zero();
    Json reactions;
    for (std::size_t k = 0; k < loads_.terms.size() && loads_.terms[k].flag.is_support(); ++k) {
      const cs::SelectedSurface<3>& surface = problem_.surfaces[k];
      cs::Resultant<3> own;
      for (const auto end = part + std::ssize(surface.boundaries); part != end; ++part) {
        own.force += part->force;
        own.moment += part->moment - surface.centroid.cross(part->force);
      }
      total += own.force;
      reactions.push_back({{"flag", loads_.terms[k].label},
                           {"force", list_of(own.force)},
                           {"moment", list_of(own.moment)}});
    }
    report["reaction_force"] = list_of(total);
    report["reactions"] = reactions;
  }

  const LoadCase& loads_;
  const Problem& problem_;
  const cs::IsotropicMaterial<3>& material_;
  const Steps& steps_;
  const cs::Field<3, 3>& u_;
};

}  // namespace part
