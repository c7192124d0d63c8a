#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "cutspline/geometry/user_rule.hpp"
#include "geometry/measures.hpp"

using namespace measures;

namespace {

/// The material left of x = 0.6, with faults on request.
struct VolumeOnly {
  double weight_factor = 1;
  double shift = 0;

  [[nodiscard]] std::vector<cs::WeightedPoint<2>> volume_rule(cs::Box<2> cell, int degree) const {
    std::vector<cs::WeightedPoint<2>> points;
    cell.upper[0] = std::min(cell.upper[0], 0.6);
    if (cell.upper[0] <= cell.lower[0]) return points;
    cs::detail::VolumeRule<2> rule;
    append_box_rule(cell, degree / 2 + 1, rule);
    for_each_point(rule, degree / 2 + 1, [&](const Point2& x, double weight) {
      points.push_back({x + Point2(shift, 0), weight_factor * weight});
    });
    return points;
  }
};

struct WithSurface : VolumeOnly {
  double normal = 1;
  int piece = 0;

  [[nodiscard]] std::vector<cs::SurfacePoint<2>> surface_rule(const cs::Box<2>& cell,
                                                              int /*degree*/) const {
    if (cell.upper[0] < 0.6) return {};
    const double middle = (cell.lower[1] + cell.upper[1]) / 2;
    return {{{0.6, middle}, cell.upper[1] - cell.lower[1], {normal, 0}, piece}};
  }

  [[nodiscard]] static std::vector<std::string> boundary_names() { return {"wall"}; }
};

cs::MassProperties<2> measure_rule(const auto& rule, cs::Index n = 4) {
  return measure<2>(cs::user_rule<2>(rule), n, 0);
}

}  // namespace

TEST_CASE("a user's rule gives its integrals, also with the boundary on a grid line") {
  const cs::Index n = GENERATE(4, 5);
  const auto mass = measure_rule(WithSurface{}, n);
  check_exact(mass, 0.6, 1);
  CHECK(mass.cut_cells == (n == 4 ? 4 : 0));
  CHECK(relative_error(mass.named_areas.at("wall"), 1) < 1e-14);
  CHECK(relative_error(mass.inertia(1, 1), 0.216 / 12) < 1e-14);
}

TEST_CASE("faults in a user's rule are named") {
  CHECK_THROWS_WITH(measure_rule(VolumeOnly{}), says("const member surface_rule"));
  CHECK_THROWS_WITH(measure_rule(WithSurface{{-1}}), says("not negative"));
  CHECK_THROWS_WITH(measure_rule(WithSurface{{16}}), says("scale them to the cell"));
  CHECK_THROWS_WITH(measure_rule(WithSurface{{1, 0.5}}), says("must lie in the cell"));
  CHECK_THROWS_WITH(measure_rule(WithSurface{{}, 2}), says("must have length 1"));
  CHECK_THROWS_WITH(measure_rule(WithSurface{{}, 1, 1}), says("the piece 1"));
}
