#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cutspline/core/disjoint_sets.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/polyhedron/polygon.hpp"
#include "cutspline/geometry/polyhedron/triangle_tree.hpp"

namespace cutspline::detail::polyhedron {

/// The normals of the curved faces that a mesh's facets stand for. Nothing could turn in a bore
/// that held it along the facets' own.
class SmoothNormals {
 public:
  explicit SmoothNormals(Shared<const Mesh> mesh)
      : mesh_(std::move(mesh)), tree_(*mesh_, mesh_->planes, mesh_->contact) {
    const Mesh& own = *mesh_;
    for (int t = 0; t < own.size(); ++t) flat_.push_inline(normalised(area_normal(own.corners(t))));
    const auto within = [&](double cosine) {
      return [this, cosine](int s, int t) { return dot(flat_[s], flat_[t]) > cosine; };
    };
    const auto is_smooth = within(smooth_cosine);
    const Groups facets = grow_groups(
        own.mates, [&](int seed, int, int mate) { return within(1 - 2e-6)(seed, mate / 3); });
    const Groups faces = grow_groups(
        own.mates, [&](int, int corner, int mate) { return is_smooth(corner / 3, mate / 3); });
    List<double> areas(facets.size());
    for (int t = 0; t < own.size(); ++t) areas[facets.label[t]] += own.area(t);
    List<int> facets_in(faces.size());
    for (int f = 0; f < facets.size(); ++f) ++facets_in[faces.label[facets[f][0]]];

    // The corners at a vertex that no crease parts. Up to three flat faces may just meet bluntly.
    DisjointSets sets(3 * own.size());
    for (int corner = 0; corner < 3 * own.size(); ++corner) {
      const int mate = own.mates[corner];
      if (mate >= 0 && is_smooth(corner / 3, mate / 3) && facets_in[faces.label[corner / 3]] > 3)
        sets.unite(corner, mate / 3 * 3 + (mate + 1) % 3);
    }
    const int count = sets.number(fans_);
    const Groups fans = groups_by(fans_, count);
    for (int fan = 0; fan < count; ++fan) {
      List<int> around;
      for (const int corner : fans[fan]) around.push_back(facets.label[corner / 3]);
      std::ranges::sort(around);
      around.truncate(std::unique(around.begin(), around.end()) - around.begin());
      double largest = 0;
      for (const int f : around) largest = std::max(largest, areas[f]);
      // A facet far larger than its neighbours is a flat face, which a fillet leaves at a tangent.
      Triple sum{};
      for (const int f : around) {
        if (4 * areas[f] >= largest) sum += flat_[facets[f][0]];
      }
      smooth_.push_inline(around.size() > 1 ? normalised(sum) : Triple{});
    }
  }

  /// At a point of the facet with this normal, or with its opposite.
  [[nodiscard]] Triple operator()(const Triple& x, const Triple& normal) const {
    Triple best = normal;
    double deepest = -1e-3;
    tree_.for_each_near({x, x}, [&](int t) {
      const double facing = dot(normal, flat_[t]);
      const Corners c = mesh_->corners(t);
      if (std::abs(facing) < 1 - 1e-9 || std::abs(dot(normal, x - c[0])) > mesh_->contact) return;
      Triple shares;
      for (int k = 0; k < 3; ++k)
        shares[k] = dot(flat_[t], cross(c[(k + 1) % 3] - x, c[(k + 2) % 3] - x));
      shares = shares / entry_sum(shares);
      if (!(min_entry(shares) > deepest)) return;
      deepest = min_entry(shares);
      Triple sum{};
      for (int k = 0; k < 3; ++k) {
        const Triple& at_corner = smooth_[fans_[3 * t + k]];
        sum += shares[k] * (at_corner == Triple{} ? flat_[t] : at_corner);
      }
      best = normalised(facing * sum);
    });
    return best;
  }

 private:
  Shared<const Mesh> mesh_;
  TriangleTree tree_;
  List<Triple> flat_;    // by triangle
  List<int> fans_;       // by corner
  List<Triple> smooth_;  // by fan; zero within one facet
};

}  // namespace cutspline::detail::polyhedron
