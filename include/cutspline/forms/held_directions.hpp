#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "cutspline/forms/overlaps.hpp"

namespace cutspline::detail {

/// What the last of some overlapping conditions on a displacement adds to the others.
template <int Dim>
class HeldDirections {
 public:
  struct Addition {
    Matrix<Dim> projector = Matrix<Dim>::Zero();
    Vector<Dim> value = Vector<Dim>::Zero();
    Conflict conflict = {};
  };

  HeldDirections(const DomainData<Dim>& domain, const Holders<Dim>& holders) {
    for (const NitscheCondition<Dim>* holder : holders) {
      conditions_.push_back(*holder);
      smooth_normals_.emplace_back();
      if (holder->sliding && !domain.is_mapped() && !data_of(holder->boundary).face &&
          domain.cut_grid->tessellates_surface())
        smooth_normals_.back() =
            domain.cut_grid->smooth_normals(samples_of(domain, holder->boundary));
    }
  }

  /// By Gram and Schmidt.
  [[nodiscard]] Addition at(const PointBatch& batch, Index i) const {
    const SurfacePoint<Dim> point{gather<Dim>(batch.position, i), 0, gather<Dim>(batch.normal, i)};
    Frame frame;
    int first = 0;
    for (std::size_t k = 0; k < conditions_.size(); ++k) {
      const NitscheCondition<Dim>& condition = conditions_[k];
      first = frame.count;
      frame.conflict.reset();
      Triple values{};
      condition.value.evaluate("the boundary value", batch_at(point), values.data());
      if (condition.sliding) frame.add(normal_at(k, point), values[0]);
      for (int c = 0; c < Dim && !condition.sliding; ++c) {
        if (has_bit(condition.components, c)) frame.add(Vector<Dim>::Unit(c), values[c]);
      }
    }
    Addition result{.conflict = frame.conflict};
    for (int k = first; k < frame.count; ++k) {
      result.projector += frame.directions[k] * frame.directions[k].transpose();
      result.value += frame.values[k] * frame.directions[k];
    }
    return result;
  }

 private:
  struct Frame {
    Conflict conflict;
    int count = 0;
    std::array<Vector<Dim>, Dim> directions = {};
    std::array<double, Dim> values = {};

    void add(Vector<Dim> direction, double value) {
      double implied = 0;
      double scale = 0;
      for (int k = 0; k < count; ++k) {
        const double share = direction.dot(directions[k]);
        direction -= share * directions[k];
        implied += share * values[k];
        scale += std::abs(values[k]);
      }
      // Less than this is the rounding of a facet's normal.
      constexpr double least = 1e-2;
      if (const double length = direction.norm(); length > least) {
        directions[count] = direction / length;
        values[count++] = (value - implied) / length;
      } else if (std::abs(value - implied) > least * scale && are_different(value, implied)) {
        conflict = {implied, value};
      }
    }
  };

  /// One on each facet.
  [[nodiscard]] static List<SurfaceSample> samples_of(const DomainData<Dim>& domain,
                                                      const Boundary<Dim>& boundary) {
    const BoundaryRule<Dim> rule(domain, boundary);
    List<SurfaceSample> samples;
    List<SurfacePoint<Dim>> points;
    for (const Index cell : rule.cells()) {
      rule.points(cell, points);
      for (std::size_t i = 0; i < points.size(); ++i) {
        if (i == 0 || points[i].normal != points[i - 1].normal)
          samples.push_back({to_triple(points[i].position), 0, to_triple(points[i].normal), 0});
      }
    }
    return samples;
  }

  [[nodiscard]] Vector<Dim> normal_at(std::size_t k, const SurfacePoint<Dim>& point) const {
    if (!smooth_normals_[k]) return point.normal;
    return to_point<Dim>(smooth_normals_[k](to_triple(point.position), to_triple(point.normal)));
  }

  List<NitscheCondition<Dim>> conditions_;
  std::vector<Callback<Triple(const Triple&, const Triple&)>> smooth_normals_;  // by condition
};

}  // namespace cutspline::detail
