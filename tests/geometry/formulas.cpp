#include <cmath>
#include <random>
#include <string>

#include "../../examples/formula/shapes.hpp"
#include "geometry/measures.hpp"

using namespace measures;

namespace {

std::string random_formula(std::mt19937& random, int depth) {
  const auto any_of = [&](std::initializer_list<const char*> words) {
    return std::string(words.begin()[random() % words.size()]);
  };
  if (depth == 0) return any_of({"x", "y", "z", "x", "0.3", "2", "0", "-1.7"});
  const std::string a = random_formula(random, depth - 1);
  const std::string b = random_formula(random, static_cast<int>(random() % depth));
  const formula::Function& function = formula::functions[random() % formula::functions.size()];
  switch (random() % 8) {
    case 0:
      return "(" + a + ")^" + any_of({"2", "3", "-1", "-2", "0.5", "2.5", "11", "0"});
    case 1:
      return "(" + a + any_of({"<", "<=", ">", "==", "!=", "&&", "||"}) + b + ")";
    case 2:
      return "(" + any_of({"!", ""}) + "x<y?" + a + ":" + b + ")";
    case 3:
    case 4:
      return "(" + a + any_of({"+", "-", "*", "/", "^"}) + b + ")";
    default:
      return std::string(function.name) + "(" + a + (function.arguments == 1 ? "" : "," + b) + ")";
  }
}

}  // namespace

TEST_CASE("formulas bind as in mathematics") {
  const Point3 x(2, 3, 5);
  for (const auto& [text, value] : std::initializer_list<std::pair<const char*, double>>{
           {"-x^2", -4},
           {"x^-1", 0.5},
           {"x^y^2", 512},
           {"x*-y", -6},
           {"1--x^2", 5},
           {"z-y-x", 0},
           {"z/x*4", 10},
           {" 1.e1 + .5E+1 ", 15},
           {"1<x<y", 1},
           {"1<z<y", 0},
           {"!x>y", 1},
           {"x>y || y<z && z!=5", 0},
           {"x>y ? 1 : y>z ? 2 : 3", 3},
           {"avg(x,y,z,2) + sum(x,y) + min(z,y,4) + max(x)", 13},
           {"rint(-2.5) + sign(-x)", -3},
           {"ln(_e) + log(_e) + log2(8) + log10(100)", 7},
           {"atan2(x,-x)/pi", 0.75}}) {
    INFO(text);
    CHECK(std::abs(formula::Expression<3>(text)(x) - value) < 1e-14);
  }
  for (const char* text : {"", "x+", "(x", "x)", "2x", "x y", "sin x", "sin()", "sin(x,y)", "x?y",
                           "x&y", "f(x)", "1e", "x**2"})
    CHECK_THROWS_WITH(formula::Expression<3>(text), says("bad expression"));
}

TEST_CASE("a formula's bounds hold all its values") {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> unit(0, 1);
  int finite = 0;
  for (int trial = 0; trial < 4000; ++trial) {
    const std::string text = random_formula(random, 1 + trial % 4);
    const formula::Expression<3> own(text);
    cs::Box<3> box;
    for (int d = 0; d < 3; ++d) {
      box.lower[d] = 6 * unit(random) - 3;
      box.upper[d] = box.lower[d] + std::pow(10, 3 * unit(random) - 2.5);
    }
    const cs::Enclosure bounds = own.bounds(box, formula::Use::body);
    finite += std::isfinite(bounds.high - bounds.low) ? 1 : 0;
    bool holds = bounds.hidden >= 0;
    for (int k = 0; k < 20; ++k) {
      Point3 x;
      for (int d = 0; d < 3; ++d) x[d] = std::lerp(box.lower[d], box.upper[d], unit(random));
      const double value = own(x);
      const double slack = std::isfinite(value) ? 1e-9 * std::abs(value) : 0;
      holds = holds &&
              (std::isnan(value) ? std::isinf(bounds.high - bounds.low)
                                 : value >= bounds.low - slack && value <= bounds.high + slack);
    }
    CAPTURE(text, box.lower.transpose(), box.upper.transpose(), bounds.low, bounds.high);
    CHECK(holds);
  }
  CHECK(finite > 2000);
}

TEST_CASE("a narrow bump on a slope is found wherever its shape is put") {
  const auto hill = formula::body_of<2>({"y-0.2*x-0.5*exp(-((x-0.3123)/1e-4)^2)"});
  const auto bump = hill - formula::body_of<2>({"y-0.2*x+0.1"});
  const auto strip = bump & cs::cuboid<2>({-0.5, -1}, {0.5, 1});
  const double area = 0.1 + 0.5e-4 * std::sqrt(pi);
  CHECK(relative_error(measure<2>(strip, 4).volume, area) < 1e-9);
  CHECK(
      relative_error(measure<2>(strip.scaled(0.5).rotated(pi / 2).translated({0.1, 0.2}), 4).volume,
                     area / 4) < 1e-9);
}
