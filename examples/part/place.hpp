#pragma once

#include <cutspline/cutspline.hpp>
#include <locale>
#include <sstream>
#include <string>

#include "body.hpp"

namespace part {

/// One support or surface load, as given on the command line.
class Condition {
 public:
  /// `argument` is WHERE, or WHERE:NUMBERS if `count` numbers belong to the flag.
  Condition(const std::string& flag, const std::string& argument, int count)
      : label(flag + " \"" + argument + "\""),
        values(numbers_in(argument, count)),
        where_(count == 0 ? argument : argument.substr(0, argument.rfind(':'))) {}

  /// Whether it applies at a point of the surface.
  bool operator()(const cs::Point<3>& x, const cs::Vector<3>& /*normal*/) const {
    const double truth = where_(x);
    if (truth != 0 && truth != 1) {
      fail(label, " is ", truth, " at ", triple_text(x),
           ": it must be a condition, such as z<0.001");
    }
    return truth == 1;
  }

  /// Throws if it matches nothing.
  [[nodiscard]] cs::SelectedSurface<3> select(const cs::Domain<3>& domain) const {
    cs::SelectedSurface<3> selection = cs::select_surface(domain, *this);
    if (selection.area > 0) return selection;
    const cs::Box<3> box = domain.space().box();
    fail(label, " matches no surface. The part lies between ", triple_text(box.lower), " and ",
         triple_text(box.upper),
         ", and a condition needs some room, as in z<0.001 for a face at z=0");
  }

  std::string label;
  cs::Vector<3> values;

 private:
  [[nodiscard]] cs::Vector<3> numbers_in(const std::string& argument, int count) const {
    cs::Vector<3> numbers = cs::Vector<3>::Zero();
    if (count == 0) return numbers;
    const std::size_t colon = argument.rfind(':');
    std::istringstream stream(colon == std::string::npos ? "" : argument.substr(colon + 1) + ",");
    stream.imbue(std::locale::classic());
    char comma = ',';
    for (int k = 0; k < count && comma == ','; ++k) stream >> numbers[k] >> comma;
    if (!stream || comma != ',' || stream >> comma) {
      fail(label, " must be a condition, a colon and ",
           count == 1 ? "a number, as in \"z>9.999: 2.5\""
                      : "three numbers, as in \"z>9.999: 0,0,-50\"");
    }
    return numbers;
  }

  driver::Expression<3> where_;
};

}  // namespace part
