#include "support/library.hpp"

TEST_CASE("supports of every kind carry the load, also where they move", "[analysis]") {
  const auto domain = notched_box<2>(3, 10);
  const cs::Face wall{0, cs::Side::lower};
  const cs::Vector<2> shift(0.3, -0.1);
  const auto loaded = cs::elasticity<2>({.young = 50, .poisson = 0.3}) +
                      cs::body_force<2>({0, -2}) +
                      cs::traction<2>(cs::Face{0, cs::Side::upper}, {3, 0});
  const cs::Vector<2> load(3, -2 * (1 - pi / 4 * 0.43 * 0.43));
  const auto check = [&](const cs::Form<2, 2>& form, const std::vector<cs::Dirichlet<2, 2>>& held) {
    const cs::Constraints<2, 2> constraints(domain, held);
    const auto u = cs::solve(domain, form, held);
    CHECK((cs::reaction_force(cs::assemble(domain, form), form, constraints, u) + load).norm() <
          1e-7);
    CHECK((cs::reaction_force(cs::matrix_free(domain, form), form, constraints, u) + load).norm() <
          1e-7);
  };
  check(loaded, {{wall}});
  check(loaded, {{.face = wall, .value = shift}});
  check(loaded + cs::nitsche<2, 2>(cs::immersed_boundary), {});
  check(loaded + cs::nitsche<2, 2>(cs::immersed_boundary, shift), {});
  check(loaded + cs::penalty<2, 2>(wall, 1e3, shift), {});
  check(loaded + cs::nitsche<2, 2>(cs::immersed_boundary, shift),
        {{.face = wall, .components = {0}}});
}

TEST_CASE("a field that is not the solution has reactions that do not balance", "[analysis]") {
  const auto domain = cs::uncut(unit_space<2>(2, 4));
  const auto form = cs::diffusion<2>() + cs::nitsche<2>(cs::Face{0, cs::Side::lower});
  const cs::Field<2> ramp = cs::project(domain, [](const cs::Point<2>& x) { return 5 * x[0]; });
  const double inflow =
      cs::reaction_force(cs::assemble(domain, form), form, cs::Constraints<2>(domain), ramp);
  CHECK(std::abs(inflow + 5) < 1e-7);
}
