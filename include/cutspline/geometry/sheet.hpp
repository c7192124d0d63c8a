#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/geometry/triple.hpp"

namespace cutspline::detail {

/// A `SurfacePoint` in three coordinates.
struct SurfaceSample {
  Triple position;
  double weight;
  Triple normal;
  int piece;
};

/// A smooth part of a cell's surface, as a family of lines. A rule can follow any border on it,
/// which a finished list of points cannot. u picks the line and v runs along it, both from 0 to 1.
class Sheet {
 public:
  using Span = std::array<double, 2>;

  virtual ~Sheet() = default;

  /// Goes to a line, and lists the stretches of it that are surface.
  virtual void enter(double u, List<Span>& spans) = 0;

  /// A point of the line, whose weight is the area per du dv. Rounding may make that zero.
  [[nodiscard]] virtual SurfaceSample at(double v) = 0;

  Triple across{};  // how far each coordinate may move as u goes from 0 to 1; zero in 2D
  Triple along{};   // the same for v
  bool curved = false;
  bool is_polygon = false;  // whether it is flat and its outline straight
};

/// Takes the parts of a cell's surface.
class SheetVisitor {
 public:
  virtual ~SheetVisitor() = default;
  virtual void visit(Sheet& sheet) = 0;

  /// A flat convex polygon in 3D, or a line segment in 2D.
  virtual void visit_flat(std::span<const Triple> corners, const Triple& normal) = 0;
};

}  // namespace cutspline::detail
