#pragma once

#include <array>
#include <vector>

#include "cutspline/core/access.hpp"
#include "cutspline/core/linkage.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline {
namespace detail::selection {
class PatchMesh;
}

/// Triangles that mark a part of a body's surface by lying on it, such as a face that was exported
/// on its own. They need not be closed, nor be the body's own triangles. A patch is immutable, and
/// copies share their data.
class SurfacePatch {
 public:
  /// Throws `InvalidArgument` if a corner is not finite or no triangle has any area.
  explicit SurfacePatch(const std::vector<std::array<Point<3>, 3>>& triangles);

  /// Of its triangles.
  [[nodiscard]] double area() const;

 private:
  friend detail::Access;
  [[nodiscard]] const detail::Shared<const detail::selection::PatchMesh>& data() const {
    return mesh_;
  }

  detail::Shared<const detail::selection::PatchMesh> mesh_;
};

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/geometry/surface_patch.ipp"
#endif
