#include <algorithm>
#include <cmath>
#include <cutspline/cutspline.hpp>
#include <iostream>
#include <vector>

namespace cs = cutspline;

// The material left of x = 0.6, by the two-point Gauss rule: enough for linear splines.
struct LeftPart {
  std::vector<cs::WeightedPoint<2>> volume_rule(const cs::Box<2>& cell, int /*degree*/) const {
    const cs::Vector<2> size(std::min(cell.upper[0], 0.6) - cell.lower[0],
                             cell.upper[1] - cell.lower[1]);
    std::vector<cs::WeightedPoint<2>> points;
    if (size[0] <= 0) return points;
    const double t = 0.5 - std::sqrt(3.0) / 6;
    for (const double u : {t, 1 - t}) {
      for (const double v : {t, 1 - t}) {
        points.push_back({cell.lower + cs::Vector<2>(u * size[0], v * size[1]), size.prod() / 4});
      }
    }
    return points;
  }
};

int main() {
  const auto space = cs::uniform_space<2, 1>({{0, 0}, {1, 1}}, {4, 4});
  const auto domain = cs::immerse(space, cs::user_rule<2>(LeftPart{}));
  std::cout << cs::assemble(domain, cs::mass<2>()).sum() << ", exactly 0.6\n";
}
