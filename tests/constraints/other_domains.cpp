#include <cmath>

#include "support/library.hpp"

namespace {

cs::Domain<2> pierced_at(const cs::Point<2>& centre, double radius,
                         const cs::DomainOptions<2>& options = {}) {
  return cs::immerse(unit_space<2>(2, 6), !cs::ball<2>(centre, radius), options);
}

cs::DomainOptions<2> stretched_by(double factor) {
  return {.map = {[=](const cs::Point<2>& x) { return cs::Point<2>(factor * x[0], x[1]); },
                  [=](const cs::Point<2>&) { return cs::Matrix<2>{{factor, 0}, {0, 1}}; }}};
}

void check_apart(const cs::Domain<2>& own, const cs::Domain<2>& other, const char* difference) {
  CAPTURE(difference);
  REQUIRE(own.function_count() == other.function_count());
  const auto form = cs::mass<2>() + cs::source<2>(1.0);
  const cs::Constraints<2> constraints(own);
  const Eigen::VectorXd load = cs::assemble_load(other, form);
  const cs::Field<2> u(own, load);
  const auto refused = says(difference);
  for (const auto& matrix : {cs::assemble_compact(other, form), cs::matrix_free(other, form)}) {
    CHECK_THROWS_WITH(cs::Solver<2>(matrix, constraints), refused);
    CHECK_THROWS_WITH(constraints.reduce(matrix), refused);
    CHECK_THROWS_WITH(constraints.reduce_load(matrix, load), refused);
    CHECK_THROWS_WITH(cs::reaction_force(matrix, form, constraints, u), refused);
  }
  CHECK_THROWS_WITH(
      cs::reaction_force(cs::assemble(own, form), form, constraints, cs::Field<2>(other, load)),
      refused);
}

}  // namespace

TEST_CASE("objects of two domains of one size do not combine", "[constraints]") {
  check_apart(pierced_at({0, 0}, 0.43), pierced_at({1, 0}, 0.43), "material differs");
  check_apart(pierced_at({0, 0}, 0.43), pierced_at({0, 0}, 0.430001), "material differs");
  check_apart(pierced_at({0.4, 0.4}, 0.02), pierced_at({0.42, 0.4}, 0.02), "material differs");
  check_apart(cs::uncut(unit_space<2>(2, 6)), cs::uncut(unit_space<2>(3, 5)), "spaces differ");
  const auto notch = [](const cs::DomainOptions<2>& options) {
    return pierced_at({0, 0}, 0.43, options);
  };
  check_apart(notch({}), notch(stretched_by(2)), "maps differ");
  check_apart(notch(stretched_by(3)), notch(stretched_by(2)), "maps differ");
}

TEST_CASE("a domain immersed anew serves as the first", "[constraints]") {
  const auto form = cs::diffusion<2>() + cs::source<2>(1.0);
  const auto notch = [](const cs::Point<2>& x) { return 0.43 - x.norm(); };
  const auto first = pierced_at({0, 0}, 0.43, stretched_by(2));
  cs::DomainOptions<2> rough = stretched_by(2);
  rough.tolerance = 1e-5;
  for (const cs::Domain<2>& second : {pierced_at({0, 0}, 0.43, stretched_by(2)),
                                      cs::immerse(unit_space<2>(2, 6), notch, rough)}) {
    const cs::Constraints<2> constraints(second, {{.face = {0, cs::Side::upper}}});
    const auto matrix = cs::matrix_free(first, form);
    const auto u = cs::Solver<2>(matrix, constraints).solve(cs::assemble_load(first, form));
    const double flux = cs::reaction_force(matrix, form, constraints, {first, u.coefficients()});
    CHECK(std::abs(flux + 2 * (1 - pi * 0.43 * 0.43 / 4)) < 1e-5);
  }
}
