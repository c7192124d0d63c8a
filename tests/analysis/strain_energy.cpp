#include "support/gaps.hpp"
#include "support/library.hpp"

namespace {

/// A material that is given by callables takes the loop over points, which shares no moment.
template <int Dim>
void check_energy_against_points(Random& random, const cs::Domain<Dim>& domain) {
  const cs::IsotropicMaterial<Dim> constant{.young = 7, .poisson = 0.3};
  const cs::IsotropicMaterial<Dim> called{.young = [](const cs::Point<Dim>&) { return 7.0; },
                                          .poisson = 0.3};
  const cs::Field<Dim, Dim> u(domain, random_vector(random, Dim * domain.function_count()));
  const double expected = cs::strain_energy(called, u);
  CHECK(std::abs(cs::strain_energy(constant, u) / expected - 1) < 1e-11);
  // Assembly leaves some moments with the domain.
  static_cast<void>(cs::assemble(domain, cs::elasticity<Dim>(constant)));
  CHECK(std::abs(cs::strain_energy(constant, u) / expected - 1) < 1e-11);
}

}  // namespace

TEST_CASE("the strain energy of a uniform stretch meets its closed form", "[analysis]") {
  const cs::IsotropicMaterial<2> material{.young = 8, .poisson = 0.25, .plane = cs::Plane::stress};
  const auto u = cs::project<2>(notched_box<2>(2, 6), [](const cs::Point<2>& x) {
    return cs::Vector<2>(x[0] - x[1], x[0] - 0.25 * x[1]);  // with a rotation, which costs nothing
  });
  CHECK(std::abs(cs::strain_energy(material, u) - 4 * (1 - pi / 4 * 0.43 * 0.43)) < 1e-8);
}

TEST_CASE("the strain energy from moments equals that from points", "[analysis]") {
  Random random(5);
  for (const int degree : {1, 2, 3, 5, 8}) {
    check_energy_against_points(random, notched_box<2>(degree, 5));
    const cs::Space<2> space = gaps::random_space<2>(random, degree, 3, 5);
    const auto pair = gaps::random_pair(random, space, gaps::Kind::rounds, 0.1);
    check_energy_against_points(random, cs::immerse(space, pair.geometries[2]));
  }
  const cs::Space<3> mixed({cs::Basis::uniform(1, 0, 1, 4), cs::Basis::uniform(3, 0, 1, 3),
                            cs::Basis::uniform(2, 0, 1, 3)});
  const auto pair = gaps::random_pair(random, mixed, gaps::Kind::triangles, 0.1);
  check_energy_against_points(random, cs::immerse(mixed, pair.geometries[2]));
  const cs::TriangleSurface ball(solids::sphere({0.5, 0.5, 0.5}, 0.45, 4));
  check_energy_against_points(random, cs::immerse(unit_space<3>(2, 4), ball));
}

TEST_CASE("a large translation costs the strain energy few digits", "[analysis]") {
  Random random(6);
  const auto domain = notched_box<2>(3, 6);
  const cs::IsotropicMaterial<2> material{.young = 1, .poisson = 0.3};
  const Eigen::VectorXd x = random_vector(random, 2 * domain.function_count());
  const double energy = cs::strain_energy(material, cs::Field<2, 2>(domain, x));
  const cs::Field<2, 2> moved(domain, x.array() + 1e7);
  CHECK(std::abs(cs::strain_energy(material, moved) / energy - 1) < 1e-7);
}
