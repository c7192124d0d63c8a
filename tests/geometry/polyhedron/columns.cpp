#include <algorithm>
#include <cmath>
#include <random>
#include <set>
#include <vector>

#include "cutspline/assembly/column_moments.hpp"
#include "cutspline/assembly/moments.hpp"
#include "cutspline/geometry/polyhedron/cut_grid.hpp"
#include "cutspline/geometry/polyhedron/repair.hpp"
#include "support/surfaces.hpp"

namespace column_tests {

using namespace cs::detail;
using namespace cs::detail::polyhedron;

/// A ring around the z axis.
Soup torus(double large, double small, int parts) {
  const auto at = [&](int i, int j) {
    const double around = 2 * std::numbers::pi * (i % (2 * parts)) / (2 * parts);
    const double across = 2 * std::numbers::pi * (j % parts) / parts;
    const double radius = large + small * std::cos(across);
    return cs::Point<3>(radius * std::cos(around), radius * std::sin(around),
                        small * std::sin(across));
  };
  Soup soup;
  for (int k = 0; k < 2 * parts * parts; ++k) {
    const int i = k / parts;
    const int j = k % parts;
    soup.push_back({at(i, j), at(i + 1, j), at(i + 1, j + 1)});
    soup.push_back({at(i, j), at(i + 1, j + 1), at(i, j + 1)});
  }
  return soup;
}

/// Bulk, thin walls, narrow gaps and flat faces, within the cube from -1 to 1.
Soup body(int kind) {
  const auto ball = [](double radius) { return solids::sphere({0, 0, 0}, radius, 7); };
  if (kind == 0) return ball(0.9);
  if (kind == 1) return torus(0.55, 0.4, 16);
  if (kind == 2)
    return solids::joined(solids::joined(ball(0.9), solids::reversed(ball(0.85))), ball(0.6));
  return solids::joined(solids::block({-0.5, -0.5, -0.5}, {0.5, 0.5, -0.125}, 12),
                        solids::block({-0.5, -0.5, 0.125}, {0.5, 0.5, 0.5}, 9));
}

/// Even trials leave the body's corners on grid planes, and odd ones turn and move it.
struct Trial {
  Trial(int number, int degree) : inverted(number / 2 % 2 == 1) {
    std::mt19937 random(number);
    const Eigen::AngleAxisd turn(number % 2, random_point(random, -1, 1).normalized());
    const cs::Point<3> shift = (number % 2) * random_point(random, -0.08, 0.08);
    Mesh given;
    for (const auto& corners : body(number / 4 % 4)) {
      const auto first = static_cast<int>(given.vertices.size());
      for (const cs::Point<3>& x : corners)
        given.vertices.push_back(to_triple<3>(turn * x + shift));
      given.triangles.push_back({first, first + 1, first + 2});
    }
    static_cast<void>(repair(given, {}));
    mesh = share<const Mesh>(std::move(given));
    const auto cells = [&] { return static_cast<cs::Index>(2 + random() % 3); };
    grid = uniform_grid<3>({{-1, -1, -1}, {1, 1, 1}}, {cells(), cells(), cells()});
    settings = {degree, 1e-30, true};
    cut = share<PolyhedronGrid>(mesh, inverted, grid, settings);
  }

  /// The rule of one piece, by prisms.
  [[nodiscard]] VolumeRule<3> rule_of(cs::Index cell, int piece) const {
    const CellPieces pieces = cut->pieces(cell, true);
    VolumeRule<3> rule;
    cut->cut_cell(cell)->volume_rule(rule);
    PieceSearch search;
    rule.segments.erase_if([&](const Segment<3>& segment) {
      return pieces.count > 1 && pieces.locator->nearest(middle_of(segment), search).piece != piece;
    });
    return rule;
  }

  /// Calls visit(cell, piece, columns) for the pieces that have columns.
  template <class Visit>
  void for_each_piece(const Visit& visit) const {
    for (cs::Index cell = 0; cell < grid.size(); ++cell) {
      if (cut->states()[cell] != CellState::cut) continue;
      const int count = cut->pieces(cell, false).count;
      for (int piece = 0; piece < count; ++piece) {
        if (const auto columns = cut->cut_cell(cell)->columns(piece, count, 1))
          visit(cell, piece, *columns);
      }
    }
  }

