#include "cutspline/io/stl.hpp"
#include "cutspline/io/stl_parser.hpp"

#include <algorithm>
#include <cctype>
#include <fstream>
#include <locale>
#include <string>
#include <string_view>

#include "support/scratch_folder.hpp"
#include "support/surfaces.hpp"

namespace {

const std::string corner_text =
    "solid corner\n"
    "facet normal 0 0 -1\nouter loop\nvertex 0 0 0\nvertex 0 2 0\nvertex 1.5 0 "
    "0\nendloop\nendfacet\n"
    "facet normal 0 -1 0\nouter loop\nvertex 0 0 0\nvertex 1.5 0 0\nvertex 0 0 "
    "4\nendloop\nendfacet\n"
    "facet normal -1 0 0\nouter loop\nvertex 0 0 0\nvertex 0 0 4\nvertex 0 2 0\nendloop\nendfacet\n"
    "facet normal 0 0 0\nouter loop\nvertex 1.5 0 0\nvertex 0 2 0\nvertex 0 0 "
    "4\nendloop\nendfacet\n"
    "endsolid corner\n";

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

cs::TriangleSurface read_bytes(const std::string& bytes) {
  const ScratchFolder folder;
  std::ofstream(folder.path / "part.stl", std::ios::binary) << bytes;
  return cs::read_stl(folder.path / "part.stl");
}

/// Laid out by hand, from the bit patterns of 0, 1.5, 2 and 4.
std::string corner_binary(std::string title) {
  title.resize(80, ' ');
  std::string bytes = title + std::string("\4\0\0\0", 4);
  for (const std::string_view corners : {"oyx", "oxz", "ozy", "xyz"}) {
    bytes.append(12, '\xFF');
    for (const char corner : corners) {
      for (int d = 0; d < 3; ++d) {
        const std::array<std::string, 3> high{"\xC0\x3F", std::string("\0\x40", 2), "\x80\x40"};
        bytes += std::string(2, '\0') + (corner == "xyz"[d] ? high[d] : std::string(2, '\0'));
      }
    }
    bytes += "\x12\x34";
  }
  return bytes;
}

void check_is_corner(const std::string& bytes) {
  CAPTURE(bytes.substr(0, 60));
  const cs::TriangleSurface surface = read_bytes(bytes);
  CHECK(surface.warnings().empty());
  CHECK(surface.bounds().upper == cs::Point<3>(1.5, 2, 4));
  CHECK(relative_error(measure(surface, 1).volume, 2) < 1e-14);
}

}  // namespace

TEST_CASE("text STL is read in any spelling") {
  check_is_corner(corner_text);
  const std::vector<std::pair<std::string, std::string>> changes{
      {"\n", "\r\n"},
      {"\n", "\r"},
      {"\n", " "},
      {"\n", " \n\n\t"},
      {" ", "\t "},
      {" ", "\xC2\xA0"},
      {"1.5", "+15.0E-001"},
      {"1.5", ".15d1"},
      {"1.5", "1,5"},
      {" 4", " 4."},
      {" corner", ""},
      {"corner", "a facet of Tr\xE4ger 2"},
      {"end", "end "},
      {"outer ", "outer"},
      {"normal 0 0 0", "normal -nan(ind) 1.#QNAN inf"},
      {"normal 0 0 0", ""},
      {"endfacet\nfacet", "endfacet\nendsolid\nsolid next\nfacet"}};
  for (const auto& [from, to] : changes) check_is_corner(replaced(corner_text, from, to));

  std::string upper = corner_text;
  for (char& c : upper) c = static_cast<char>(std::toupper(c));
  check_is_corner(upper);
  check_is_corner("\xEF\xBB\xBF" + corner_text + "\x1A");
  std::string little = "\xFF\xFE";
  std::string big = "\xFE\xFF";
  for (const char c : corner_text) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  check_is_corner(little);
  check_is_corner(big);
}

TEST_CASE("binary STL is read whatever its title says") {
  check_is_corner(corner_binary("made by hand"));
  check_is_corner(corner_binary("solid part\nfacet normal 0 0 1\n"));
  check_is_corner(corner_binary("solid part") + "\r\n");
  check_is_corner(corner_binary(std::string(80, '\0')));
}

TEST_CASE("every truncation of a file is an error") {
  for (const std::string& whole :
       {corner_binary("solid part"), replaced(corner_text, " corner\n", "\n")}) {
    for (std::size_t size = 0; size + 1 < whole.size(); ++size) {
      CHECK_THROWS_AS(cs::detail::stl::parse(whole.substr(0, size)), cs::FileError);
    }
  }
}

