#include <numeric>
#include <set>

#include "support/library.hpp"

namespace {

/// Weighted quadrature in each run of interior cells along x, one row of cells high.
struct StripAssembly {
  int* calls;

  cs::Placement<2> place(const cs::Domain<2>& domain) const {
    ++*calls;
    std::vector<cs::CellBox<2>> strips;
    for (cs::Index y = 0; y < domain.space().basis(1).cell_count(); ++y) {
      for (cs::Index x = 0; x < domain.space().basis(0).cell_count(); ++x) {
        if (domain.cell_kind({x, y}) != cs::CellKind::interior) continue;
        if (strips.empty() || strips.back().end != cs::MultiIndex<2>{x, y + 1}) {
          strips.push_back({{x, y}, {x, y + 1}});
        }
        ++strips.back().end[0];
      }
    }
    return cs::patch_placement(domain, strips);
  }
};

/// Those on which some function has a further copy, and which no patch can have.
cs::Index interior_cells_with_copies(const cs::Domain<2>& domain) {
  std::set<cs::MultiIndex<2>> cells;
  const cs::Basis& xs = domain.space().basis(0);
  const cs::Basis& ys = domain.space().basis(1);
  for (cs::Index f = domain.function_count() - domain.copy_count(); f < domain.function_count();
       ++f) {
    for (cs::Index y = 0; y < ys.cell_count(); ++y) {
      for (cs::Index x = 0; x < xs.cell_count(); ++x) {
        if (domain.cell_kind({x, y}) != cs::CellKind::interior) continue;
        const cs::Point<2> middle(std::midpoint(xs.breakpoints()[x], xs.breakpoints()[x + 1]),
                                  std::midpoint(ys.breakpoints()[y], ys.breakpoints()[y + 1]));
        if (domain.copy_number(domain.function(f), middle) == f) cells.insert({x, y});
      }
    }
  }
  return std::ssize(cells);
}

template <int Dim, cs::Formation Kind = cs::Formation::rows>
struct GivenPatches {
  static constexpr cs::Formation formation = Kind;
  std::vector<cs::CellBox<Dim>> patches;

  cs::Placement<Dim> place(const cs::Domain<Dim>& domain) const {
    return cs::patch_placement(domain, patches);
  }
};

struct OnAnotherDomain {
  cs::Placement<2> place(const cs::Domain<2>& /*domain*/) const {
    return cs::gauss_placement(notched_box<2>(2, 4));
  }
};

static_assert(cs::AssemblyPolicy<StripAssembly> && cs::AssemblyPolicy<StripAssembly, 2>);
static_assert(!cs::AssemblyPolicy<StripAssembly, 3> && !cs::AssemblyPolicy<int>);

}  // namespace

TEST_CASE("a user's placement gives the point loop's matrix on random domains", "[assembly]") {
  Random random(31);
  const auto form = cs::diffusion<2>([](const cs::Point<2>&) { return 2.0; });
  cs::Index weighted = 0;
  for (int trial = 0; trial < 40; ++trial) {
    const auto [domain, description] = random_domain<2>(random, 12, 6);
    CAPTURE(trial, description);
    int calls = 0;
    cs::Assembler<2> assembler(domain, StripAssembly{&calls});
    const auto reference = cs::assemble<cs::GaussAssembly>(domain, form);
    CHECK(scaled_difference(assembler.assemble(form), reference) < 1e-11);
    CHECK(calls == 1);
    CHECK(assembler.statistics().gauss_cells == interior_cells_with_copies(domain));
    weighted += assembler.statistics().dwq_functions;

    const Eigen::VectorXd x = random_vector(random, reference.rows());
    const Eigen::VectorXd product = cs::matrix_free(domain, form, StripAssembly{&calls}) * x;
    CHECK((product - reference * x).norm() < 1e-11 * product.norm());
  }
  CHECK(weighted > 0);
}

TEST_CASE("a user's patches take weighted rules, and only they", "[assembly]") {
  const auto domain = notched_box<3>(3, 7);
  const std::vector<cs::CellBox<3>> patches{{{4, 0, 0}, {7, 7, 5}}, {{0, 4, 1}, {4, 7, 3}}};
  const auto one = cs::diffusion<3>([](const cs::Point<3>&) { return 1.0; });
  const auto reference = cs::assemble<cs::GaussAssembly>(domain, one);

  cs::Assembler<3> assembler(domain, GivenPatches<3>{patches});
  CHECK(assembler.statistics().gauss_cells ==
        domain.cell_count(cs::CellKind::interior) - (3 * 7 * 5 + 4 * 3 * 2));
  CHECK(scaled_difference(assembler.assemble(one), reference) < 1e-11);
  const GivenPatches<3, cs::Formation::cells> by_cells{patches};
  CHECK(scaled_difference(cs::assemble(domain, one, by_cells), reference) < 1e-11);
}

TEST_CASE("a policy that would give a wrong matrix is refused", "[assembly]") {
  const auto domain = notched_box<2>(2, 8);
  const auto with = [&](const auto& policy) { return cs::assemble(domain, cs::mass<2>(), policy); };
  using Patches = GivenPatches<2>;
  CHECK_THROWS_WITH(with(Patches{{{{0, 0}, {8, 8}}}}), says("holds a cut or exterior cell"));
  CHECK_THROWS_WITH(with(Patches{{{{4, 4}, {9, 8}}}}), says("leaves the grid"));
  CHECK_THROWS_WITH(with(Patches{{{{6, 6}, {6, 8}}}}), says("is empty"));
  CHECK_THROWS_WITH(with(Patches{{{{4, 4}, {7, 7}}, {{6, 6}, {8, 8}}}}), says("overlaps"));
  CHECK_THROWS_WITH(with(GivenPatches<2, cs::Formation::points>{{{{4, 4}, {8, 8}}}}),
                    says("has no weighted rules"));
  CHECK_THROWS_WITH(with(OnAnotherDomain{}), says("another domain"));
}
