#pragma once

#include <functional>

#include "cutspline/geometry/geometry.hpp"

namespace cutspline {

/// A smooth map from the box to physical space. Geometry and all callables keep taking box
/// coordinates; gradients, normals, volumes and areas become the physical ones. Both members
/// are called from several threads. A domain throws `InvalidArgument` if it finds them changed.
template <int Dim>
struct Map {
  /// The image of a point of the box.
  std::function<Point<Dim>(const Point<Dim>&)> position = {};
  /// Entry (i, j) is ∂position_i / ∂x_j. Its determinant must be positive in the material.
  std::function<Matrix<Dim>(const Point<Dim>&)> jacobian = {};
};

/// How a space is immersed.
template <int Dim>
struct DomainOptions {
  /// The relative accuracy of integrals over cut cells.
  double tolerance = detail::default_cut_tolerance;
  /// Left empty, the box is physical space.
  Map<Dim> map = {};
  /// Whether a function gets one copy for each connected piece of material in its support. Without
  /// copies the numbering is the tensor product's, but functions tie the two sides of a narrow gap
  /// together: `Domain::split_function_count` says how many do.
  bool copies = true;
};

}  // namespace cutspline
