#pragma once

#include <Eigen/Core>

#include "cutspline/forms/form.hpp"

namespace cutspline {
namespace detail {

template <int Dim>
[[nodiscard]] Eigen::VectorXd load_of(const Domain<Dim>& domain, const FormData<Dim>& form);

}  // namespace detail

/// The load vector of a form, numbered like the matrix's rows.
template <int Dim, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Eigen::VectorXd assemble_load(const Domain<Dim>& domain,
                                            const Form<Dim, Components>& form) {
  return detail::load_of(domain, detail::data_of(form));
}

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/assembly/load.ipp"
#endif
