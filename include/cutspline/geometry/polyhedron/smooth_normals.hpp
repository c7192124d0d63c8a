#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "cutspline/core/disjoint_sets.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/polyhedron/face_motions.hpp"
#include "cutspline/geometry/polyhedron/polygon.hpp"
#include "cutspline/geometry/polyhedron/round_edges.hpp"
#include "cutspline/geometry/polyhedron/triangle_tree.hpp"

namespace cutspline::detail::polyhedron {

/// The normals of the curved faces that some of a mesh's facets stand for. Nothing could turn in a
/// bore that held it along the facets' own. Other facets have no say, so a flat face alone stays
/// flat.
class SmoothNormals {
 public:
  /// The facets are those with one of `samples` on them.
  SmoothNormals(Shared<const Mesh> mesh, const List<SurfaceSample>& samples)
      : mesh_(std::move(mesh)), tree_(*mesh_, mesh_->planes, mesh_->contact) {
    const Mesh& own = *mesh_;
    for (int t = 0; t < own.size(); ++t) flat_.push_inline(normalised(area_normal(own.corners(t))));
    const Groups facets = grow_groups(own.mates, [&](int seed, int, int mate) {
      return dot(flat_[seed], flat_[mate / 3]) > flat_cosine;
    });
    List<bool> is_taken(facets.size());
    for (const SurfaceSample& sample : samples) {
      if (const std::optional<Place> place = locate(sample.position, sample.normal))
        is_taken[facets.label[place->triangle]] = true;
    }
    const auto is_smooth = [&](int, int corner, int mate) {
      const double cosine = dot(flat_[corner / 3], flat_[mate / 3]);
      return is_taken[facets.label[corner / 3]] && is_taken[facets.label[mate / 3]] &&
             (cosine > smooth_cosine || is_blunt_but_round(own, corner, cosine));
    };
    // Up to three flat faces may just meet bluntly.
    const Groups faces = grow_groups(own.mates, is_smooth);
    List<int> facets_in(faces.size());
    for (int f = 0; f < facets.size(); ++f) ++facets_in[faces.label[facets[f][0]]];
    DisjointSets fans(3 * own.size());
    for (int corner = 0; corner < 3 * own.size(); ++corner) {
      const int mate = own.mates[corner];
      if (mate >= 0 && is_smooth(0, corner, mate) && facets_in[faces.label[corner / 3]] > 3)
        fans.unite(corner, mate / 3 * 3 + (mate + 1) % 3);
    }
    const int count = fans.number(fans_);
    find_fan_normals(groups_by(fans_, count), facets);
    faces_.resize(own.size());
    motions_.emplace_back();
    for (int face = 0; face < faces.size(); ++face) {
      if (facets_in[face] > 3) add_motions(faces[face]);
    }
  }

  /// At a point of the facet with this normal, or with its opposite.
  [[nodiscard]] Triple operator()(const Triple& x, const Triple& normal) const {
    const std::optional<Place> place = locate(x, normal);
    if (!place || faces_[place->triangle] == 0) return normal;
    const int t = place->triangle;
    Triple sum{};
    for (int k = 0; k < 3; ++k) {
      const Triple& at_corner = smooth_[fans_[3 * t + k]];
      sum += place->shares[k] * (at_corner == Triple{} ? flat_[t] : at_corner);
    }
    return motions_[faces_[t]].corrected(x, dot(normal, flat_[t]) * sum);
  }

 private:
  struct Place {
    int triangle;
    Triple shares;  // of its corners
  };

  [[nodiscard]] std::optional<Place> locate(const Triple& x, const Triple& normal) const {
    std::optional<Place> best;
    tree_.for_each_near({x, x}, [&](int t) {
      if (std::abs(dot(normal, flat_[t])) < 1 - 1e-9) return;
      const Corners c = mesh_->corners(t);
      if (std::abs(dot(normal, x - c[0])) > mesh_->contact) return;
      Triple shares;
      for (int k = 0; k < 3; ++k)
        shares[k] = dot(flat_[t], cross(c[(k + 1) % 3] - x, c[(k + 2) % 3] - x));
      shares = shares / entry_sum(shares);
      if (min_entry(shares) > (best ? min_entry(best->shares) : -1e-3)) best = {t, shares};
    });
    return best;
  }

  /// With the weights of Max, which are exact for corners on a sphere.
  void find_fan_normals(const Groups& fans, const Groups& facets) {
    List<double> areas(facets.size());
    for (int t = 0; t < mesh_->size(); ++t) areas[facets.label[t]] += mesh_->area(t);
    for (int fan = 0; fan < fans.size(); ++fan) {
      double largest = 0;
      bool bends = false;
      for (const int corner : fans[fan]) {
        largest = std::max(largest, areas[facets.label[corner / 3]]);
        bends = bends || facets.label[corner / 3] != facets.label[fans[fan][0] / 3];
      }
      Triple sum{};
      for (const int corner : fans[fan]) {
        // A facet far larger than its neighbours is a flat face, which a fillet leaves at a
        // tangent.
        if (!bends || 8 * areas[facets.label[corner / 3]] < largest) continue;
        const Corners c = mesh_->corners(corner / 3);
        const Triple a = c[(corner + 1) % 3] - c[corner % 3];
        const Triple b = c[(corner + 2) % 3] - c[corner % 3];
        sum += cross(a / dot(a, a), b / dot(b, b));
      }
      smooth_.push_inline(normalised(sum));
    }
  }

  /// Uneven facets leave errors in the normals, which would stop a turn as teeth do. Only a motion
  /// that leaves the face by no more than those errors runs along it: a slight taper holds.
  void add_motions(std::span<const int> face) {
    List<SurfaceSample> corners;
    double area = 0;
    double bend = 0;
    double error = 0;
    for (const int t : face) {
      faces_[t] = static_cast<int>(motions_.size());
      const Corners c = mesh_->corners(t);
      for (int k = 0; k < 3; ++k) {
        const Triple& normal = smooth_[fans_[3 * t + k]];
        const Triple& next = smooth_[fans_[3 * t + (k + 1) % 3]];
        if (normal == Triple{}) continue;
        corners.push_back({c[k], mesh_->area(t), normal, 0});
        area += mesh_->area(t);
        bend += mesh_->area(t) * dot(normal - flat_[t], normal - flat_[t]);
        if (next == Triple{}) continue;
        // On a smooth face, the true normals at the ends of a chord lean equally far from it.
        const double lean = dot(normal + next, normalised(c[(k + 1) % 3] - c[k]));
        error += mesh_->area(t) * lean * lean;
      }
    }
    const double rounding = 10 * mesh_->contact / std::sqrt(area);
    motions_.emplace_back(corners, area > 0 ? std::min(0.4 * std::sqrt(bend / area),
                                                       1.5 * std::sqrt(error / area) + rounding)
                                            : 0);
  }

  Shared<const Mesh> mesh_;
  TriangleTree tree_;
  List<Triple> flat_;          // by triangle
  List<int> fans_;             // by corner: those at its vertex that no crease parts from it
  List<Triple> smooth_;        // by fan; zero within one facet
  List<int> faces_;            // by triangle; 0 unless it is on a curved face
  List<FaceMotions> motions_;  // by face
};

}  // namespace cutspline::detail::polyhedron
