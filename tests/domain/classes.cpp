#include "cutspline/domain/domain_data.hpp"
#include "cutspline/domain/regions.hpp"
#include "support/library.hpp"

TEST_CASE("cells and functions are classed by the distances of their corners", "[domain]") {
  // The circle passes through the vertices (3, 4) and (4, 3), and touches at (5, 0) and (0, 5).
  const int degree = 2;
  const auto domain =
      cs::immerse(cs::uniform_space<2>({{0, 0}, {8, 8}}, {8, 8}, degree), !cs::ball<2>({0, 0}, 5));
  for (cs::Index j = 0; j < 8; ++j) {
    for (cs::Index i = 0; i < 8; ++i) {
      const cs::CellKind expected = i * i + j * j >= 25 ? cs::CellKind::interior
                                    : (i + 1) * (i + 1) + (j + 1) * (j + 1) <= 25
                                        ? cs::CellKind::exterior
                                        : cs::CellKind::cut;
      CHECK(domain.cell_kind({i, j}) == expected);
    }
  }
  cs::Index next = 0;
  for (cs::Index j = 0; j < 8 + degree; ++j) {
    for (cs::Index i = 0; i < 8 + degree; ++i) {
      const bool active = (i + 1) * (i + 1) + (j + 1) * (j + 1) > 25;
      CHECK(domain.function_number({i, j}) == (active ? next : -1));
      if (active) CHECK(domain.function(next++) == cs::MultiIndex<2>{i, j});
    }
  }
  CHECK(domain.function_count() == next);
}

TEST_CASE("a placement gives each pair of a function and an uncut cell to one region", "[domain]") {
  namespace detail = cs::detail;
  Random random(4);
  for (int trial = 0; trial < 30; ++trial) {
    const auto [domain, description] = random_domain<2>(random, 14, 4);
    CAPTURE(trial, description);
    const detail::Topology& topology = cs::detail::data_of(domain).topology;
    const auto placed = trial % 3 == 0 ? cs::individual_placement(domain)
                                       : cs::global_placement(domain, 1 + trial % 5);
    const detail::Regions& placement = *detail::data_of(placed).regions;
    int mistakes = 0;
    for (cs::Index number = 0; number < topology.size(); ++number) {
      const detail::Index3 function = topology.function_at(number);
      detail::List<cs::Index> pieces;
      topology.list_pieces_of(number, pieces);
      for (const cs::Index piece : pieces) {
        const cs::Index cell = topology.pieces.cell_of(piece);
        int owners = 0;
        for (const auto* regions : {&placement.wq, &placement.dwq, &placement.gauss}) {
          for (const detail::Region& region : *regions) {
            const bool has_pair =
                region.cells.has(topology.cell_at(cell)) && region.tests.has(function);
            owners += has_pair && topology.number(function, region.chart) == number ? 1 : 0;
          }
        }
        mistakes += owners == (topology.is_full(cell) ? 1 : 0) ? 0 : 1;
      }
    }
    CHECK(mistakes == 0);
  }
}

TEST_CASE("the box partition takes the shift with the fewest Gauss cells", "[domain]") {
  const auto gauss_cells = [](double wall, cs::Index width) {
    const auto domain = cs::immerse(cs::uniform_space<2>({{0, 0}, {10, 7}}, {10, 7}, 2),
                                    cs::half_space<2>({wall, 0}, {-1, 0}));
    return cs::Assembler<2>(domain, cs::RowGlobalAssembly{.box_width = width})
        .statistics()
        .gauss_cells;
  };
  // Some shift always puts a face of the boxes right behind a straight line of cut cells.
  for (const double wall : {0.5, 1.5, 2.5, 3.5}) CHECK(gauss_cells(wall, 3) == 0);

  // One cut cell spoils its whole box, wherever that lies.
  const auto pierced = cs::immerse(cs::uniform_space<2>({{0, 0}, {11, 11}}, {11, 11}, 2),
                                   !cs::ball<2>({5.5, 5.5}, 0.3));
  CHECK(cs::Assembler<2>(pierced).statistics().gauss_cells == 8);
  CHECK_THROWS_WITH(gauss_cells(0.5, 0), says("box width"));
}

TEST_CASE("bad domains are refused with the cause", "[domain]") {
  const auto space = unit_space<2>(2, 4);
  CHECK_THROWS_WITH(cs::immerse(space, cs::ball<2>({5, 5}, 1)), says("the domain is empty"));
  CHECK_THROWS_WITH(cs::uncut(space, {.tolerance = 0}), says("tolerance"));
  CHECK_THROWS_WITH(cs::uncut(space).cell_kind({4, 0}), says("outside"));

  const auto sheared = [](const cs::Point<2>& x) { return cs::Point<2>(x[0] + x[1], x[1]); };
  const auto transposed = [](const cs::Point<2>&) { return cs::Matrix<2>{{1, 0}, {1, 1}}; };
  CHECK_THROWS_WITH(cs::uncut(space, {.map = {sheared, {}}}), says("no jacobian"));
  CHECK_THROWS_WITH(cs::uncut(space, {.map = {sheared, transposed}}), says("map's jacobian"));
}

TEST_CASE("a map is checked without a full cell, and only in the material", "[domain]") {
  const double thickness = GENERATE(0.05, 1e-6);
  const auto wall = cs::ball<2>({0, 0}, 0.7 + thickness) - cs::ball<2>({0, 0}, 0.7);
  const auto sheared = [&](const cs::Point<2>& x) {
    if (!wall.contains(x)) throw std::logic_error("the map was asked in the void");
    return cs::Point<2>(2 * x[0] + x[1], x[1]);
  };
  const auto with = [&](const cs::Matrix<2>& jacobian) {
    const auto constant = [jacobian](const cs::Point<2>&) { return jacobian; };
    return cs::immerse(unit_space<2>(2, 4), wall, {.map = {sheared, constant}});
  };
  const auto domain = with(cs::Matrix<2>{{2, 1}, {0, 1}});
  REQUIRE(domain.cell_count(cs::CellKind::interior) == 0);
  CHECK(std::abs(cs::material_volume(domain) / (pi / 2 * thickness * (1.4 + thickness)) - 1) <
        1e-8);
  CHECK_THROWS_WITH(with(cs::Matrix<2>{{2, 0}, {1, 1}}), says("column 0 of the map's jacobian"));
  CHECK_THROWS_WITH(with(cs::Matrix<2>{{2, 1}, {0, 1.01}}), says("column 1 of the map's jacobian"));
}
