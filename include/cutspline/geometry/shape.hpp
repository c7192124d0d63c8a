#pragma once

#include <cmath>
#include <concepts>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "cutspline/core/access.hpp"
#include "cutspline/core/error.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/core/types.hpp"
#include "cutspline/geometry/geometry.hpp"
#include "cutspline/geometry/implicit/motions.hpp"
#include "cutspline/geometry/implicit/point_function.hpp"

namespace cutspline {
namespace detail::implicit {

using SharedSolid = Shared<const Solid>;
using SharedFunction = Shared<const LevelFunction>;

[[nodiscard]] CUTSPLINE_INLINE SharedSolid shared(Solid solid);
[[nodiscard]] CUTSPLINE_INLINE SharedSolid solid_of(SharedFunction function,
                                                    const Frame& frame = {});
[[nodiscard]] CUTSPLINE_INLINE SharedFunction
callable_function(Shared<const PointFunction> function, int dimension, const Bounds& bounds = {});

template <int Dim>
[[nodiscard]] Geometry<Dim> geometry_of(const SharedSolid& solid);

}  // namespace detail::implicit

/// A const callable from a point to a number that is negative in the material. It needs no
/// gradient, is called from several threads at once, and must be finite in the grid's box.
template <class Function, int Dim>
concept LevelSetFunction =
    Dimension<Dim> && std::move_constructible<Function> &&
    requires(const Function& function, const Point<Dim>& x) {
      { function(x) } -> std::convertible_to<double>;
      requires !std::same_as<std::remove_cvref_t<decltype(function(x))>, bool>;
    };

/// A body made of level sets and Boolean operations: `!a` is the complement, `a & b` the
/// intersection, `a | b` the union and `a - b` the difference. Sharp edges keep their full order.
/// A shape is immutable, and copies share their data.
template <int Dim>
  requires Dimension<Dim>
class Shape {
 public:
  /// \cond
  explicit Shape(detail::implicit::SharedSolid solid) : solid_(std::move(solid)) {}
  explicit Shape(detail::implicit::Solid solid) : solid_(shared(std::move(solid))) {}
  /// \endcond

  /// A shape can stand wherever a geometry is asked for.
  operator Geometry<Dim>() const { return detail::implicit::geometry_of<Dim>(solid_); }

  /// Whether there is material at a point. On the boundary the answer is arbitrary.
  [[nodiscard]] bool contains(const Point<Dim>& point) const {
    const detail::Triple x = detail::finite("the point", point);
    return solid_->formula.holds([&](int i) {
      const detail::implicit::LevelSet& set = solid_->level_sets[i];
      return set.function->value(set.frame, x) < 0;
    });
  }

  /// The shape moved by `offset`.
  [[nodiscard]] Shape translated(const Vector<Dim>& offset) const {
    return Shape(detail::implicit::translated(*solid_, detail::finite("the offset", offset)));
  }

  /// The shape turned anticlockwise about `centre`, by an angle in radians.
  [[nodiscard]] Shape rotated(double angle, const Point<Dim>& centre = Point<Dim>::Zero()) const
    requires(Dim == 2)
  {
    return Shape(
        detail::implicit::rotated(*solid_, angle, {0, 0, 1}, detail::finite("the centre", centre)));
  }

  /// The shape turned by an angle in radians about the line through `centre` along `axis`, by the
  /// right-hand rule.
  [[nodiscard]] Shape rotated(double angle, const Vector<Dim>& axis,
                              const Point<Dim>& centre = Point<Dim>::Zero()) const
    requires(Dim == 3)
  {
    return Shape(detail::implicit::rotated(*solid_, angle, detail::implicit::unit("the axis", axis),
                                           detail::finite("the centre", centre)));
  }

  /// The shape enlarged about `centre` by a positive factor.
  [[nodiscard]] Shape scaled(double factor, const Point<Dim>& centre = Point<Dim>::Zero()) const {
    return Shape(detail::implicit::scaled(*solid_, factor, detail::finite("the centre", centre)));
  }

  /// The shape with `name` on every piece of its boundary that has no name yet. Loads and
  /// conditions refer to pieces by name.
  [[nodiscard]] Shape named(const std::string& name) const {
    if (name.empty()) detail::fail("a boundary's name is empty: give it at least one character");
    detail::implicit::Solid solid = *solid_;
    for (detail::implicit::LevelSet& set : solid.level_sets) {
      if (set.name.empty()) set.name = name;
    }
    return Shape(std::move(solid));
  }

 private:
  friend detail::Access;
  [[nodiscard]] const detail::implicit::Solid& data() const { return *solid_; }

  detail::implicit::SharedSolid solid_;
};

namespace detail::implicit {

template <int Dim>
[[nodiscard]] Shape<Dim> shape_of(SharedFunction function, const Frame& frame = {}) {
  return Shape<Dim>(solid_of(std::move(function), frame));
}

template <int Dim>
[[nodiscard]] Shape<Dim> group(Formula::Kind kind, const std::vector<Shape<Dim>>& shapes) {
  Solid solid{{}, Formula(kind)};
  for (const Shape<Dim>& shape : shapes) add_operand(solid, data_of(shape));
  return Shape<Dim>(std::move(solid));
}

}  // namespace detail::implicit

/// The shape where `function` is negative. It keeps a copy of the callable, which is never called
/// outside the grid's box. Build corners with `&` and `|`: a kink inside one callable, as from
/// `max` or `abs`, is found by box splitting at far greater cost. A domain throws `InvalidArgument`
/// if it finds that the callable's values have changed since it was made.
template <int Dim, LevelSetFunction<Dim> Function>
[[nodiscard]] Shape<Dim> level_set(Function function) {
  namespace im = detail::implicit;
  auto erased = detail::share<const im::PointFunctionOf<Dim, Function>>(std::move(function));
  return im::shape_of<Dim>(im::callable_function(std::move(erased), Dim));
}

/// The same for a function with bounds. No feature is then too narrow to be found.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> level_set(const BoundedFunction<Dim>& function) {
  namespace im = detail::implicit;
  const detail::Bounds bounds = detail::bounds_on_bricks(function);
  auto erased =
      detail::share<const im::PointFunctionOf<Dim, decltype(function.value)>>(function.value);
  return im::shape_of<Dim>(im::callable_function(std::move(erased), Dim, bounds));
}

/// The points in any of the shapes; none if the list is empty.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> union_of(const std::vector<Shape<Dim>>& shapes) {
  return detail::implicit::group(detail::implicit::Formula::Kind::any, shapes);
}

/// The points in all of the shapes; all of space if the list is empty.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> intersection_of(const std::vector<Shape<Dim>>& shapes) {
  return detail::implicit::group(detail::implicit::Formula::Kind::all, shapes);
}

/// The complement. The boundary keeps its names.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> operator!(const Shape<Dim>& shape) {
  const detail::implicit::Solid& solid = detail::data_of(shape);
  return Shape<Dim>(detail::implicit::Solid{solid.level_sets, solid.formula.negated()});
}

/// The intersection.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> operator&(const Shape<Dim>& a, const Shape<Dim>& b) {
  return intersection_of<Dim>({a, b});
}

/// The union. Where the two meet face to face there is no boundary.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> operator|(const Shape<Dim>& a, const Shape<Dim>& b) {
  return union_of<Dim>({a, b});
}

/// The difference: `a` with `b` cut away.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Shape<Dim> operator-(const Shape<Dim>& a, const Shape<Dim>& b) {
  return a & !b;
}

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/geometry/shape.ipp"
#endif
