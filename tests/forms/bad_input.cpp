#include "support/library.hpp"

TEST_CASE("bad coefficients are refused with their name and place", "[forms]") {
  const auto domain = notched_box<2>(2, 8);
  const auto hole = [](const cs::Point<2>& x) { return x[0] > 0.9 ? not_a_number : 1.0; };
  CHECK_THROWS_WITH(cs::assemble(domain, cs::diffusion<2>(hole)),
                    says("the diffusion coefficient is NaN at (0.9"));
  CHECK_THROWS_WITH(cs::assemble_load(domain, cs::source<2>(hole)), says("the source is NaN"));
  CHECK_THROWS_WITH(cs::mass<2>(INFINITY), says("infinite"));
  CHECK_THROWS_WITH(not_a_number * cs::mass<2>(), says("scaled"));
  CHECK_THROWS_WITH(cs::elasticity<2>({.young = 1, .poisson = 0.5}),
                    says("Poisson's ratio is 0.5"));
  CHECK_THROWS_WITH(cs::elasticity<2>({.poisson = 0.3}), says("Young's modulus is 0"));
  const auto rising = [](const cs::Point<2>& x) { return x[0]; };
  CHECK_THROWS_WITH(cs::assemble(domain, cs::elasticity<2>({.young = 1, .poisson = rising})),
                    says("Poisson's ratio is 0."));
  const auto of_normal = [](const cs::Point<2>&, const cs::Vector<2>& n) { return n[0]; };
  CHECK_THROWS_WITH(cs::assemble(domain, cs::mass<2>(of_normal)), says("away from a boundary"));
}

TEST_CASE("a coefficient is called in the material only", "[forms]") {
  const auto root = [](const cs::Point<2>& x) { return std::sqrt(x.norm() - 0.43); };
  const auto matrix = cs::assemble(notched_box<2>(3, 9), cs::mass<2>(root));
  CHECK(matrix.sum() > 0);
}

TEST_CASE("a term on no surface is an error, never a silent zero", "[forms]") {
  const auto disc = cs::immerse(unit_space<2>(2, 6), cs::ball<2>({0.5, 0.5}, 0.4).named("rim"));
  const auto load_on = [&](const cs::Boundary<2>& boundary) {
    return cs::assemble_load(disc, cs::flux<2>(boundary, 1.0)).sum();
  };
  CHECK(std::abs(load_on("rim") - 0.8 * pi) < 1e-9);
  CHECK_THROWS_WITH(load_on("brim"), says("no boundary is named 'brim'"));
  CHECK_THROWS_WITH(load_on(cs::Face{0, cs::Side::lower}), says("matches no surface"));
  CHECK_THROWS_WITH(load_on({"rim", [](const auto& x, const auto&) { return x[0] > 2; }}),
                    says("matches no surface"));
  CHECK_THROWS_WITH(load_on(cs::Face{2, cs::Side::lower}), says("axis 2"));
  CHECK_THROWS_WITH(cs::assemble(disc, cs::nitsche<2>("rim")), says("second-order term"));
  CHECK_THROWS_WITH(cs::nitsche<2>("rim", 0.0, {.components = {1}}), says("component 1"));
  CHECK_THROWS_WITH(cs::penalty<2>("rim", -1), says("positive"));
  CHECK_THROWS_WITH(cs::Constraints<2>(disc, {{.face = {0, cs::Side::upper}}}),
                    says("matches no surface"));
}
