#pragma once

#include <concepts>
#include <vector>

#include "cutspline/constraints/constraints.hpp"
#include "cutspline/fields/field.hpp"
#include "cutspline/forms/form.hpp"

namespace cutspline {

namespace detail {

/// Writes one total for each component. `forces` is K u.
template <int Dim>
void sum_reactions(const Domain<Dim>& domain, const Extraction& extraction,
                   const FormData<Dim>& form, const Eigen::VectorXd& forces, double* totals);

}  // namespace detail

/// A `SparseMatrix` or a `LinearOperator`.
template <class Square>
concept SystemOperator = requires(const Square& matrix, const Eigen::VectorXd& x) {
  { matrix* x } -> std::convertible_to<Eigen::VectorXd>;
};

/// The total force of all supports on the body, or in a scalar problem the flux that they let in.
/// Supports are strong Dirichlet data and the Nitsche, penalty, Robin and mass terms. `matrix` is
/// that of `form`. For a solution the result balances the loads, to the solver's tolerance.
template <SystemOperator Square, int Dim, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Tensor<Components> reaction_force(const Square& matrix,
                                                const Form<Dim, Components>& form,
                                                const Constraints<Dim, Components>& constraints,
                                                const Field<Dim, Components>& u) {
  const detail::Extraction& extraction = detail::data_of(constraints);
  detail::check_matrix(constraints.domain(), extraction, matrix);
  detail::check_size("the field", u.coefficients().size(), u.coefficients().size(),
                     extraction.rows());
  detail::check_origin("the field", detail::origin_of(u.domain()), constraints.domain());
  Tensor<Components> total;
  detail::sum_reactions(constraints.domain(), extraction, detail::data_of(form),
                        matrix * u.coefficients(), &detail::entry(total, 0));
  return total;
}

/// What some forces add up to.
template <int Dim>
  requires Dimension<Dim>
struct Resultant {
  Vector<Dim> force = Vector<Dim>::Zero();  ///< Their sum.
  Vector<3> moment = Vector<3>::Zero();     ///< About the origin. In 2D it points along z.
};

/// What each `nitsche` or `sliding` support of a form exerts on the body, in the order in which
/// they were added. It bears any load that lies on it. Where two hold one direction, the first
/// does.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] std::vector<Resultant<Dim>> support_reactions(const Form<Dim, Dim>& form,
                                                            const Field<Dim, Dim>& u);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/reactions.ipp"
#endif
