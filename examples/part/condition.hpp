#pragma once

#include <cutspline/cutspline.hpp>
#include <locale>
#include <numeric>
#include <sstream>
#include <string>
#include <vector>

#include "body.hpp"

namespace part {

/// The surface that a filter accepts, on the immersed boundary and on the faces of the box.
struct Selection {
  Selection(const cs::Domain<3>& domain, const cs::Boundary<3>::Filter& filter) {
    keep_if_found(domain, {cs::immersed_boundary, filter});
    for (int axis = 0; axis < 3; ++axis) {
      for (const cs::Side side : {cs::Side::lower, cs::Side::upper}) {
        keep_if_found(domain, {cs::Face{axis, side}, filter});
      }
    }
  }

  std::vector<cs::Boundary<3>> boundaries;  // only those that have area
  double area = 0;

 private:
  void keep_if_found(const cs::Domain<3>& domain, const cs::Boundary<3>& boundary) {
    using Points = std::vector<cs::SurfacePoint<3>>;
    const cs::detail::BoundaryRule<3> rule(domain.detail_data(), boundary);
    std::vector<double> areas(rule.cells().size());
    cs::detail::parallel_for_with<Points>(std::ssize(areas), [&](cs::Index i, Points& points) {
      rule.points(rule.cells()[i], points);
      for (const cs::SurfacePoint<3>& point : points) areas[i] += point.weight;
    });
    const double found = std::accumulate(areas.begin(), areas.end(), 0.0);
    if (found > 0) boundaries.push_back(boundary);
    area += found;
  }
};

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
      fail(label, " is ", truth, " at ", cs::detail::tuple_text(x),
           ": it must be a condition, such as z<0.001");
    }
    return truth == 1;
  }

  /// Throws if it matches nothing.
  [[nodiscard]] Selection select(const cs::Domain<3>& domain) const {
    Selection selection(domain, *this);
    if (selection.area > 0) return selection;
    const cs::Box<3> box = domain.detail_data().grid.box();
    fail(label, " matches no surface. The part lies between ", cs::detail::tuple_text(box.lower),
         " and ", cs::detail::tuple_text(box.upper),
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
