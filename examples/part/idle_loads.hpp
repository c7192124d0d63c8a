#pragma once

#include <algorithm>
#include <cutspline/cutspline.hpp>
#include <string>
#include <utility>
#include <vector>

#include "load_case.hpp"

namespace part {

/// Refuses a case in which nothing moves, because its supports bear all its loads where they act.
inline void refuse_idle_loads(const cs::Domain<3>& domain, const LoadCase& loads,
                              const Problem& problem, const cs::IsotropicMaterial<3>& material) {
  if (!loads.has_only_surface_loads()) return;
  const std::size_t support_count = loads.terms.size() - problem.loads.size();
  const auto support = [&](std::size_t k) {
    return loads.terms[k].support_on(problem.surfaces[k]);
  };
  cs::Form<3, 3> held = cs::elasticity<3>(material);
  for (std::size_t k = 0; k < support_count; ++k) held += support(k);
  std::string borne;
  std::vector<std::pair<cs::Form<3, 3>, Eigen::VectorXd>> idle;  // each load, and its vector
  for (std::size_t k = 0; k < problem.loads.size(); ++k) {
    const Eigen::VectorXd given = cs::assemble_load(domain, problem.loads[k]);
    if (given.isZero(0)) continue;
    if (cs::assemble_load(domain, held + problem.loads[k]).norm() > 1e-6 * given.norm()) return;
    borne += (borne.empty() ? "" : " and ") + loads.terms[support_count + k].label;
    idle.emplace_back(problem.loads[k], given);
  }
  if (idle.empty()) return;
  std::string bearers;
  for (std::size_t k = 0; k < support_count; ++k) {
    const auto bears = [&](const auto& load) {
      const auto alone = cs::elasticity<3>(material) + support(k) + load.first;
      return (cs::assemble_load(domain, alone) - load.second).norm() > 1e-6 * load.second.norm();
    };
    if (std::ranges::any_of(idle, bears))
      bearers += (bearers.empty() ? "" : " and ") + loads.terms[k].label;
  }
  fail("every load lies wholly on supports, so nothing moves: ", borne, " is borne by ", bearers,
       ". One of these selections has caught too much");
}

}  // namespace part
