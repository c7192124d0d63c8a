#pragma once

#include "cutspline/assembly/assembler.hpp"
#include "cutspline/linear/linear_operator.hpp"

namespace cutspline {
namespace detail {

/// On a domain that is not refined. It is mirrored if it can be.
template <int Dim>
[[nodiscard]] Shared<const BlockMatrix> compact_blocks(MatrixMaker<Dim>& maker,
                                                       const FormData<Dim>& form);

template <int Dim>
[[nodiscard]] LinearOperator compact_operator(MatrixMaker<Dim> maker, const FormData<Dim>& form);

}  // namespace detail

/// The matrix that `assemble` would give, in the form that `Solver` works on, which then makes no
/// copy of it. It has no column indices and no limit on their number, and with constant
/// coefficients only half of a symmetric matrix is kept: a third of the memory in all. Throws
/// `TooLarge` if it does not fit.
template <class Policy = RowGlobalAssembly, int Dim, int Degree, int Components>
  requires AssemblyPolicy<Policy, Dim>
[[nodiscard]] LinearOperator assemble_compact(const Domain<Dim, Degree>& domain,
                                              const Form<Dim, Components>& form,
                                              const Policy& policy) {
  return detail::compact_operator(detail::MatrixMaker<Dim>(domain, policy), detail::data_of(form));
}

/// The same with `DefaultAssembly<Dim, Degree>`, or with a `Policy` that is named.
template <class Policy = void, int Dim, int Degree, int Components>
  requires AssemblyPolicy<detail::PolicyOrDefault<Policy, Dim, Degree>, Dim>
[[nodiscard]] LinearOperator assemble_compact(const Domain<Dim, Degree>& domain,
                                              const Form<Dim, Components>& form) {
  return assemble_compact(domain, form, detail::PolicyOrDefault<Policy, Dim, Degree>{});
}

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/assembly/compact.ipp"
#endif
