#pragma once

#include "cutspline/assembly/assembler.hpp"
#include "cutspline/linear/linear_operator.hpp"

namespace cutspline {
namespace detail {

template <int Dim>
[[nodiscard]] LinearOperator operator_of(MatrixMaker<Dim> maker, const FormData<Dim>& form);

}  // namespace detail

/// The matrix that `assemble` would give, as an operator that stores only the cut cells' moments.
/// Coefficients in uncut cells are evaluated anew in every product.
template <class Policy = RowGlobalAssembly, int Dim, int Degree, int Components>
  requires AssemblyPolicy<Policy, Dim>
[[nodiscard]] LinearOperator matrix_free(const Domain<Dim, Degree>& domain,
                                         const Form<Dim, Components>& form, const Policy& policy) {
  return detail::operator_of(detail::MatrixMaker<Dim>(domain, policy), detail::data_of(form));
}

/// The same with `DefaultAssembly<Dim, Degree>`, or with a `Policy` that is named.
template <class Policy = void, int Dim, int Degree, int Components>
  requires AssemblyPolicy<detail::PolicyOrDefault<Policy, Dim, Degree>, Dim>
[[nodiscard]] LinearOperator matrix_free(const Domain<Dim, Degree>& domain,
                                         const Form<Dim, Components>& form) {
  return matrix_free(domain, form, detail::PolicyOrDefault<Policy, Dim, Degree>{});
}

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/assembly/matrix_free.ipp"
#endif