TEST_CASE("a bad file is refused with its name and the line or offset") {
  CHECK_THROWS_WITH(read_bytes(corner_text.substr(0, 100)), says("part.stl") && says("truncated"));
  for (const char* bad : {"nan", "-inf", "1e999", "1.5mm", "1,500.0", "+-1"}) {
    CHECK_THROWS_WITH(read_bytes(replaced(replaced(corner_text, "1.5", bad), "\n", "\r\n")),
                      says("line 6 has '" + std::string(bad) + "'"));
  }
  CHECK_THROWS_WITH(read_bytes(replaced(corner_text, "endloop", "vertex 1 1 1\nendloop")),
                    says("line 7 has 'vertex' where 'endloop'"));
  CHECK_THROWS_WITH(read_bytes("ISO-10303-21;\n"), says("line 1"));

  const std::string binary = corner_binary("solid part");
  CHECK_THROWS_WITH(read_bytes(std::string(binary).replace(80, 4, "\xFF\xFF\xFF\xFF")),
                    says("byte 80 announces 4294967295 triangles"));
  CHECK_THROWS_WITH(read_bytes(std::string(binary).replace(80, 1, "\3")), says("announces 3"));
  CHECK_THROWS_WITH(read_bytes(std::string(binary).replace(150, 4, "\xFF\xFF\xFF\x7F")),
                    says("byte 150, in triangle 1, is nan"));

  const ScratchFolder folder;
  CHECK_THROWS_WITH(cs::read_stl(folder.path), says("directory"));
  CHECK_THROWS_AS(cs::read_stl(folder.path / "absent.stl"), cs::FileError);
  CHECK_THROWS_WITH(read_bytes("solid\nendsolid\n"), says("part.stl") && says("no triangles"));
}

TEST_CASE("written files read back, whatever the global locale") {
  struct DecimalComma : std::numpunct<char> {
    [[nodiscard]] char do_decimal_point() const override { return ','; }
    [[nodiscard]] std::string do_grouping() const override { return "\1"; }
  };
  const cs::TriangleSurface ball(solids::sphere({0.1, -20, 3e-3}, 1.7, 3));
  const ScratchFolder folder;
  const std::locale before = std::locale::global({std::locale::classic(), new DecimalComma});
  cs::write_stl(folder.path / "text.stl", ball, cs::StlFormat::text);
  cs::write_stl(folder.path / "binary.stl", ball);
  const cs::TriangleSurface text = cs::read_stl(folder.path / "text.stl");
  const cs::TriangleSurface binary = cs::read_stl(folder.path / "binary.stl");
  std::locale::global(before);
  CHECK(std::filesystem::file_size(folder.path / "binary.stl") == 84 + 50 * 108);
  for (cs::Index t = 0; t < 108; ++t) {
    CHECK(text.triangle(t) == ball.triangle(t));
    CHECK((binary.triangle(t)[1] - ball.triangle(t)[1]).norm() < 2e-6);
  }
  CHECK_THROWS_AS(cs::write_stl(folder.path / "absent" / "ball.stl", ball), cs::FileError);
}

TEST_CASE("a named solid is a patch, and an open one may only mark a closed one", "[stl]") {
  const auto solid = [](const std::string& name, const std::string& height) {
    return replaced("solid " + name +
                        "\nfacet normal 0 0 0\nouter loop\nvertex 0.1 0.1 Z\nvertex 0.6 0.1 Z\n"
                        "vertex 0.1 0.5 Z\nendloop\nendfacet\nendsolid\n",
                    "Z", height);
  };
  const ScratchFolder folder;
  const std::filesystem::path path = folder.path / "marked.stl";
  std::ofstream(path) << corner_text << solid("load  pad", "0");
  CHECK(relative_error(cs::read_stl_patch(path, "load pad").area(), 0.1) < 1e-14);
  CHECK(relative_error(measure(cs::read_stl(path)).volume, 2) < 1e-12);
  CHECK(relative_error(cs::read_stl_patch(path).area() - cs::read_stl_patch(path, "corner").area(),
                       0.1) < 1e-12);
  CHECK_THROWS_WITH(cs::read_stl_patch(path, "pad"), says("'corner', 'load pad'"));
  CHECK_THROWS_WITH(read_bytes(corner_text + solid("fin", "-0.1")), says("is open"));
  std::ofstream(path, std::ios::binary) << corner_binary("corner");
  CHECK_THROWS_WITH(cs::read_stl_patch(path, "corner"), says("binary"));
}
