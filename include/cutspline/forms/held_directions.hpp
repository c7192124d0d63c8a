#pragma once

#include <array>
#include <cmath>

#include "cutspline/forms/overlaps.hpp"

namespace cutspline::detail {

/// What the last of some overlapping conditions on a displacement adds to the others.
template <int Dim>
class HeldDirections {
 public:
  struct Addition {
    Matrix<Dim> projector = Matrix<Dim>::Zero();
    Vector<Dim> value = Vector<Dim>::Zero();
  };

  HeldDirections(const DomainData<Dim>& domain, const Holders<Dim>& holders) {
    for (const NitscheCondition<Dim>* holder : holders) conditions_.push_back(*holder);
    if (!domain.is_mapped() && !data_of(conditions_.back().boundary).face)
      smooth_normals_ = domain.cut_grid->smooth_normals();
  }

  /// By Gram and Schmidt. Throws if the values contradict each other.
  [[nodiscard]] Addition at(const PointBatch& batch, Index i) const {
    const SurfacePoint<Dim> point{gather<Dim>(batch.position, i), 0, gather<Dim>(batch.normal, i)};
    Frame frame{point.position};
    int first = 0;
    for (const NitscheCondition<Dim>& condition : conditions_) {
      first = frame.count;
      Triple values{};
      condition.value.evaluate("the boundary value", batch_at(point), values.data());
      if (condition.sliding) frame.add(normal_at(point), values[0]);
      for (int c = 0; c < Dim && !condition.sliding; ++c) {
        if (has_bit(condition.components, c)) frame.add(Vector<Dim>::Unit(c), values[c]);
      }
    }
    Addition result;
    for (int k = first; k < frame.count; ++k) {
      result.projector += frame.directions[k] * frame.directions[k].transpose();
      result.value += frame.values[k] * frame.directions[k];
    }
    return result;
  }

 private:
  struct Frame {
    Point<Dim> place;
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
        fail_as_conflicting(place, implied, value);
      }
    }
  };

  [[nodiscard]] Vector<Dim> normal_at(const SurfacePoint<Dim>& point) const {
    if (!smooth_normals_) return point.normal;
    return to_point<Dim>(smooth_normals_(to_triple(point.position), to_triple(point.normal)));
  }

  List<NitscheCondition<Dim>> conditions_;
  Callback<Triple(const Triple&, const Triple&)> smooth_normals_;
};

}  // namespace cutspline::detail
