#pragma once

#include <cutspline/cutspline.hpp>
#include <string>
#include <vector>

#include "load_case.hpp"

namespace part {

/// Refuses a case in which nothing moves, because its supports bear all its loads where they act.
inline void refuse_idle_loads(const cs::Domain<3>& domain, const LoadCase& loads,
                              const Problem& problem, const cs::IsotropicMaterial<3>& material) {
  if (!loads.has_only_surface_loads()) return;
  const Eigen::VectorXd given = cs::assemble_load(domain, problem.loads);
  const double least = 1e-6 * given.norm();
  if (!(cs::assemble_load(domain, problem.form).norm() < least)) return;
  std::string bearers;
  std::string borne;
  for (std::size_t k = 0; k < loads.terms.size(); ++k) {
    const Term& term = loads.terms[k];
    if (!term.flag.is_support()) {
      borne += (borne.empty() ? "" : " and ") + term.label;
      continue;
    }
    const auto alone =
        cs::elasticity<3>(material) + problem.loads + term.support_on(problem.surfaces[k]);
    if ((cs::assemble_load(domain, alone) - given).norm() > least)
      bearers += (bearers.empty() ? "" : " and ") + term.label;
  }
  fail("every load lies wholly on supports, so nothing moves: ", borne, " is borne by ", bearers,
       ". One of these selections has caught too much");
}

}  // namespace part