  bool inverted;
  Shared<const Mesh> mesh;
  Grid<3> grid;
  CutSettings settings{};
  Shared<const CutGrid<3>> cut;
};

template <class Field>
Integrand integrand_of(const Field& field) {
  Integrand integrand;
  integrand.add({.field = integrand.fields++});
  integrand.add({});
  integrand.fill_fields = [=](const PointBatch& batch, double* values) {
    for (cs::Index i = 0; i < batch.count; ++i) values[i] = field(gather<3>(batch.position, i));
  };
  return integrand;
}

TEST_CASE("signed columns give each moment of a piece to the tolerance, as prisms do") {
  const bool varies = GENERATE(false, true);
  Integrand integrand;
  integrand.add({});
  if (varies) {
    integrand = integrand_of([](const cs::Point<3>& x) {
      return std::exp(0.1 * x[0] - 0.05 * x[1] * x[1]) + 0.1 * x[2];
    });
  }
  int tried = 0;
  int made = 0;
  for (int number = 0; number < 16; ++number) {
    const int degree = 2 + 2 * ((number + number / 4) % 4);
    const Trial trial(number, degree + (varies ? 4 : 0));
    const Index3 sizes{degree + 1, degree + 1, degree + 1};
    std::vector<double> found(2 * product(sizes));
    std::vector<double> exact(found.size());
    ColumnMoments by_columns;
    MomentIntegrator<3> by_prisms;
    double worst = 0;
    trial.for_each_piece([&](cs::Index cell, int piece, const SignedColumns& columns) {
      const cs::Box<3> box = trial.grid.cell(cell);
      ++tried;
      if (!by_columns.make(columns, box, sizes, integrand, degree, 1e-10, found.data())) return;
      ++made;
      by_prisms.start(box, sizes, integrand, exact.data());
      by_prisms.add_volume(trial.rule_of(cell, piece), degree / 2 + 5);
      for (cs::Index k = 0; k < integrand.slots() * product(sizes); ++k)
        worst = std::max(worst, relative_error(found[k], exact[k]));
    });
    CAPTURE(varies, number);
    CHECK(worst < 1e-10);
  }
  CHECK(made > tried / 4);
}

TEST_CASE("a coefficient is sampled in its own piece only, and one with a jump is not fitted") {
  const int number = GENERATE(range(0, 16));
  const Trial trial(number, 2);
  int strays = 0;
  int fitted = 0;
  trial.for_each_piece([&](cs::Index cell, int piece, const SignedColumns& columns) {
    const CellPieces pieces = trial.cut->pieces(cell, true);
    PieceSearch search;
    for (const Triple& x : columns.samples(100)) {
      const NearestPiece nearest = pieces.locator->nearest(x, search);
      strays += nearest.piece == piece && nearest.distance == 0 ? 0 : 1;
    }
    const double middle = columns.bounds.centre()[number % 3];
    const Integrand jump =
        integrand_of([&](const cs::Point<3>& x) { return x[number % 3] > middle ? 1.001 : 1; });
    std::vector<double> out(54);
    if (ColumnMoments().make(columns, trial.grid.cell(cell), {3, 3, 3}, jump, 2, 1e-3, out.data()))
      ++fitted;
  });
  CHECK(strays == 0);
  CHECK(fitted == 0);
}

TEST_CASE("sheets tell the same pieces and links as the sides of prisms") {
  int divided = 0;
  for (int number = 0; number < 48; ++number) {
    CAPTURE(number);
    const Trial trial(number, 2);
    const GriddedMesh gridded(trial.mesh, trial.inverted, trial.grid, trial.settings);
    std::vector<CellPieces> pieces(trial.grid.size());
    for (cs::Index slot = 0; slot < std::ssize(gridded.cells()); ++slot) {
      const cs::Index cell = gridded.cells()[slot];
      if (cell < 0 || trial.cut->states()[cell] != CellState::cut) continue;
      const Brick box = gridded.cell_box(cell);
      CellFacets facets;
      gridded.clip(slot, Wanted::inner, facets);
      Decomposition whole;
      whole.add(facets.inner, *trial.mesh, box, trial.cut->cut_cell(cell)->volume() / volume(box));
      CHECK(whole.error < 1e-13);
      pieces[cell] = trial.cut->pieces(cell, true);
      const Closeness closeness{trial.mesh->contact, 16 * gridded.snap()};
      CHECK(pieces[cell].count == PrismPieces(whole.prisms, {}, box, closeness).count());
      divided += pieces[cell].count > 1 ? 1 : 0;

      const auto prisms = [&](cs::Index which) -> const PrismPieces& {
        return *static_cast<const PrismLocator&>(*pieces[which].locator).prisms();
      };
      for (int axis = 0; axis < 3; ++axis) {
        cs::MultiIndex<3> index = unflatten(cell, trial.grid.counts());
        if (--index[axis] < 0) continue;
        const cs::Index below = flatten(index, trial.grid.counts());
        if (!pieces[below].locator) continue;
        List<PiecePair> found;
        List<PiecePair> expected;
        trial.cut->find_pairs({axis, {below, cell}, {&pieces[below], &pieces[cell]}}, found);
        prisms(below).find_pairs(prisms(cell), axis, expected);
        CHECK(std::set(found.begin(), found.end()) == std::set(expected.begin(), expected.end()));
      }
    }
  }
  CHECK(divided > 100);
}

}  // namespace column_tests
