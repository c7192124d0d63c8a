#pragma once

#include <cutspline/cutspline.hpp>
#include <set>
#include <string>
#include <vector>

#include "load_case.hpp"
#include "table.hpp"

namespace part {

/// What the supports of any case hold on to.
[[nodiscard]] inline cs::AttachedPart<3> attached_to_supports(Selections& selections,
                                                              const std::vector<LoadCase>& cases) {
  std::vector<cs::Boundary<3>> supports;
  for (const LoadCase& loads : cases) {
    for (const Term& term : loads.terms) {
      if (!term.flag.is_support()) continue;
      for (const cs::Boundary<3>& boundary : selections.of(term.place, term.label).boundaries)
        supports.push_back(boundary);
    }
  }
  return cs::attached_part(selections.domain, supports);
}

[[nodiscard]] inline std::string describe(const std::vector<cs::Speck<3>>& specks) {
  const std::string largest = text("a volume of ", number_text(specks[0].volume), " around ",
                                   vector_text(specks[0].centroid));
  if (specks.size() == 1) return "one loose piece, with " + largest;
  return text(specks.size(), " loose pieces, the largest with ", largest);
}

/// What to add to the solver's refusal. The flag is advised only once it has been tried.
[[nodiscard]] inline std::string advice_on_specks(Selections& selections,
                                                  const std::vector<LoadCase>& cases,
                                                  const cs::IsotropicMaterial<3>& material) {
  const cs::AttachedPart<3> attached = attached_to_supports(selections, cases);
  if (attached.dropped.empty()) return "";
  const std::string fact = ".\nNo support lies on " + describe(attached.dropped) + ". ";
  try {
    Warnings unseen{.is_shown = false};
    Selections rest = selections.on_rest(attached.domain, unseen);
    std::set<std::string> tried;
    for (const LoadCase& loads : cases) {
      const Problem problem = loads.problem_on(rest, material);
      if (!tried.insert(loads.supports()).second) continue;
      cs::check_sliding(rest.domain, problem.form);
      static_cast<void>(cs::Solver<3, 3>(cs::assemble_compact(rest.domain, problem.form),
                                         cs::Constraints<3, 3>(rest.domain)));
    }
  } catch (const cs::InvalidArgument&) {
    return fact + "Support that too, or join it to the rest";
  }
  return fact + "--drop-specks leaves that out";
}

}  // namespace part
