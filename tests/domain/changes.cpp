#include <algorithm>
#include <cmath>
#include <vector>

#include "cutspline/geometry/user_rule.hpp"
#include "support/library.hpp"
#include "support/scratch_folder.hpp"

namespace {

template <int Dim>
double summed_mass(const cs::Domain<Dim>& domain) {
  return cs::assemble(domain, cs::mass<Dim>()).sum();
}

double rim_length(const cs::Domain<2>& domain) {
  return cs::boundary_area(domain, cs::immersed_boundary);
}

/// A spline whose coefficients are their own numbers.
cs::Field<2> counting_field(const cs::Domain<2>& domain) {
  const cs::Index n = domain.function_count();
  return {domain, Eigen::VectorXd::LinSpaced(n, 0, static_cast<double>(n - 1))};
}

/// The material left of `end`, less the slot between `from` and `to`, for linear splines.
struct MovingWall {
  const double& end;
  const double& from = end;
  const double& to = end;

  [[nodiscard]] std::vector<cs::WeightedPoint<2>> volume_rule(const cs::Box<2>& cell,
                                                              int /*degree*/) const {
    cs::detail::VolumeRule<2> rule;
    for (const auto& [lower, upper] : {std::pair(0.0, from), std::pair(to, end)}) {
      cs::Box<2> part = cell;
      part.lower[0] = std::max(cell.lower[0], lower);
      part.upper[0] = std::min(cell.upper[0], upper);
      if (part.upper[0] > part.lower[0]) append_box_rule(part, 2, rule);
    }
    std::vector<cs::WeightedPoint<2>> points;
    for_each_point(rule, 2, [&](const cs::Point<2>& x, double w) { points.push_back({x, w}); });
    return points;
  }

  [[nodiscard]] std::vector<cs::SurfacePoint<2>> surface_rule(const cs::Box<2>& cell,
                                                              int /*degree*/) const {
    if (end <= cell.lower[0] || end > cell.upper[0]) return {};
    return {{{end, (cell.lower[1] + cell.upper[1]) / 2}, cell.upper[1] - cell.lower[1], {1, 0}}};
  }

  [[nodiscard]] int material_piece(const cs::Box<2>& /*cell*/, const cs::Point<2>& x) const {
    return x[0] <= from ? 0 : x[0] >= to && x[0] <= end ? 1 : -1;
  }
};

}  // namespace

TEST_CASE("a level set that changes after immersion is refused wherever it is needed", "[domain]") {
  const double change = GENERATE(0.2, 1e-9);
  const bool used_before = GENERATE(false, true);
  const ScratchFolder folder;
  double radius = 0.43;
  const auto hole = cs::level_set<2>([&](const cs::Point<2>& x) { return x.norm() - radius; });
  const auto shape = cs::half_space<2>({0.9, 0}, {1, 0}) - hole;
  const auto domain = cs::immerse(unit_space<2>(2, 8), shape);
  const auto u = counting_field(domain);
  cs::Assembler<2> assembler(domain);
  const auto exact = [&] { return 0.9 - pi * radius * radius / 4; };
  if (used_before) CHECK(std::abs(assembler.assemble(cs::mass<2>()).sum() - exact()) < 1e-10);

  radius += change;
  const auto changed = says("level set has changed");
  CHECK_THROWS_WITH(assembler.assemble(cs::mass<2>()), changed);
  CHECK_THROWS_WITH(cs::solve(domain, cs::mass<2>() + cs::source<2>(1.0)), changed);
  CHECK_THROWS_WITH(l2_error(u, 0.0), changed);
  CHECK_THROWS_WITH(rim_length(domain), changed);
  CHECK_THROWS_WITH(cs::boundary_area(domain, cs::Face{0, cs::Side::lower}), changed);
  CHECK_THROWS_WITH(domain.accuracy(), changed);
  CHECK_THROWS_WITH(cs::write_vtu(folder.path / "changed.vtu", domain), changed);
  CHECK(std::abs(summed_mass<2>(cs::immerse(unit_space<2>(2, 8), shape)) - exact()) < 1e-10);

  radius = 0.43;
  CHECK(std::abs(summed_mass<2>(domain) - exact()) < 1e-10);
}

TEST_CASE("a change in one cut cell is refused, and one in none leaves the old body", "[domain]") {
  double height = 0;
  cs::Point<3> centre(0.6, 0.4, 0.35);
  const auto dented = [&](const cs::Point<3>& x) {
    return x[0] - 0.6 + height * std::pow(std::max(0.0, 1 - (x - centre).squaredNorm() / 0.01), 8);
  };
  const auto domain = cs::immerse(unit_space<3>(1, 4), dented);
  height = 1e-4;
  CHECK_THROWS_WITH(summed_mass<3>(domain), says("in the cell from (0.5, 0.25, 0.25)"));
  height = 1;
  centre[0] = 0.2;
  CHECK(std::abs(summed_mass<3>(domain) - 0.6) < 1e-12);
}

