#include "cutspline/io/vtu.hpp"

#include <filesystem>
#include <stdexcept>

#include "support/scratch_folder.hpp"
#include "support/surfaces.hpp"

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

TEST_CASE("a field's name must be UTF-8, which is what VTK reads") {
  const auto domain = cs::uncut(cs::uniform_space<2, 1>({{0, 0}, {1, 1}}, {1, 1}));
  const ScratchFolder folder;
  const auto write = [&](const char* name) {
    cs::write_vtu(folder.path / "u.vtu", domain, {{name, [](const cs::Point<2>&) { return 1.0; }}});
  };
  // Latin-1, a cut sequence, an overlong one, a surrogate, a code past the last, and U+FFFF.
  for (const char* name : {"T \xB0", "T \xE2\x82", "T \xC0\xAF", "T \xED\xA0\x80",
                           "T \xF4\x90\x80\x80", "T \xEF\xBF\xBF"}) {
    CHECK_THROWS_WITH(write(name), says("named 'T ?") && says("UTF-8"));
  }
  CHECK(std::filesystem::is_empty(folder.path));
  write("σ in °€𝜎");
  CHECK_THAT(read_text(folder.path / "u.vtu"), says("Name=\"σ in °€𝜎\""));
}
