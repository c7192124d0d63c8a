#pragma once

#include <algorithm>
#include <cstdint>
#include <cutspline/cutspline.hpp>
#include <string>
#include <vector>

#include "condition.hpp"

namespace part {

/// The material, the supports and the loads. Construction checks all that needs no grid.
class LoadCase {
 public:
  explicit LoadCase(const Settings& settings)
      : material{.young = settings.young, .poisson = settings.poisson},
        form(cs::elasticity<3>(material)) {
    auto add = [&](const std::string& flag, const auto& arguments, int count, Kind kind, int axis) {
      for (const std::string& argument : arguments) {
        terms.push_back({Condition(flag, argument, count), kind, axis});
      }
    };
    add("--fix", settings.fixed, 0, Kind::support, -1);
    for (int d = 0; d < 3; ++d) {
      add(text("--fix-", "xyz"[d]), settings.fixed_along[d], 0, Kind::support, d);
    }
    const std::size_t supports = terms.size();
    add("--force", settings.forces, 3, Kind::force, -1);
    add("--traction", settings.tractions, 3, Kind::traction, -1);
    add("--pressure", settings.pressures, 1, Kind::pressure, -1);
    if (const std::vector<double>& g = settings.gravity; !g.empty()) {
      if (g.size() != 3) fail("--gravity has ", g.size(), " numbers: give gx,gy,gz");
      weight_ = settings.density * cs::Vector<3>(g[0], g[1], g[2]);
      if (!(settings.density > 0) || !weight_.allFinite()) {
        fail("--density is ", settings.density, " and --gravity ", triple_text(g),
             ": both must be finite, and the density positive");
      }
    }
    if (supports == 0) fail("the part has no support: hold some surface, as in --fix \"z<0.001\"");
    if (terms.size() == supports && settings.gravity.empty()) {
      fail("the part has no load: give --force, --traction, --pressure or --gravity");
    }
  }

  /// Finds each condition's surface, and completes `form` and `applied`. Call it once.
  void apply_to(const cs::Domain<3>& domain, double volume) {
    for (Term& term : terms) {
      const cs::SelectedSurface<3> selection = term.condition.select(domain);
      term.area = selection.area;
      term.kind == Kind::support ? hold(domain, term, selection) : load(domain, term, selection);
    }
    if (weight_.isZero(0)) return;
    form += cs::body_force<3>(weight_);
    applied += volume * weight_;
  }

  enum class Kind : std::uint8_t { support, force, traction, pressure };

  struct Term {
    Condition condition;
    Kind kind;
    int axis;  // the one component that a support holds, or -1
    double area = 0;
  };

  cs::IsotropicMaterial<3> material;
  cs::Form<3, 3> form;
  std::vector<Term> terms;  // the supports that hold all components come first
  cs::Vector<3> applied = cs::Vector<3>::Zero();

 private:
  /// Nitsche's terms must not count twice, so a support leaves out what an earlier one holds.
  void hold(const cs::Domain<3>& domain, const Term& term, cs::SelectedSurface<3> selection) {
    std::vector<Condition> earlier;
    for (const Term* other = terms.data(); other != &term; ++other) {
      if (other->axis < 0 || other->axis == term.axis) earlier.push_back(other->condition);
    }
    if (!earlier.empty()) {
      selection = cs::select_surface(
          domain, [earlier, own = term.condition](const auto& x, const auto& normal) {
            return own(x, normal) &&
                   std::none_of(earlier.begin(), earlier.end(),
                                [&](const Condition& other) { return other(x, normal); });
          });
    }
    cs::NitscheOptions options;
    if (term.axis >= 0) options.components = {term.axis};
    for (const cs::Boundary<3>& boundary : selection.boundaries) {
      form += cs::nitsche<3, 3>(boundary, {}, options);
    }
  }

  void load(const cs::Domain<3>& domain, const Term& term,
            const cs::SelectedSurface<3>& selection) {
    const cs::Vector<3>& values = term.condition.values;
    if (term.kind == Kind::pressure) {
      const auto normal = [](const cs::Point<3>&, const cs::Vector<3>& n) { return n; };
      for (const cs::Boundary<3>& boundary : selection.boundaries) {
        form += cs::pressure<3>(boundary, values[0]);
        applied -= values[0] * cs::integrate(domain, boundary, normal);
      }
      return;
    }
    const cs::Vector<3> traction = values / (term.kind == Kind::force ? selection.area : 1);
    for (const cs::Boundary<3>& boundary : selection.boundaries) {
      form += cs::traction<3>(boundary, traction);
    }
    applied += selection.area * traction;
  }

  cs::Vector<3> weight_ = cs::Vector<3>::Zero();  // per volume
};

}  // namespace part
