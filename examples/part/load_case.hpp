#pragma once

#include <algorithm>
#include <cutspline/cutspline.hpp>
#include <string>
#include <vector>

#include "term.hpp"

namespace part {

/// A load case's problem on one domain.
struct Problem {
  cs::Form<3, 3> form;                                // in a frame that moves with the supports
  cs::RigidMotion motion = {};                        // of that frame
  std::vector<cs::Form<3, 3>> loads = {};             // those on surfaces, one by one
  std::vector<cs::SelectedSurface<3>> surfaces = {};  // by term
  cs::Resultant<3> applied = {};
  std::vector<cs::Point<3>> probes = {};  // each in the material
};

/// The supports, the loads and the results asked for. Construction checks all that needs no grid.
class LoadCase {
 public:
  LoadCase(const Loading& loading, const Settings& settings)
      : name(loading.name), vtu(loading.vtu) {
    for (std::size_t k = 0; k < surface_flags.size(); ++k) {
      for (const std::string& argument : loading.arguments[k])
        terms.emplace_back(surface_flags[k], argument, settings);
    }
    for (const std::string& probe : loading.probes)
      probes.push_back(point_in(probe, "--probe \"" + probe + "\""));
    if (const std::vector<double>& g = loading.gravity; !g.empty()) {
      if (g.size() != 3) fail("--gravity has ", g.size(), " numbers: give gx,gy,gz");
      weight_ = settings.density * cs::Vector<3>(g[0], g[1], g[2]);
      if (!(settings.density > 0) || !weight_.allFinite()) {
        fail("--density is ", settings.density, " and --gravity ", triple_text(g),
             ": both must be finite, and the density positive");
      }
    }
    if (terms.empty() || !terms[0].flag.is_support())
      fail("the part has no support: hold some surface, as in --fix \"z<0.001\"");
    if (loading.gravity.empty() &&
        std::ranges::all_of(terms, [](const Term& term) { return *term.flag.values == 0; })) {
      fail(
          "the part has no load: give --force, --traction, --pressure, --moment, --displace or "
          "--gravity");
    }
  }

  /// Cases in which this is the same have the same matrix.
  [[nodiscard]] std::string supports() const {
    std::string all;
    for (const Term& term : terms) all += term.stiffness();
    return all;
  }

  [[nodiscard]] bool moves_supports() const {
    return std::ranges::any_of(
        terms, [](const Term& term) { return term.flag.is_support() && !term.is_fixing(); });
  }

  [[nodiscard]] bool has_only_surface_loads() const {
    return weight_.isZero(0) && !moves_supports();
  }

  [[nodiscard]] Problem problem_on(Selections& selections,
                                   const cs::IsotropicMaterial<3>& material) const {
    const cs::Domain<3>& domain = selections.domain;
    Problem problem{cs::elasticity<3>(material)};
    for (const Term& term : terms) {
      const cs::SelectedSurface<3>& surface =
          problem.surfaces.emplace_back(term.surface_in(selections));
      if (term.flag.is_support()) {
        problem.form += term.support_on(surface);
      } else {
        term.add_load(domain, surface, problem.loads.emplace_back(), problem.applied);
      }
    }
    if (moves_supports()) {
      cs::RelativeProblem relative = cs::relative_to_supports(domain, problem.form);
      problem.form = std::move(relative.form);
      problem.motion = relative.motion;
    }
    for (const cs::Form<3, 3>& load : problem.loads) problem.form += load;
    if (!weight_.isZero(0)) {
      problem.form += cs::body_force<3>(weight_);
      problem.applied.force += cs::material_volume(domain) * weight_;
      problem.applied.moment +=
          cs::integrate(domain, [](const cs::Point<3>& x) { return x; }).cross(weight_);
    }
    for (const cs::Point<3>& probe : probes) problem.probes.push_back(in_material(domain, probe));
    return problem;
  }

  std::string name;
  std::string vtu;
  std::vector<Term> terms;  // the supports first
  std::vector<cs::Point<3>> probes;

 private:
  /// A point of a curved face lies a little outside its facets.
  [[nodiscard]] static cs::Point<3> in_material(const cs::Domain<3>& domain,
                                                const cs::Point<3>& probe) {
    const cs::Box<3> box = domain.space().box();
    cs::Point<3> nearest = cs::nearest_material_point(domain, probe);
    if ((nearest - probe).norm() > 1e-3 * (box.upper - box.lower).norm())
      fail("--probe ", triple_text(probe), " lies outside the part, whose nearest point is ",
           vector_text(nearest));
    return nearest;
  }

  cs::Vector<3> weight_ = cs::Vector<3>::Zero();  // per volume
};

}  // namespace part
