#pragma once

#include "cutspline/core/shared.hpp"
#include "cutspline/solve/default_inverse.hpp"
#include "cutspline/solve/preconditioners.hpp"

namespace cutspline {

namespace detail {

template <class Inverse, class... Arguments>
[[nodiscard]] Preconditioner built_in(const ReducedSystem& system, const Arguments&... arguments) {
  return Preconditioner(Shared<ApproximateInverse>(share<Inverse>(*data_of(system), arguments...)));
}

/// A refined domain has preconditioners of its own.
template <class Inverse>
[[nodiscard]] Preconditioner built_in_or_refined(const ReducedSystem& system,
                                                 PreconditionerKind kind) {
  SystemMatrix& matrix = *data_of(system);
  const RefinedBasis* refined = matrix.extraction.refined;
  return refined != nullptr ? Preconditioner(refined->inverse(matrix, kind))
                            : built_in<Inverse>(system);
}

}  // namespace detail

CUTSPLINE_INLINE Preconditioner BoxPreconditioner::set_up(const ReducedSystem& system) const {
  using namespace detail;
  SystemMatrix& matrix = *data_of(system);
  if (matrix.extraction.refined != nullptr)
    fail("BoxPreconditioner needs one tensor grid: on a refined domain, use the default");
  const List<std::uint8_t> regular = regular_functions(matrix);
  if (std::ssize(band_of(matrix.extraction, regular)) == matrix.size()) {
    if (matrix.is_stored()) return built_in<BandInverse>(system);
    fail(
        "every unknown is at the boundary, so BoxPreconditioner would form and factorize all of a "
        "matrix-free operator: use the default or MultigridPreconditioner");
  }
  const auto box = share<FastDiagonalisation>(matrix.extraction, regular, *matrix.product);
  if (!box->is_usable()) {
    fail(
        "the matrix is not like a positive diffusion or mass on the box, so BoxPreconditioner "
        "cannot serve it: use the default or DirectPreconditioner");
  }
  return built_in<BandInverse>(system, regular, box);
}

CUTSPLINE_INLINE Preconditioner MultigridPreconditioner::set_up(const ReducedSystem& system) const {
  return detail::built_in_or_refined<detail::MultigridInverse>(system,
                                                               PreconditionerKind::multigrid);
}

CUTSPLINE_INLINE Preconditioner DirectPreconditioner::set_up(const ReducedSystem& system) const {
  return detail::built_in_or_refined<detail::BandInverse>(system, PreconditionerKind::direct);
}

CUTSPLINE_INLINE Preconditioner DefaultPreconditioner::set_up(const ReducedSystem& system) const {
  return detail::built_in_or_refined<detail::DefaultInverse>(system, PreconditionerKind::other);
}

}  // namespace cutspline
