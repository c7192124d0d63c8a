#pragma once

#include <algorithm>
#include <array>
#include <type_traits>
#include <utility>

#include "cutspline/core/grid.hpp"
#include "cutspline/core/types.hpp"
#include "cutspline/spline/basis.hpp"

namespace cutspline {

/// In place of a degree: it is chosen at run time, and may differ between directions.
inline constexpr int dynamic_degree = -1;

/// A degree that can be fixed at compile time, or `dynamic_degree`.
template <int Degree>
concept SplineDegree = Degree == dynamic_degree || (Degree >= 1 && Degree <= max_degree);

/// A tensor product of B-spline bases on a box. With a `Degree`, only that degree's kernels are
/// compiled, and the space is still a `Space<Dim>`.
template <int Dim, int Degree = dynamic_degree>
  requires Dimension<Dim> && SplineDegree<Degree>
class Space /** \cond */ : public Space<Dim, dynamic_degree> /** \endcond */ {
 public:
  /// Throws `InvalidArgument` unless every basis has the degree `Degree`.
  explicit Space(std::array<Basis, Dim> bases) : Space<Dim, dynamic_degree>(std::move(bases)) {
    for (int axis = 0; axis < Dim; ++axis) {
      if (const int degree = this->basis(axis).degree(); degree != Degree) {
        detail::fail("direction ", axis, " has degree ", degree, " in a space of degree ", Degree,
                     ": use Space<", Dim, "> to mix degrees");
      }
    }
  }
};

/// A space whose degrees are known at run time.
template <int Dim>
  requires Dimension<Dim>
class Space<Dim, dynamic_degree> {
 public:
  /// Throws `InvalidArgument` unless each basis is continuous, so at least linear.
  explicit Space(std::array<Basis, Dim> bases) : bases_(std::move(bases)) {
    double functions = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      const Basis& line = bases_[axis];
      if (line.degree() < 1) detail::fail("direction ", axis, " has degree 0: the least is 1");
      for (Index k = 1; k < line.cell_count(); ++k) {
        if (detail::multiplicity(line, k) <= line.degree()) continue;
        detail::fail("the inner knot ", line.breakpoints()[k], " of direction ", axis,
                     " breaks the space in two: it may appear ", line.degree(), " times at most");
      }
      functions *= static_cast<double>(line.size());
    }
    require_memory(40 * functions, "the spline space");
  }

  /// The basis of one direction.
  [[nodiscard]] const Basis& basis(int axis) const {
    if (axis < 0 || axis >= Dim) detail::fail("axis ", axis, " does not exist in ", Dim, "D");
    return bases_[axis];
  }

  /// The box that the knots span.
  [[nodiscard]] Box<Dim> box() const {
    Box<Dim> result;
    for (int axis = 0; axis < Dim; ++axis) {
      result.lower[axis] = bases_[axis].knots().front();
      result.upper[axis] = bases_[axis].knots().back();
    }
    return result;
  }

 private:
  std::array<Basis, Dim> bases_;
};

namespace detail {

/// The shortest cell and the longest.
[[nodiscard]] inline std::pair<double, double> cell_side_range(const Basis& basis) {
  std::pair range(basis.knots().back() - basis.knots().front(), 0.0);
  for (Index k = 0; k < basis.cell_count(); ++k) {
    const double side = basis.breakpoints()[k + 1] - basis.breakpoints()[k];
    range = {std::min(range.first, side), std::max(range.second, side)};
  }
  return range;
}

/// The same along any axis.
template <int Dim>
[[nodiscard]] std::pair<double, double> cell_side_range(const Space<Dim>& space) {
  std::pair range = cell_side_range(space.basis(0));
  for (int axis = 1; axis < Dim; ++axis) {
    const auto [shortest, longest] = cell_side_range(space.basis(axis));
    range = {std::min(range.first, shortest), std::max(range.second, longest)};
  }
  return range;
}

template <int Dim>
[[nodiscard]] std::array<Basis, Dim> uniform_bases(const Box<Dim>& box,
                                                   const MultiIndex<Dim>& cells, int degree) {
  return [&]<std::size_t... Axes>(std::index_sequence<Axes...>) {
    return std::array{Basis::uniform(degree, box.lower[Axes], box.upper[Axes], cells[Axes])...};
  }(std::make_index_sequence<Dim>());
}

}  // namespace detail

/// The smoothest splines of a compile-time degree on a grid of equal cells.
template <int Dim, int Degree>
  requires Dimension<Dim> && SplineDegree<Degree> && (Degree != dynamic_degree)
[[nodiscard]] Space<Dim, Degree> uniform_space(const Box<Dim>& box, const MultiIndex<Dim>& cells) {
  return Space<Dim, Degree>(detail::uniform_bases(box, cells, Degree));
}

/// The smoothest splines of a run-time degree on a grid of equal cells.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Space<Dim> uniform_space(const Box<Dim>& box, const MultiIndex<Dim>& cells,
                                       int degree) {
  return Space<Dim>(detail::uniform_bases(box, cells, degree));
}

}  // namespace cutspline
