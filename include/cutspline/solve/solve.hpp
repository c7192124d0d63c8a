#pragma once

#include <type_traits>
#include <vector>

#include "cutspline/assembly/compact.hpp"
#include "cutspline/assembly/load.hpp"
#include "cutspline/forms/sliding_methods.hpp"
#include "cutspline/forms/volume_forms.hpp"
#include "cutspline/solve/solver.hpp"

namespace cutspline {

namespace detail {

template <int Dim, int Degree, int Components>
[[nodiscard]] Solution<Dim, Components> solve_with(const Constraints<Dim, Components>& constraints,
                                                   const Domain<Dim, Degree>& domain,
                                                   const Form<Dim, Components>& form,
                                                   const SolverOptions& options) {
  const Eigen::VectorXd load = assemble_load(domain, form);
  return Solver<Dim, Components>(assemble_compact(domain, form), constraints, options).solve(load);
}

}  // namespace detail

/// Assembles and solves a problem with the default policies.
template <int Dim, int Degree, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> solve(
    const Domain<Dim, Degree>& domain, const Form<Dim, Components>& form,
    const std::type_identity_t<std::vector<Dirichlet<Dim, Components>>>& dirichlet,
    const SolverOptions& options = {}) {
  if (dirichlet.empty()) detail::check_sliding_of(domain, detail::data_of(form));
  return detail::solve_with(Constraints<Dim, Components>(domain, dirichlet), domain, form, options);
}

/// The same without strong Dirichlet data.
template <int Dim, int Degree, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> solve(const Domain<Dim, Degree>& domain,
                                              const Form<Dim, Components>& form) {
  detail::check_sliding_of(domain, detail::data_of(form));
  return detail::solve_with(Constraints<Dim, Components>(domain), domain, form, {});
}

/// The extended spline closest to f in L² over the material.
template <int Components = 1, int Dim, int Degree>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> project(
    const Domain<Dim, Degree>& domain, const std::type_identity_t<Coefficient<Dim, Components>>& f,
    const SolverOptions& options = {}) {
  return detail::solve_with(Constraints<Dim, Components>(domain), domain,
                            mass<Dim, Components>() + source<Dim, Components>(f), options);
}

}  // namespace cutspline
