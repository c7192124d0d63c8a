#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "cutspline/core/index_box.hpp"
#include "cutspline/geometry/geometry.hpp"
#include "cutspline/geometry/polyhedron/prism.hpp"

namespace cutspline::detail::polyhedron {

/// Appends tetrahedra that fill a prism, with edges of about 1/subdivisions of its cell.
inline void fill_prism(const Prism& prism, const Brick& cell, int subdivisions,
                       SimplexMesh<3>& mesh) {
  const Brick bounds = prism.bounds();
  Index3 steps;
  for (int d = 0; d < 3; ++d) {
    const double share = bounds.side(prism.axes[d]) / cell.side(prism.axes[d]);
    steps[d] = std::max<Index>(1, std::lround(subdivisions * share));
  }
  const Index first = std::ssize(mesh.points);
  const Index3 counts{steps[0] + 1, steps[1] + 1, steps[2] + 1};
  for (Index k = 0; k < product(counts); ++k) {
    const Index3 index = unflatten(k, counts);
    const auto at = [&](int d, double from, double to) {
      return std::lerp(from, to, static_cast<double>(index[d]) / static_cast<double>(steps[d]));
    };
    const auto post = [&](int j) {
      const Prism::Post& a = prism.ends[0][j];
      const Prism::Post& b = prism.ends[1][j];
      return Prism::Post{at(0, a.y, b.y), at(0, a.floor, b.floor), at(0, a.ceiling, b.ceiling)};
    };
    const Prism::Post low = post(0);
    const Prism::Post high = post(1);
    Point<3> x;
    x[prism.axes[0]] = at(0, prism.x[0], prism.x[1]);
    x[prism.axes[1]] = at(1, low.y, high.y);
    x[prism.axes[2]] = at(2, at(1, low.floor, high.floor), at(1, low.ceiling, high.ceiling));
    mesh.points.push_inline(x);
  }
  // Six around each block's diagonal. Those that a collapsed edge leaves flat are dropped.
  const double least = 64 * rounding_in(cell) * diagonal(bounds) * diagonal(bounds);
  for_each_index(whole_box(steps), [&](const Index3& block) {
    std::array<int, 3> order{0, 1, 2};
    do {
      Index3 index = block;
      std::array<Index, 4> corners{first + flatten(index, counts)};
      std::array<Triple, 3> edges;
      for (int k = 0; k < 3; ++k) {
        ++index[order[k]];
        corners[k + 1] = first + flatten(index, counts);
        edges[k] = to_triple(mesh.points[corners[k + 1]]) - to_triple(mesh.points[corners[0]]);
      }
      const double volume = dot(cross(edges[0], edges[1]), edges[2]);
      if (volume < 0) std::swap(corners[2], corners[3]);
      if (std::abs(volume) > least) mesh.simplices.push_inline(corners);
    } while (std::next_permutation(order.begin(), order.end()));
  });
}

}  // namespace cutspline::detail::polyhedron
