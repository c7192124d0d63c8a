// A program of its own: a specialisation holds for all of one. The test own_kernels then looks at
// which kernels it was given.
#include "cutspline/cutspline.hpp"
#include "support/catch.hpp"

namespace cs = cutspline;

namespace {
int placements = 0;
}

template <>
struct cutspline::DefaultAssembly<2, 4> {
  [[nodiscard]] Placement<2> place(const Domain<2>& domain) const {
    ++placements;
    return gauss_placement(domain);
  }
};

TEST_CASE("a user's default is taken for its dimension and degree, and for no other") {
  const cs::Box<2> box{{0, 0}, {1, 1}};
  const auto form = cs::mass<2>([](const cs::Point<2>& x) { return 1 + x[0] * x[1]; });
  const auto quartic = cs::uncut(cs::uniform_space<2, 4>(box, {8, 8}));
  CHECK(cs::Assembler<2>(quartic).statistics().gauss_cells == 64);
  CHECK(std::abs(cs::assemble(quartic, form).sum() - 1.25) < 1e-13);
  CHECK(cs::matrix_free(quartic, form).rows() == 144);
  CHECK(cs::solve(quartic, form + cs::source<2>(1.0)).report().symmetric);
  CHECK(placements == 4);

  const auto cubic = cs::uncut(cs::uniform_space<2, 3>(box, {8, 8}));
  CHECK(cs::Assembler<2>(cubic).statistics().wq_functions == 121);
  CHECK(placements == 4);
}
