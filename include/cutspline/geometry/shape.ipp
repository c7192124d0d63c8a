#pragma once

#include <utility>

#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/implicit/bounded_callable.hpp"
#include "cutspline/geometry/implicit/model.hpp"
#include "cutspline/geometry/shape.hpp"

namespace cutspline::detail::implicit {

CUTSPLINE_INLINE SharedSolid shared(Solid solid) { return share<const Solid>(std::move(solid)); }

CUTSPLINE_INLINE SharedSolid solid_of(SharedFunction function, const Frame& frame) {
  Solid solid{List<LevelSet>(1), Formula(Formula::Kind::negative)};
  solid.level_sets[0].function = std::move(function);
  solid.level_sets[0].frame = frame;
  return shared(std::move(solid));
}

CUTSPLINE_INLINE SharedFunction callable_function(Shared<const PointFunction> function,
                                                  int dimension, const Bounds& bounds) {
  if (bounds) return share<const BoundedCallable>(std::move(function), bounds, dimension);
  return share<const CallableFunction>(std::move(function), dimension);
}

template <int Dim>
Geometry<Dim> geometry_of(const SharedSolid& solid) {
  return Geometry<Dim>(share<const ShapeModel<Dim>>(solid));
}

}  // namespace cutspline::detail::implicit
