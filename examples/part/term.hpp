#pragma once

#include <Eigen/Geometry>
#include <algorithm>
#include <cutspline/cutspline.hpp>
#include <string>
#include <vector>

#include "place.hpp"

namespace part {

/// One support or surface load, as given on the command line.
class Term {
 public:
  /// `argument` is WHERE, or WHERE:VALUES if the flag has values.
  Term(const SurfaceFlag& its_flag, std::string_view argument, const Settings& settings)
      : flag(its_flag),
        label(text(flag.name, " \"", argument, "\"")),
        place(argument.substr(0, colon_in(argument)), label, settings) {
    if (*flag.values == 0) return;
    values_ = expressions_in(argument.substr(colon_in(argument) + 1), flag.values, label);
    is_constant_ = std::ranges::all_of(values_, &driver::Expression<3>::is_constant);
    if (is_constant_ || flag.kind == Kind::force || flag.kind == Kind::moment)
      numbers_ = constants_of(values_, label);
  }

  [[nodiscard]] cs::Form<3, 3> support_on(const cs::Boundary<3>& boundary) const {
    if (flag.kind == Kind::slide) return cs::sliding<3>(boundary);
    cs::NitscheOptions options;
    if (flag.axis >= 0) options.components = {flag.axis};
    return cs::nitsche<3, 3>(boundary, vector(), options);
  }

  /// Adds a load to `form`, and its force and moment to `applied`.
  void add_load(const cs::Domain<3>& domain, const cs::SelectedSurface<3>& surface,
                cs::Form<3, 3>& form, cs::Resultant<3>& applied) const {
    const cs::Coefficient<3, 3> given =
        flag.kind == Kind::force    ? cs::Coefficient<3, 3>(cs::Vector<3>(numbers_ / surface.area))
        : flag.kind == Kind::moment ? cs::moment_traction(domain, surface, numbers_)
                                    : vector();
    const auto traction = [given, pushes = flag.kind == Kind::pressure](
                              const cs::Point<3>& x, const cs::Vector<3>& normal) {
      return pushes ? cs::Vector<3>(-given(x)[0] * normal) : given(x);
    };
    for (const cs::Boundary<3>& boundary : surface.boundaries) {
      form += cs::traction<3>(boundary, traction);
      const cs::Matrix<3, 2> sums =
          cs::integrate(domain, boundary, [&](const cs::Point<3>& x, const cs::Vector<3>& normal) {
            const cs::Vector<3> force = traction(x, normal);
            return (cs::Matrix<3, 2>() << force, x.cross(force)).finished();
          });
      applied.force += sums.col(0);
      applied.moment += sums.col(1);
    }
  }

  void warn_if_unresolved(const cs::Domain<3>& domain, const cs::SelectedSurface<3>& surface,
                          Warnings& warnings) const {
    const double share = is_constant_ ? 0 : cs::unresolved_share<3>(domain, surface, vector());
    if (share < 0.005) return;
    warnings.add(text("the value of ", label,
                      " varies faster than the grid can follow, so its total is off by about ",
                      std::min(100.0, std::ceil(100 * share)),
                      "%. Use smaller cells, or move a jump into WHERE"));
  }

  SurfaceFlag flag;
  std::string label;
  Place place;

 private:
  [[nodiscard]] std::size_t colon_in(std::string_view argument) const {
    const std::size_t colon = driver::find_free_colon(argument);
    if (*flag.values != 0 && colon == argument.size())
      fail(label, " must be a place, a colon and ", flag.values, ", as in \"z>9.999: ", flag.values,
           "\"");
    if (*flag.values == 0 && colon < argument.size()) fail(label, " takes no values after a colon");
    return colon;
  }

  /// One value stands for all three.
  [[nodiscard]] cs::Coefficient<3, 3> vector() const {
    if (is_constant_) return values_.size() == 1 ? cs::Vector<3>::Constant(numbers_[0]) : numbers_;
    return [values = values_, name = label](const cs::Point<3>& x) {
      cs::Vector<3> result = cs::Vector<3>::Constant(values[0](x));
      for (std::size_t k = 1; k < values.size(); ++k)
        result[static_cast<cs::Index>(k)] = values[k](x);
      if (!result.allFinite()) fail(name, " is not finite at ", triple_text(x));
      return result;
    };
  }

  std::vector<driver::Expression<3>> values_;
  bool is_constant_ = true;
  cs::Vector<3> numbers_ = cs::Vector<3>::Zero();
};

}  // namespace part
