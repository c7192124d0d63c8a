#pragma once

#include <array>
#include <cmath>

#include "cutspline/geometry/sheet.hpp"
#include "cutspline/linear/symmetric_eigen.hpp"

namespace cutspline::detail::polyhedron {

/// The rigid motions that slide a face along itself, as a cylinder's turn and shift do, fitted to
/// rough normals as Pottmann and Randrup fit surfaces of revolution.
class FaceMotions {
 public:
  FaceMotions() = default;

  /// A motion counts if it leaves the face at no more than `slope`, as a root mean square.
  FaceMotions(const List<SurfaceSample>& samples, double slope) {
    double area = 0;
    for (const SurfaceSample& sample : samples) {
      area += sample.weight;
      centre_ += sample.weight * sample.position;
    }
    if (!(area > 0)) return;
    centre_ = centre_ / area;
    const List<Motion> basis = unit_motions(samples, area);
    const Index n = std::ssize(basis);
    List<double> squares(n * n);
    List<double> rates(n);
    for (const SurfaceSample& sample : samples) {
      for (Index i = 0; i < n; ++i)
        rates[i] = dot(sample.normal, velocity(basis[i], sample.position));
      for (Index k = 0; k < n * n; ++k)
        squares[k] += sample.weight / area * rates[k / n] * rates[k % n];
    }
    const SymmetricEigen pairs(squares, n);
    for (Index k = 0; k < n; ++k) {
      if (pairs.values[k] > slope * slope) continue;
      Motion& motion = motions_.emplace_back();
      for (Index i = 0; i < n; ++i) {
        motion.shift += pairs.vectors[k * n + i] * basis[i].shift;
        motion.turn += pairs.vectors[k * n + i] * basis[i].turn;
      }
    }
  }

  /// The normal without its parts along the motions. Near an axis a motion has no clear direction,
  /// and fades out.
  [[nodiscard]] Triple corrected(const Triple& x, const Triple& normal) const {
    constexpr double slow = 0.01;
    std::array<Triple, 3> rows{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    for (const Motion& motion : motions_) {
      const Triple w = velocity(motion, x) / slow;
      for (int d = 0; d < 3; ++d) rows[d] += w[d] * w;
    }
    Triple solved{};
    for (int d = 0; d < 3; ++d) solved += normal[d] * cross(rows[(d + 1) % 3], rows[(d + 2) % 3]);
    return normalised(solved);
  }

 private:
  struct Motion {
    Triple shift{};
    Triple turn{};
  };

  [[nodiscard]] Triple velocity(const Motion& motion, const Triple& x) const {
    return motion.shift + cross(motion.turn, x - centre_);
  }

  /// Orthonormal in the mean over the samples.
  [[nodiscard]] List<Motion> unit_motions(const List<SurfaceSample>& samples, double area) const {
    List<double> inertia(9);
    for (const SurfaceSample& sample : samples) {
      const Triple r = sample.position - centre_;
      for (int k = 0; k < 9; ++k)
        inertia[k] += sample.weight / area * ((k % 4 == 0 ? dot(r, r) : 0) - r[k / 3] * r[k % 3]);
    }
    const SymmetricEigen axes(inertia, 3);
    List<Motion> basis{{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}};
    for (int k = 0; k < 3; ++k) {
      const Triple axis{axes.vectors[3 * k], axes.vectors[3 * k + 1], axes.vectors[3 * k + 2]};
      if (axes.values[k] > 1e-12 * (inertia[0] + inertia[4] + inertia[8]))
        basis.push_back({{}, axis / std::sqrt(axes.values[k])});
    }
    return basis;
  }

  Triple centre_{};
  List<Motion> motions_;
};

}  // namespace cutspline::detail::polyhedron
