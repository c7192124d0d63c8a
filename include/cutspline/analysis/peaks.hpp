#pragma once

#include <functional>
#include <type_traits>
#include <vector>

#include "cutspline/domain/domain.hpp"

namespace cutspline {

namespace detail {

/// Appends the `sample_points` of some cells.
template <int Dim>
void append_samples(const DomainData<Dim>& domain, const List<Index>& cells,
                    std::vector<Point<Dim>>& points);

}  // namespace detail

/// Points throughout the material and on its boundary: those of `write_vtu`'s picture, and the
/// middle of each interior cell.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] std::vector<Point<Dim>> sample_points(const Domain<Dim>& domain);

/// The largest value of a quantity, and where it is.
template <int Dim>
  requires Dimension<Dim>
struct Peak {
  double value;         ///< The value.
  Point<Dim> position;  ///< The first point that has it.
};

/// The largest value at some points. `quantity` is called from several threads. Throws
/// `InvalidArgument` if there are no points or a value is not finite.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Peak<Dim> peak_of(
    const std::vector<Point<Dim>>& points,
    const std::type_identity_t<std::function<double(const Point<Dim>&)>>& quantity);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/peaks.ipp"
#endif
