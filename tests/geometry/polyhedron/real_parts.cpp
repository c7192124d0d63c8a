#include <filesystem>
#include <tuple>

#include "cutspline/fields/integrate.hpp"
#include "cutspline/io/stl.hpp"
#include "support/surfaces.hpp"

// The build defines this where Open CASCADE's samples are installed (Debian: occt-misc).
#ifdef CUTSPLINE_CAD_SAMPLES

namespace {

cs::TriangleSurface sample(const char* name) {
  return cs::read_stl(std::filesystem::path(CUTSPLINE_CAD_SAMPLES) / name);
}

}  // namespace

TEST_CASE("closed CAD parts give the volume and area of their triangles") {
  for (const auto& [name, volume, area] :
       {std::tuple("shape.stl", 328752.587861, 92947.4178162),
        std::tuple("sh1.stl", 165636.944882, 32861.5590733),
        std::tuple("TR12J_OCC.stl", 8714532.24575, 1459179.35931)}) {
    CAPTURE(name);
    const cs::TriangleSurface part = sample(name);
    CHECK(part.warnings().empty());
    check_measures(part, volume, area, 1e-11);
    CHECK(relative_error(measure(part, 23).boundary_area, area) < 1e-11);
    CHECK(relative_error(cs::mass_properties(part, part.bounds(), {16, 9, 20}).volume, volume) <
          1e-11);
  }
}

TEST_CASE("CAD parts with small faults are repaired with a warning") {
  const cs::TriangleSurface housing = sample("TR12J_OCC64K.stl");
  CHECK_THAT(warnings_of(housing), says("6 open edges"));
  CHECK(relative_error(measure(housing, 20).volume, 8.72e6) < 1e-3);
  const cs::TriangleSurface propeller = sample("propeller.stl");
  CHECK_THAT(warnings_of(propeller), says("4 of 7374 triangles"));
  CHECK(relative_error(measure(propeller, 20).volume, 1.95e6) < 3e-3);
}

TEST_CASE("a CAD assembly has one volume on any grid, and a closed boundary") {
  const cs::TriangleSurface motor = sample("motor.stl");
  const cs::MassProperties<3> found = measure(motor, 7);
  CHECK(found.accuracy.cells.empty());
  check_measures(motor, found.volume, found.boundary_area, 1e-5);
  const auto [lower, upper] = motor.bounds();
  const auto domain = cs::immerse(
      cs::uniform_space<3>({lower.array() - 1, upper.array() + 1}, {9, 9, 9}, 1), motor);
  const double flux =
      cs::integrate(domain, cs::immersed_boundary,
                    [](const cs::Point<3>& x, const cs::Vector<3>& n) { return x.dot(n); });
  CHECK(relative_error(flux / 3, found.volume) < 1e-5);
}

TEST_CASE("a CAD file that bounds no solid is refused") {
  CHECK_THROWS_WITH(sample("head.stl"), says("the surface is open"));
}

#endif
