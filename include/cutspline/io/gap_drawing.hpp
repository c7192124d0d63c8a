#pragma once

#include <algorithm>
#include <array>

#include "cutspline/domain/point_location.hpp"
#include "cutspline/geometry/drawing.hpp"

namespace cutspline::detail {

/// Keeps each cell of a picture on one side of any gap, so that a displacement opens the gap. A gap
/// may be too narrow for the picture's lattice to find, and two bodies may share a corner.
template <int Dim>
class GapDrawing final : public DrawingAid<Dim> {
 public:
  explicit GapDrawing(const DomainData<Dim>& domain)
      : domain_(domain), topology_(domain.topology) {}

  void divide(Index cell, SimplexMesh<Dim>& mesh) const override {
    if (topology_.pieces.count_in(cell) == 1) return;
    Divider divider{domain_.locator(cell), mesh};
    for (const Point<Dim>& x : mesh.points) divider.pieces.push_back(divider.piece_at(x));
    for (const Simplex& simplex : std::exchange(mesh.simplices, {})) divider.add(simplex);
  }

  void settle(Index cell, std::span<Point<Dim>> corners) const override {
    const IndexBox<3> near =
        intersect(box_around(topology_.cell_at(cell), 1), whole_box(topology_.cell_counts));
    if (topology_.copies.split_in(topology_.functions_on(near)) == 0) return;
    Point<Dim> middle = Point<Dim>::Zero();
    for (const Point<Dim>& x : corners) middle += x / static_cast<double>(corners.size());
    const Index own = piece_at(domain_, middle);
    for (Point<Dim>& x : corners) {
      for (double step = 1e-9; step < 1 && !agree(own, piece_at(domain_, x)); step *= 10)
        x += step * (middle - x);
      if (!agree(own, piece_at(domain_, x))) x = middle;
    }
  }

 private:
  using Simplex = std::array<Index, Dim + 1>;

  /// Splits simplices where the nearest piece changes, which is along the middle of a gap.
  struct Divider {
    const PieceLocator& locator;
    SimplexMesh<Dim>& mesh;
    List<int> pieces = {};  // by point; -1 in a gap
    KeyTable edges{2};
    List<Index> crossings = {};  // by edge
    PieceSearch search = {};

    int piece_at(const Point<Dim>& x) { return locator.nearest(to_triple(x), search).piece; }

    Index crossing(Index from, Index to) {
      const Index edge = edges.number(key_of(from, to).data());
      if (edge < std::ssize(crossings)) return crossings[edge];
      std::array<Point<Dim>, 2> ends{mesh.points[from], mesh.points[to]};
      for (int step = 0; step < 40; ++step) {
        const Point<Dim> middle = (ends[0] + ends[1]) / 2;
        ends[piece_at(middle) == pieces[from] ? 0 : 1] = middle;
      }
      crossings.push_back(std::ssize(mesh.points));
      mesh.points.push_back(ends[0]);
      pieces.push_back(-1);
      return crossings.back();
    }

    /// Neighbours split their shared face alike, since each takes its lowest edge first.
    void add(const Simplex& simplex) {
      std::array<Index, 4> lowest{std::ssize(mesh.points)};
      for (int i = 0; i <= Dim; ++i) {
        for (int j = 0; j <= Dim; ++j) {
          const int a = pieces[simplex[i]];
          if (a >= 0 && a < pieces[simplex[j]])
            lowest = std::min(lowest, {simplex[i], simplex[j], i, j});
        }
      }
      if (lowest[0] == std::ssize(mesh.points)) return mesh.simplices.push_back(simplex);
      const Index vertex = crossing(lowest[0], lowest[1]);
      for (const Index replaced : {lowest[2], lowest[3]}) {
        Simplex part = simplex;
        part[replaced] = vertex;
        add(part);
      }
    }
  };

  /// Whether two pieces of one cell, or of neighbours, have the same copies of their common
  /// functions.
  [[nodiscard]] bool agree(Index a, Index b) const {
    if (topology_.chart_of(a) == topology_.chart_of(b)) return true;
    const auto functions = [&](Index piece) {
      return topology_.functions_on(topology_.cell_at(topology_.pieces.cell_of(piece)));
    };
    bool same = true;
    for_each_index(intersect(functions(a), functions(b)), [&](const Index3& function) {
      same = same && topology_.number(function, topology_.chart_of(a)) ==
                         topology_.number(function, topology_.chart_of(b));
    });
    return same;
  }

  const DomainData<Dim>& domain_;
  const Topology& topology_;
};

}  // namespace cutspline::detail
