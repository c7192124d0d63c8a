// Writes VTU files into a folder, for read_with_vtk.py to open.
#include <filesystem>
#include <iostream>
#include <numeric>

#include "cutspline/forms/volume_forms.hpp"
#include "cutspline/geometry/primitives.hpp"
#include "cutspline/geometry/triangle_surface.hpp"
#include "cutspline/io/vtu.hpp"
#include "cutspline/solve/solve.hpp"
#include "support/solids.hpp"

namespace cs = cutspline;

namespace {

void write_geometries(const std::filesystem::path& folder) {
  const cs::Box<2> square{{0, 0}, {4, 4}};
  const cs::Box<3> cube{{0, 0, 0}, {4, 4, 4}};
  cs::write_vtu(folder / "disc.vtu", cs::ball<2>({2, 2}, 1.5), square, {9, 8}, {8});
  cs::write_vtu(folder / "cavity.vtu", !cs::ball<3>({0, 0, 0}, 2), cube, {7, 6, 5}, {4});
  cs::write_vtu(folder / "wedge.vtu", cs::half_space<3>({3, 0, 0}, {1, 1, 1}), cube, {5, 5, 5});
  cs::write_vtu(folder / "nothing.vtu", cs::ball<3>({9, 9, 9}, 1), cube, {2, 2, 2});

  const cs::TriangleSurface block(solids::block({1, 1, 1}, {3, 2.5, 2}));
  cs::write_vtu(folder / "block.vtu", block, cube, {4, 4, 4});
  cs::write_vtu(folder / "turned_block.vtu", block.rotated(0.6, {1, 2, 3}, {2, 2, 2}), cube,
                {5, 6, 7}, {3});
  cs::write_vtu(folder / "filled_block.vtu", block.rotated(0.6, {1, 2, 3}, {2, 2, 2}), cube,
                {5, 6, 7}, {.interior = true});
  cs::write_vtu(folder / "notched_cube.vtu", !block.translated({2, 0, -1.5}), cube, {5, 4, 3});
}

void write_fields(const std::filesystem::path& folder) {
  const cs::Map<2> stretch{[](const cs::Point<2>& x) { return cs::Point<2>(3 * x[0], x[1]); },
                           [](const cs::Point<2>&) { return cs::Matrix<2>{{3, 0}, {0, 1}}; }};
  const auto plate = cs::immerse(cs::uniform_space<2, 2>({{0, 0}, {1, 1}}, {5, 4}),
                                 cs::half_space<2>({0.9, 0}, {1, 1}), {.map = stretch});
  cs::write_vtu(folder / "mapped.vtu", plate,
                {{"sum <x & \"y\">", [](const auto& x) { return x[0] + x[1]; }},
                 {"vector", [](const cs::Point<2>& x) { return 2 * x; }},
                 {"tensor", [](const auto& x) { return cs::Matrix<2>{{1, x[0]}, {x[1], 4}}; }}});

  const auto wedge = cs::immerse(cs::uniform_space<3, 2>({{0, 0, 0}, {4, 4, 4}}, {4, 4, 4}),
                                 cs::half_space<3>({3, 0, 0}, {1, 1, 1}));
  const std::vector<cs::VtuField<3>> fields{{"position", [](const cs::Point<3>& x) { return x; }}};
  std::vector<cs::Index> cells(64);
  std::iota(cells.begin(), cells.end(), 0);
  cs::detail::write_vtu_piece(folder / "piece_0.vtu", wedge, std::span(cells).first(5), fields);
  cs::detail::write_vtu_piece(folder / "piece_1.vtu", wedge, std::span(cells).subspan(5), fields);
  cs::detail::write_vtu_piece(folder / "piece_2.vtu", wedge, {}, fields);
  cs::detail::write_pvtu(folder / "pieces.pvtu", {"piece_0.vtu", "piece_1.vtu", "piece_2.vtu"},
                         fields);
}

/// A field that is 0 below a gap and 1 above it.
template <int Dim>
void write_gap(const std::filesystem::path& path, const cs::Geometry<Dim>& geometry,
               const cs::Point<Dim>& normal) {
  cs::MultiIndex<Dim> cells;
  cells.fill(5);
  const auto domain = cs::immerse(
      cs::uniform_space<Dim>({-cs::Point<Dim>::Ones(), cs::Point<Dim>::Ones()}, cells, 2),
      geometry);
  const auto side = [&](const cs::Point<Dim>& x) { return normal.dot(x) > 0.01 ? 1.0 : 0.0; };
  cs::write_vtu(path, domain, {{"side", cs::project(domain, side)}});
}

void write_gaps(const std::filesystem::path& folder) {
  const cs::Point<3> normal(0.3, 0.2, 1);
  const auto slit = [&](const cs::Point<3>& x) { return 1e-6 - std::pow(normal.dot(x) - 0.01, 2); };
  write_gap<3>(folder / "gap_callable.vtu", cs::level_set<3>(slit), normal);
  const cs::Point<2> up(0.3, 1);
  write_gap<2>(folder / "gap_shapes.vtu",
               cs::half_space<2>({0, 0.01 - 1e-8}, up) | cs::half_space<2>({0, 0.01 + 1e-8}, -up),
               up);
  write_gap<2>(folder / "gap_corner.vtu",
               cs::cuboid<2>({-1, -1}, {0.2, 0.01}) | cs::cuboid<2>({0.2, 0.01}, {1, 1}), {0, 1});
  write_gap<3>(
      folder / "gap_surface.vtu",
      cs::TriangleSurface(solids::joined(solids::block({-0.9, -0.9, -0.9}, {0.9, 0.9, 0.009}),
                                         solids::block({-0.9, -0.9, 0.011}, {0.9, 0.9, 0.9}))),
      {0, 0, 1});
}

/// The floor of a block, a disc on its roof, and a smaller one inside that.
void write_selections(const std::filesystem::path& folder) {
  const auto write = [&](const char* name, const cs::Geometry<3>& block, cs::VtuOptions options) {
    const auto domain =
        cs::immerse(cs::uniform_space<3>({{0, 0, 1}, {4, 4, 4}}, {3, 3, 2}, 2), block);
    cs::write_vtu(folder / name, domain, {{"x", [](const auto& x) { return x[0]; }}}, options,
                  {cs::select_face(domain, {2, 2, 1}),
                   cs::select_surface(domain, cs::ball<3>({1.4, 1.6, 2}, 0.01)),
                   cs::select_surface(domain, cs::ball<3>({1.4, 1.6, 2}, 0.3))});
  };
  const cs::TriangleSurface block(solids::block({1, 1, 1}, {3, 2.5, 2}));
  write("selected_surface.vtu", block, {});
  write("selected_filled.vtu", block, {.interior = true});
  write("selected_shape.vtu", cs::cuboid<3>({1, 1, 1}, {3, 2.5, 2}), {});
  const auto disc =
      cs::immerse(cs::uniform_space<2>({{0, 0}, {4, 4}}, {5, 5}, 2), cs::ball<2>({2, 2}, 1.5));
  cs::write_vtu(folder / "selected_arc.vtu", disc, {}, {},
                {cs::select_surface(disc, cs::half_space<2>({2, 2}, {1, 3}))});
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: write_samples FOLDER\n";
    return 2;
  }
  write_geometries(argv[1]);
  write_fields(argv[1]);
  write_gaps(argv[1]);
  write_selections(argv[1]);
}
