#include "cutspline/io/vtu.hpp"

#include <filesystem>
#include <stdexcept>

#include "surface/measure.hpp"

TEST_CASE("a VTU file that cannot be finished leaves nothing behind") {
  const auto domain = cs::immerse(cs::uniform_space<3, 1>({{0, 0, 0}, {1, 1, 1}}, {2, 2, 2}),
                                  cs::TriangleSurface(solids::sphere({0.5, 0.5, 0.5}, 0.4, 2)));
  const ScratchFolder folder;
  const std::filesystem::path path = folder.path / "ball.vtu";
  const auto one = [](const cs::Point<3>&) { return 1.0; };
  const auto broken = [](const cs::Point<3>&) -> double { throw std::domain_error("no value"); };
  CHECK_THROWS_AS(cs::write_vtu(path, domain, {{"broken", broken}}), std::domain_error);
  CHECK_THROWS_WITH(cs::write_vtu(path, domain, {{"u", one}, {"u", one}}), says("two fields"));
  CHECK_THROWS_WITH(cs::write_vtu(path, domain, {{"", one}}), says("give it a name"));
  CHECK_THROWS_WITH(cs::write_vtu(path, domain, {}, {.subdivisions = -1}), says("is -1"));
  CHECK_THROWS_AS(cs::write_vtu(folder.path / "absent" / "ball.vtu", domain), cs::FileError);
  CHECK(std::filesystem::is_empty(folder.path));
}
