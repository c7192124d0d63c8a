#pragma once

#include <functional>

#include "cutspline/core/shared.hpp"
#include "cutspline/domain/boundary_data.hpp"
#include "cutspline/geometry/shape.hpp"
#include "cutspline/geometry/surface_patch.hpp"

namespace cutspline {
namespace detail {

template <int Dim>
[[nodiscard]] Shared<const Chooser<Dim>> filter_chooser(
    std::function<bool(const Point<Dim>&, const Vector<Dim>&)> filter);

template <int Dim>
[[nodiscard]] Shared<const Chooser<Dim>> shape_chooser(const Shape<Dim>& shape);

template <int Dim>
[[nodiscard]] Shared<const Chooser<Dim>> patch_chooser(
    const Shared<const selection::PatchMesh>& patch);

}  // namespace detail

/// Picks a part of a surface, however small. Shapes and patches convert to it.
///
/// A face can only be picked with some room, as z < 0.001 picks the one at z = 0. The slivers that
/// such room takes of the faces next to it are left out.
template <int Dim>
  requires Dimension<Dim>
class Selector {
 public:
  /// The surface inside a shape, in the box's coordinates.
  Selector(const Shape<Dim>& shape) : chooser_(detail::shape_chooser<Dim>(shape)) {}

  /// The surface that a patch lies on.
  Selector(const SurfacePatch& patch)
    requires(Dim == 3)
      : chooser_(detail::patch_chooser<Dim>(detail::data_of(patch))) {}

 private:
  friend detail::Access;
  [[nodiscard]] const detail::Shared<const detail::Chooser<Dim>>& data() const { return chooser_; }

  detail::Shared<const detail::Chooser<Dim>> chooser_;
};

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/domain/selector.ipp"
#endif
