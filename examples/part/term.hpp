#pragma once

#include <Eigen/Geometry>
#include <algorithm>
#include <cutspline/cutspline.hpp>
#include <iterator>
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
    is_constant_ = std::ranges::all_of(values_, &formula::Expression<3>::is_constant);
    if (is_constant_ || flag.kind == Kind::force || flag.kind == Kind::moment)
      numbers_ = constants_of(values_, label);
    for (const formula::Expression<3>& value : values_)
      std::ranges::move(value.breaks(), std::back_inserter(breaks_));
  }

  /// Whether it holds its surface where it is.
  [[nodiscard]] bool is_fixing() const {
    return flag.is_support() && is_constant_ && numbers_.isZero(0);
  }

  /// Terms in which this is the same add the same to the matrix.
  [[nodiscard]] std::string stiffness() const {
    if (!flag.is_support()) return "";
    return text(static_cast<int>(flag.kind), flag.axis, is_constant_ ? place.where() : label, '\n');
  }

  /// Its place, with rules that follow its values.
  [[nodiscard]] cs::SelectedSurface<3> surface_in(Selections& selections) const {
    const cs::SelectedSurface<3>& plain = selections.of(place, label);
    if (is_constant_) return plain;
    std::vector<cs::BoundedFunction<3>> values;
    values.reserve(values_.size());
    for (const formula::Expression<3>& value : values_)
      values.push_back(value.bounded(formula::Use::load));
    cs::SelectedSurface<3> surface = cs::resolving(selections.domain, plain, values, breaks_);
    const double share = (surface.accuracy.area_error - plain.accuracy.area_error) / surface.area;
    if (!(share < 0.01)) {
      fail("the value of ", label, " cannot be integrated in the cell from ",
           vector_text(surface.accuracy.cells.back().lower), " to ",
           vector_text(surface.accuracy.cells.back().upper),
           ": it is singular there, or has too much detail for cells of this size");
    }
    if (share > 1e-4)
      selections.warnings().add(
          text("the total of ", label, " may be off by ", percent_text(share)));
    return surface;
  }

  [[nodiscard]] cs::Form<3, 3> support_on(const cs::SelectedSurface<3>& surface) const {
    cs::NitscheOptions options;
    if (flag.axis >= 0) options.components = {flag.axis};
    cs::Form<3, 3> form;
    for (const cs::Boundary<3>& boundary : surface.boundaries)
      form += flag.kind == Kind::slide ? cs::sliding<3>(boundary)
                                       : cs::nitsche<3, 3>(boundary, vector(), options);
    return form;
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

  std::vector<formula::Expression<3>> values_;
  std::vector<cs::BoundedFunction<3>> breaks_;
  bool is_constant_ = true;
  cs::Vector<3> numbers_ = cs::Vector<3>::Zero();
};

}  // namespace part
