#pragma once

#include <type_traits>
#include <vector>

#include "cutspline/assembly/compact.hpp"
#include "cutspline/assembly/load.hpp"
#include "cutspline/forms/sliding_methods.hpp"
#include "cutspline/forms/volume_forms.hpp"
#include "cutspline/solve/light_loads.hpp"
#include "cutspline/solve/solver.hpp"

namespace cutspline {

namespace detail {

template <int Dim, int Degree, int Components, class Policy>
[[nodiscard]] Solution<Dim, Components> solve_with(const Constraints<Dim, Components>& constraints,
                                                   const Domain<Dim, Degree>& domain,
                                                   const Form<Dim, Components>& form,
                                                   const Policy& policy,
                                                   const SolverOptions& options) {
  const PosedLoad<Dim> load(domain, data_of(form));
  const LinearOperator matrix = assemble_compact(domain, form, policy);
  return Solver<Dim, Components>(matrix, constraints, load.tightened(options, matrix, constraints))
      .solve(load.vector);
}

}  // namespace detail

/// Assembles a problem with an assembly policy, and solves it with the default solver.
template <int Dim, int Degree, int Components, AssemblyPolicy<Dim> Policy>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> solve(
    const Domain<Dim, Degree>& domain, const Form<Dim, Components>& form,
    const std::type_identity_t<std::vector<Dirichlet<Dim, Components>>>& dirichlet,
    const Policy& policy, const SolverOptions& options = {}) {
  if (dirichlet.empty()) detail::check_sliding_of(domain, detail::data_of(form));
  return detail::solve_with(Constraints<Dim, Components>(domain, dirichlet), domain, form, policy,
                            options);
}

/// The same without strong Dirichlet data.
template <int Dim, int Degree, int Components, AssemblyPolicy<Dim> Policy>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> solve(const Domain<Dim, Degree>& domain,
                                              const Form<Dim, Components>& form,
                                              const Policy& policy,
                                              const SolverOptions& options = {}) {
  detail::check_sliding_of(domain, detail::data_of(form));
  return detail::solve_with(Constraints<Dim, Components>(domain), domain, form, policy, options);
}

/// The same with a `Policy` that is named.
template <class Policy, int Dim, int Degree, int Components>
  requires AssemblyPolicy<Policy, Dim>
[[nodiscard]] Solution<Dim, Components> solve(
    const Domain<Dim, Degree>& domain, const Form<Dim, Components>& form,
    const std::type_identity_t<std::vector<Dirichlet<Dim, Components>>>& dirichlet = {},
    const SolverOptions& options = {}) {
  return solve(domain, form, dirichlet, Policy{}, options);
}

/// The same with `DefaultAssembly<Dim, Degree>`.
template <int Dim, int Degree, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> solve(
    const Domain<Dim, Degree>& domain, const Form<Dim, Components>& form,
    const std::type_identity_t<std::vector<Dirichlet<Dim, Components>>>& dirichlet,
    const SolverOptions& options = {}) {
  return solve(domain, form, dirichlet, DefaultAssembly<Dim, Degree>{}, options);
}

/// The same without strong Dirichlet data.
template <int Dim, int Degree, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> solve(const Domain<Dim, Degree>& domain,
                                              const Form<Dim, Components>& form) {
  return solve(domain, form, DefaultAssembly<Dim, Degree>{});
}

/// The extended spline closest to f in L² over the material.
template <int Components = 1, int Dim, int Degree>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> project(
    const Domain<Dim, Degree>& domain, const std::type_identity_t<Coefficient<Dim, Components>>& f,
    const SolverOptions& options = {}) {
  const Constraints<Dim, Components> extension(domain);
  return detail::solve_with(Constraints<Dim, Components>(extension, detail::KnownToHold{}), domain,
                            mass<Dim, Components>() + source<Dim, Components>(f),
                            DefaultAssembly<Dim, Degree>{}, options);
}

}  // namespace cutspline
