#include "support/library.hpp"

TEST_CASE("a fitted grid holds the part, with under half a cell to spare", "[analysis]") {
  Random random(51);
  for (int trial = 0; trial < 200; ++trial) {
    const cs::Point<3> lower = 50 * random_vector(random, 3);
    const cs::Vector<3> sides = (3 * random_vector(random, 3)).array().exp();
    const double size = random.uniform(0.1, 3);
    const auto [box, cells] = cs::fit_grid<3>({lower, lower + sides}, {.cell_size = size});
    for (int d = 0; d < 3; ++d) {
      const double cell = (box.upper[d] - box.lower[d]) / static_cast<double>(cells[d]);
      CHECK(cell < size * (1 + 1e-9));
      for (const double margin : {lower[d] - box.lower[d], box.upper[d] - lower[d] - sides[d]}) {
        CHECK((margin > 0 && margin < 0.511 * cell));
      }
    }
  }
}

TEST_CASE("a grid follows the counts that are given, and refuses nonsense", "[analysis]") {
  const cs::Box<2> box{{0, 0}, {10, 4}};
  const auto exact = cs::fit_grid(box, {.cells_along_longest = 5, .margin = false});
  CHECK(exact.cells == cs::MultiIndex<2>{5, 2});
  CHECK(exact.box.upper == box.upper);
  CHECK(cs::fit_grid(box, {.cells = {3, 7}}).cells == cs::MultiIndex<2>{3, 7});
  CHECK_THROWS_WITH(cs::fit_grid(box, {}), says("exactly one of"));
  CHECK_THROWS_WITH(cs::fit_grid(box, {.cell_size = 1, .cells = {2, 2}}), says("exactly one of"));
  CHECK_THROWS_WITH(cs::fit_grid(box, {.cell_size = not_a_number}), says("the cell size"));
  CHECK_THROWS_WITH(cs::fit_grid(box, {.cells = {2, 0}}), says("at least 1"));
  CHECK_THROWS_WITH(cs::fit_grid<2>({box.upper, box.lower}, {.cell_size = 1}), says("sides"));
  CHECK_THROWS_AS(cs::fit_grid(box, {.cell_size = 1e-6}), cs::TooLarge);
}

TEST_CASE("the cell size for a number of functions gives about that many", "[analysis]") {
  const auto check = []<int Dim>(const cs::Shape<Dim>& shape) {
    const cs::Box<Dim> bounds{-cs::Point<Dim>::Ones(), cs::Point<Dim>::Ones()};
    const double size = cs::cell_size_for<Dim>(shape, bounds, 3, 5000);
    const auto [box, cells] = cs::fit_grid(bounds, {.cell_size = size});
    const auto count = cs::immerse(cs::uniform_space<Dim>(box, cells, 3), shape).function_count();
    CAPTURE(Dim, count);
    CHECK((count > 4500 && count < 7500));
  };
  check(cs::ball<2>({0, 0}, 1));
  check(cs::torus({0, 0, 0}, {0, 0, 1}, 0.8, 0.2));
}
