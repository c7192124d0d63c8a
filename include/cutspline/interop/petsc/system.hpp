#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "cutspline/core/finite.hpp"
#include "cutspline/interop/petsc/local_system.hpp"
#include "cutspline/interop/petsc/matrix.hpp"
#include "cutspline/interop/petsc/origins.hpp"

namespace cutspline {
namespace detail::distributed {

/// Throws for a boundary term that no rank has seen any area of.
template <int Dim>
void check_boundaries(MPI_Comm comm, const DomainData<Dim>& domain, const FormData<Dim>& form,
                      std::vector<int> unseen) {
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, unseen.data(), static_cast<int>(unseen.size()), MPI_INT,
                          MPI_MIN, comm));
  const FormData<Dim> terms = on_box(form, domain);
  auto next = unseen.begin();
  for (const bool load : {false, true}) {
    for (const auto& part : integrals_of(domain, terms, load)) {
      if (*next++ != 0) part->check_found();
    }
  }
}

/// Rotations cost no energy only in a form that couples the components, as elasticity does.
template <int Dim>
[[nodiscard]] bool has_rotations(const DomainData<Dim>& domain, const FormData<Dim>& form) {
  const auto couples = [](const Term& term) { return term.test != term.trial; };
  return !domain.is_mapped() && std::ranges::any_of(form.matrix.terms, couples);
}

}  // namespace detail::distributed

namespace petsc {

/// A linear system for the unknowns of some `Constraints`.
struct System {
  /// Eᵀ K E, of type AIJ with no spare entry. Its block size and its symmetry flag are set, and the
  /// rigid motions are its near null space.
  Owned<Mat> matrix;
  Owned<Vec> load;                ///< Eᵀ (load − K · offset).
  AssemblyStatistics statistics;  ///< Of the policy on the whole domain, for smooth coefficients.
  AssemblyTimings timings;        ///< Of this rank.
};

/// The matrix and the load of a form. Each rank forms its own rows and integrates only the cut
/// cells that they need; no entry is sent. Throws `TooLarge` if the rows do not fit `PetscInt` or
/// memory.
template <class Policy = RowGlobalAssembly, int Dim, int Components>
  requires AssemblyPolicy<Policy, Dim>
[[nodiscard]] System assemble(const Constraints<Dim, Components>& constraints,
                              const Form<Dim, Components>& form, const Policy& policy) {
  namespace distributed = detail::distributed;
  const distributed::Layout& layout = detail::data_of(constraints);
  const detail::DomainData<Dim>& domain = detail::data_of(constraints.domain());
  const detail::Stopwatch watch;
  std::unique_ptr<distributed::LocalSystem<PetscInt>> local;
  collectively(layout.comm, [&] {
    local = std::make_unique<distributed::LocalSystem<PetscInt>>(layout.numbering, layout.functions,
                                                                 layout.rank);
  });
  distributed::check_room(layout.comm, local->rows->nonzeros());

  System system;
  std::vector<int> unseen;
  collectively(layout.comm, [&] {
    local->write_pattern();
    const double pattern_seconds = watch.seconds();
    detail::MatrixMaker<Dim> maker(constraints.domain(), policy);
    system.statistics = maker.statistics();
    unseen = local->fill(domain, detail::data_of(form), maker);
    if (!detail::all_finite(local->load.data(), std::ssize(local->load))) {
      detail::fail("an entry of the load is not finite");
    }
    system.timings = maker.timings;
    system.timings.pattern += pattern_seconds;
  });
  distributed::check_boundaries(layout.comm, domain, detail::data_of(form), std::move(unseen));

  system.matrix = distributed::adopt(layout, std::move(local->rows));
  system.load = distributed::vector_for(system.matrix, local->load);
  distributed::set_origin(system.matrix, constraints.domain());
  distributed::set_origin(system.load, constraints.domain());
  distributed::set_symmetry(layout, system.matrix);
  distributed::set_rigid_motions(layout, distributed::has_rotations(domain, detail::data_of(form)),
                                 system.matrix);
  return system;
}

/// The same with `DefaultAssembly<Dim>`, or with a `Policy` that is named.
template <class Policy = void, int Dim, int Components>
  requires AssemblyPolicy<detail::PolicyOrDefault<Policy, Dim, dynamic_degree>, Dim>
[[nodiscard]] System assemble(const Constraints<Dim, Components>& constraints,
                              const Form<Dim, Components>& form) {
  return assemble(constraints, form, detail::PolicyOrDefault<Policy, Dim, dynamic_degree>{});
}

}  // namespace petsc
}  // namespace cutspline
