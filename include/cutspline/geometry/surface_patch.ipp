#pragma once

#include "cutspline/geometry/selection/patch_mesh.hpp"
#include "cutspline/geometry/surface_patch.hpp"

namespace cutspline {

CUTSPLINE_INLINE SurfacePatch::SurfacePatch(const std::vector<std::array<Point<3>, 3>>& triangles)
    : mesh_(detail::share<const detail::selection::PatchMesh>(
          detail::selection::loose_mesh(triangles))) {}

CUTSPLINE_INLINE double SurfacePatch::area() const { return mesh_->area(); }

}  // namespace cutspline
