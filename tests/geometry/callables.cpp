#include <algorithm>
#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "../../examples/formula/expression.hpp"
#include "geometry/measures.hpp"

using namespace measures;

namespace {

template <int Dim>
void check_domain(const nlohmann::json& domain) {
  cs::Box<Dim> box;
  for (int d = 0; d < Dim; ++d) {
    box.lower[d] = domain["box"][d];
    box.upper[d] = domain["box"][Dim + d];
  }
  std::vector<cs::Shape<Dim>> shapes;
  for (const auto& text : domain["level_sets"]) {
    shapes.push_back(cs::level_set<Dim>(formula::Expression<Dim>(text.get<std::string>())));
  }
  const auto mass = cs::mass_properties<Dim>(cs::intersection_of(shapes), box,
                                             domain["elements"].get<cs::MultiIndex<Dim>>());
  const double tolerance = domain["tolerance"];
  const double volume = domain["volume"];
  CHECK(std::abs(mass.volume - volume) <= tolerance * volume);
  if (domain["boundary_area"].is_null()) return;
  const double area = domain["boundary_area"];
  CHECK(std::abs(mass.boundary_area - area) <= 100 * tolerance * area);
}

}  // namespace

TEST_CASE("domains that break unfitted codes meet their tolerances") {
  const auto domains = nlohmann::json::parse(std::ifstream(CUTSPLINE_EXACT_DOMAINS));
  REQUIRE(!domains.empty());
  for (const nlohmann::json& domain : domains) {
    INFO(domain["name"].get<std::string>());
    domain["elements"].size() == 2 ? check_domain<2>(domain) : check_domain<3>(domain);
  }
}

TEST_CASE("both sides of a thin wall or slot are found in one callable") {
  const double sign = GENERATE(1, -1);
  const auto material = [sign](double wall, double box) { return sign > 0 ? wall : box - wall; };
  const auto slab = cs::level_set<3>([sign](const Point3& x) {
    return sign * (std::pow(x[2] - 0.3 * x[0] - 0.1 * x[1] - 0.05, 2) - 4e-6);
  });
  check_exact(measure<3>(slab, 5), material(0.016, 8), 8 * std::sqrt(1.1));
  const auto shell = cs::level_set<3>([sign](const Point3& x) {
    return sign * (x.squaredNorm() - 0.64) * (x.squaredNorm() - 0.81 * 0.81);
  });
  check_exact(measure<3>(shell, 4, 0), material(pi * (std::pow(0.81, 3) - 0.512) / 6, 1),
              pi * (0.64 + 0.81 * 0.81) / 2);
  const auto strip =
      cs::level_set<2>([sign](const Point2& x) { return sign * (x[1] * x[1] - 1e-10); });
  check_exact(measure<2>(strip, 3), material(4e-5, 4), 4);
}

TEST_CASE("a plane of double or triple roots is counted right, or reported") {
  const cs::Index n = GENERATE(1, 3, 7, 10);
  const double at = GENERATE(0.3, 0.5, 0.77);
  CAPTURE(n, at);
  const auto power = [at](int exponent) {
    return cs::level_set<2>([=](const Point2& x) { return -std::pow(x[0] - at, exponent); });
  };
  const auto half = measure<2>(power(3), n, 0);
  CHECK(relative_error(half.volume, 1 - at) < 1e-10);
  CHECK(std::abs(half.boundary_area - 1) < 1e-10 + half.accuracy.area_error);
  const auto slit = measure<2>(power(2), n, 0);
  CHECK(relative_error(slit.volume, 1) < 1e-10);
  CHECK(slit.boundary_area <= slit.accuracy.area_error);
  CHECK(slit.cut_cells == 0);
}

TEST_CASE("a speck far smaller than its cell is found") {
  const double r = GENERATE(1e-2, 1e-4);
  const Point3 c(0.31, 0.17, -0.4);
  const auto speck =
      cs::level_set<3>([=](const Point3& x) { return (x - c).squaredNorm() - r * r; });
  check_exact(measure<3>(speck, 3), 4 * pi * r * r * r / 3, 4 * pi * r * r);
}

TEST_CASE("a narrow bump is found from a trace of its foot") {
  const auto bump = [](const auto& x) {
    return 0.5 - std::exp(-(x.array() - 0.33).matrix().squaredNorm() / 0.0016);
  };
  const double r = 0.04 * std::sqrt(std::log(2.0));
  check_exact(measure<2>(cs::level_set<2>(bump), GENERATE(2, 4, 9), 0), pi * r * r, 2 * pi * r);
}

TEST_CASE("a tolerance out of reach is reported, with the cells and a bound on the error") {
  const auto wedge =
      cs::level_set<3>([](const Point3& x) { return std::max(x[0] + 0.1 * x[2], x[1]) - 0.6; });
  const auto mass = measure<3>(wedge, 8, 0);
  REQUIRE(!mass.accuracy.cells.empty());
  for (const cs::Box<3>& cell : mass.accuracy.cells) {
    CHECK(cell.lower[1] == 0.5);  // the edge runs along y = 0.6, from x = 0.6 to 0.5
    CHECK(std::abs(cell.upper[0] - 0.55) < 0.1);
  }
  CHECK(std::abs(mass.volume - 0.33) <= mass.accuracy.volume_error);
  CHECK(std::abs(mass.boundary_area - 0.55 - 0.6 * std::sqrt(1.01)) <= mass.accuracy.area_error);
  CHECK(mass.accuracy.volume_error < 1e-4);
}

TEST_CASE("a level set that jumps is reported") {
  const auto step = cs::level_set<2>([](const Point2& x) { return x.norm() < 0.7 ? -1.0 : 1.0; });
  const auto mass = measure<2>(step, 24);
  CHECK(std::abs(mass.volume - 0.49 * pi) <= mass.accuracy.volume_error);
  CHECK(std::abs(mass.boundary_area - 1.4 * pi) <= mass.accuracy.area_error);
}

TEST_CASE("other tolerances are met too") {
  const auto ball = cs::level_set<3>([](const Point3& x) { return x.norm() - 0.8; });
  const double tolerance = GENERATE(1e-2, 1e-5, 1e-13);
  const auto mass = measure<3>(ball, 3, 0, tolerance);
  CHECK(relative_error(mass.volume, pi * 0.512 / 6) < tolerance);
}

TEST_CASE("a callable is asked inside the box only, and its NaN is placed") {
  const auto root = cs::level_set<2>([](const Point2& x) { return std::sqrt(x[0]) - 0.5; });
  check_exact(measure<2>(root, 4, 0), 0.25, 1);
  CHECK_THROWS_WITH(measure<2>(root, 4), says("NaN at (-1, -1)"));
}
