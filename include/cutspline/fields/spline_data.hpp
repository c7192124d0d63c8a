#pragma once

#include <span>
#include "cutspline/core/callback.hpp"
#include "cutspline/domain/domain.hpp"
#include "cutspline/domain/refinement.hpp"

namespace cutspline::detail {

/// A spline's coefficients: all of them, or those that one MPI rank holds. A "jet" of it is its
/// components' values, followed by their derivatives along each axis.
template <int Dim>
struct SplineData {
  Domain<Dim> domain;
  int components;
  Eigen::VectorXd coefficients;
  /// Where a function stands among those held, in ascending order. It throws for one that is not.
  /// Empty if all are.
  Callback<Index(Index)> place = {};

  /// On a refined domain: the same spline on each patch, and what keeps those alive.
  std::span<const SplineData> on_patches = {};
  Owner patches_owner = {};

  /// In the order of `patches_of`.
  [[nodiscard]] std::span<const SplineData> patches() const {
    return on_patches.empty() ? std::span(this, 1) : on_patches;
  }

  /// The components of `count` consecutive functions.
  [[nodiscard]] const double* of(Index number, Index count = 1) const {
    if (place) static_cast<void>(place(number + count - 1));
    return coefficients.data() + (place ? place(number) : number) * components;
  }
};

}  // namespace cutspline::detail