TEST_CASE("a change too narrow for the samples is refused between two assemblies", "[domain]") {
  double height = 0;
  const auto dented = [&](const cs::Point<2>& x) {
    const double reach = (x - cs::Point<2>(0.5, 0.1464)).squaredNorm() / 0.01;
    return x[0] - 0.5 + height * std::pow(std::max(0.0, 1 - reach), 8);
  };
  const auto domain = cs::immerse(unit_space<2>(1, 1), dented);
  CHECK(std::abs(summed_mass<2>(domain) - 0.5) < 1e-12);
  height = 1e-3;
  CHECK_THROWS_WITH(summed_mass<2>(domain), says("level set has changed"));
}

TEST_CASE("a level set that differs only by rounding from call to call is taken", "[domain]") {
  bool fused = false;
  const auto disc = [&](const cs::Point<2>& x) {
    const volatile double square = x[0] * x[0];
    return (fused ? std::fma(x[0], x[0], -0.49) : square - 0.49) + x[1] * x[1];
  };
  const auto domain = cs::immerse(unit_space<2>(2, 200), disc, {.tolerance = 1e-15});
  fused = true;
  CHECK(std::abs(cs::material_volume(domain) - 0.49 * pi / 4) < 1e-13);
}

TEST_CASE("a user's rule that changes after immersion is refused", "[domain]") {
  const ScratchFolder folder;
  const auto changed = says("rule has changed");
  double end = 0.6;
  const auto cut = cs::immerse(unit_space<2>(1, 4), cs::user_rule<2>(MovingWall{end}));
  if (GENERATE(false, true)) CHECK(std::abs(rim_length(cut) + summed_mass<2>(cut) - 1.6) < 1e-13);
  end += GENERATE(0.3, 1e-9);
  CHECK_THROWS_WITH(summed_mass<2>(cut), changed);
  CHECK_THROWS_WITH(rim_length(cut), changed);
  CHECK_THROWS_WITH(cs::write_vtu(folder.path / "changed.vtu", cut), changed);

  // A boundary on a grid line leaves every cell's volume as it was.
  end = 0.5;
  const auto lined = cs::immerse(unit_space<2>(1, 4), cs::user_rule<2>(MovingWall{end}));
  end = 0.6;
  CHECK(std::abs(summed_mass<2>(lined) - 0.5) < 1e-13);
  CHECK_THROWS_WITH(rim_length(lined), changed);

  end = 1;
  double from = 0.55;
  double to = 0.56;
  const auto u =
      counting_field(cs::immerse(unit_space<2>(1, 4), cs::user_rule<2>(MovingWall{end, from, to})));
  CHECK(u({0.6, 0.4}) > u({0.54, 0.4}) + 5);
  from = 0.7;
  to = 0.71;
  CHECK_THROWS_WITH(u({0.6, 0.4}), changed);
}

TEST_CASE("a map that changes after immersion is refused", "[domain]") {
  const ScratchFolder folder;
  double bend = 0;
  double shift = 0;
  const double start = GENERATE(0.0, 0.875);  // of the bend: everywhere, or in the last cells
  const auto beyond = [&](const cs::Point<2>& x) { return std::max(0.0, x[0] - start); };
  const cs::Map<2> map{[&](const cs::Point<2>& x) {
                         return cs::Point<2>(2 * x[0] + bend * std::pow(beyond(x), 3) + shift,
                                             x[1]);
                       },
                       [&](const cs::Point<2>& x) {
                         return cs::Matrix<2>{{2 + 3 * bend * std::pow(beyond(x), 2), 0}, {0, 1}};
                       }};
  const double end = GENERATE(2.0, 0.95);  // the last cells are full, or cut
  const auto domain =
      cs::immerse(unit_space<2>(2, 8), cs::half_space<2>({end, 0}, {1, 0}), {.map = map});
  const auto u = counting_field(domain);
  const auto product = cs::matrix_free(domain, cs::mass<2>());
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(product.rows());
  const double area = 2 * std::min(end, 1.0);
  CHECK(std::abs(summed_mass<2>(domain) - area) < 1e-12);

  bend = 1e-5;
  const auto changed = says("map has changed");
  CHECK_THROWS_WITH(summed_mass<2>(domain), changed);
  CHECK_THROWS_WITH(cs::assemble_load(domain, cs::source<2>(1.0)), changed);
  CHECK_THROWS_WITH(cs::material_volume(domain), changed);
  CHECK_THROWS_WITH(cs::boundary_area(domain, cs::Face{1, cs::Side::lower}), changed);
  CHECK_THROWS_WITH(u.gradient({0.94, 0.5}), changed);
  if (start > 0 && end < 1) {
    CHECK(std::abs((product * ones).sum() - area) < 1e-12);  // it keeps the cut cells' moments
  } else {
    CHECK_THROWS_WITH(product * ones, changed);
  }
  bend = 0;
  shift = 1e-6;
  CHECK_THROWS_WITH(cs::write_vtu(folder.path / "changed.vtu", domain), changed);
}
