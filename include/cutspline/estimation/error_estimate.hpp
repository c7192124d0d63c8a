#pragma once

#include <array>
#include <type_traits>
#include <vector>

#include "cutspline/constraints/dirichlet.hpp"
#include "cutspline/fields/field.hpp"
#include "cutspline/forms/form.hpp"

namespace cutspline {

/// A load, a support or a neck that is far smaller than its cell.
struct SmallPatch {
  Index cell;                    ///< Its place in `Domain::cells`.
  std::array<double, 3> centre;  ///< In the box's coordinates. In 2D the last is 0.
  double size;                   ///< Its longest side, or the size of cell that a neck needs.
};

/// How far a solution's energy is from the true one. Energies are ½ a(u, u) of the form's volume
/// terms, which in elasticity is the strain energy.
struct ErrorEstimate {
  double relative = 0;         ///< `error` over `energy` + `error` / 2, or 0 if both are rounding.
  double error = 0;            ///< The estimated error in the energy.
  double energy = 0;           ///< The solution's own.
  std::vector<double> errors;  ///< The shares of `error`, in the order of `Domain::cells`.
  std::vector<double> energies;                ///< Those of `energy`.
  std::vector<SmallPatch> small_patches = {};  ///< Marking goes down to their size in one step.
  std::vector<SmallPatch> necks = {};  ///< Points of thin bridges across narrow gaps, likewise.
};

namespace detail {

template <int Dim>
void prepare_estimate_of(const Domain<Dim>& domain, const FormData<Dim>& form);

/// No polynomial can open a slot inside its cell, so a higher degree alone would miss most of what
/// such a cell costs. This halves the cells there twice, unless they are a large part of all.
template <int Dim>
[[nodiscard]] Domain<Dim> with_slots_opened(Domain<Dim> domain, const FormData<Dim>& form);

template <int Dim>
[[nodiscard]] ErrorEstimate estimate_of(FormData<Dim> form, const SplineData<Dim>& u,
                                        const List<FaceCondition>& conditions);

}  // namespace detail

/// Saves time if it is called before a form is assembled whose error will be estimated: the cut
/// cells' rules are then made once for both. It throws as `estimate_error` would.
template <int Dim, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
void prepare_estimate(const Domain<Dim>& domain, const Form<Dim, Components>& form) {
  detail::prepare_estimate_of(domain, detail::data_of(form));
}

/// Estimates the error of the solution of a form with some Dirichlet data. It is usually one to
/// three times the true one, and can be half of it where a support ends inside a coarse cell.
/// Throws `InvalidArgument` unless the form is symmetric and
/// positive, as diffusion and elasticity are, and the degree is below `max_degree`.
template <int Dim, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] ErrorEstimate estimate_error(
    const Form<Dim, Components>& form, const Field<Dim, Components>& u,
    const std::type_identity_t<std::vector<Dirichlet<Dim, Components>>>& dirichlet = {}) {
  return detail::estimate_of(detail::data_of(form), detail::data_of(u),
                             detail::face_conditions(dirichlet));
}

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/estimation/error_estimate.ipp"
#endif
