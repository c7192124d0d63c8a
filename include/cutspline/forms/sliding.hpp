#pragma once

#include <cstdint>

#include "cutspline/forms/sliding_methods.hpp"

namespace cutspline {
namespace detail {

template <int Dim>
[[nodiscard]] Shared<const SlidingMethods<Dim>> sliding_methods();

}  // namespace detail

/// A support without friction, by Nitsche's method: the displacement along the outward normal is
/// `value`, and the surface slides freely. The facets of a triangle surface that stand for a curved
/// face hold it along that face's normal, so that a shaft can turn in a bore.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Form<Dim, Dim> sliding(const Boundary<Dim>& boundary,
                                     const Coefficient<Dim>& value = {}) {
  const std::uint32_t all = detail::component_mask({}, Dim);
  return Form<Dim, Dim>(
      {.conditions = {{boundary, detail::data_of(value), all, 1, detail::sliding_methods<Dim>()}}});
}

/// Throws `InvalidArgument` if a body on `sliding` supports can move so nearly along them that only
/// the errors in their normals would hold it. The solver cannot tell that from the matrix, so call
/// this if the form has all of the supports. `solve` does.
template <int Dim>
  requires Dimension<Dim>
void check_sliding(const Domain<Dim>& domain, const Form<Dim, Dim>& form) {
  detail::check_sliding_of(domain, detail::data_of(form));
}

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/forms/sliding.ipp"
#endif
