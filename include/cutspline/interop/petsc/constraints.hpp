#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "cutspline/interop/petsc/calls.hpp"
#include "cutspline/interop/petsc/numbering.hpp"

namespace cutspline {
namespace detail::distributed {

/// What one rank knows of the unknowns.
struct Layout {
  MPI_Comm comm;
  int rank;
  std::vector<Index> functions;  // its own, with or without unknowns, ascending
  Numbering numbering;
  List<FaceCondition> conditions;

  [[nodiscard]] Range blocks() const { return numbering.blocks_of(rank); }
};

/// Each rank finds the ties of its own functions, and all learn of them. Without `conditions`
/// nothing is tied.
template <int Dim>
[[nodiscard]] std::shared_ptr<const Layout> make_layout(
    MPI_Comm comm, const DomainData<Dim>& domain, int components,
    const std::optional<List<FaceCondition>>& conditions) {
  if (PetscInitializeCalled == PETSC_FALSE)
    fail("PETSc is not running: call PetscInitialize first");
  const Topology& topology = domain.topology;
  const int rank = rank_in(comm);
  const std::vector<Index> sizes = gather_all(comm, std::vector{topology.size()});
  if (std::ranges::min(sizes) != std::ranges::max(sizes)) {
    fail("the ranks' domains have from ", std::ranges::min(sizes), " to ", std::ranges::max(sizes),
         " active functions: give every rank the same whole domain");
  }
  std::uint64_t hash = 0;
  for (const CellState state : topology.states)
    hash = 1000003 * hash + static_cast<unsigned>(state);
  const std::vector<std::uint64_t> hashes = gather_all(comm, std::vector{hash});
  if (const auto odd = std::ranges::adjacent_find(hashes, std::not_equal_to());
      odd != hashes.end()) {
    fail("the domains of ranks ", odd - hashes.begin(), " and ", odd - hashes.begin() + 1,
         " have their material in different cells: give every rank the same whole domain");
  }
  if (topology.size() * components > std::numeric_limits<PetscInt>::max()) {
    fail<TooLarge>(topology.size() * components, " rows are too many for ", 8 * sizeof(PetscInt),
                   "-bit indices: use a PETSc with 64-bit indices");
  }
  std::unique_ptr<const Partition> partition;
  Ties ties;
  petsc::collectively(comm, [&] {
    partition = std::make_unique<const Partition>(topology, components, size_of(comm));
    if (!conditions) return;
    ties = find_ties(domain, partition->functions_of(rank), *conditions, components, rank == 0);
  });
  ties.extended = gather_all(comm, ties.extended);
  ties.fixed = gather_all(comm, ties.fixed);
  std::shared_ptr<const Layout> layout;
  petsc::collectively(comm, [&] {
    const std::span<const Index> own = partition->functions_of(rank);
    layout =
        std::make_shared<const Layout>(Layout{comm,
                                              rank,
                                              {own.begin(), own.end()},
                                              {topology, components, *partition, std::move(ties)},
                                              conditions.value_or(List<FaceCondition>())});
  });
  return layout;
}

}  // namespace detail::distributed

namespace petsc {

/// The unknowns of a problem, dealt out to ranks in compact parts of equal estimated cost. As with
/// `cutspline::Constraints`, they are what extension and Dirichlet data leave free. A function that
/// has any gets one block of `Components` rows; a fixed component's row there says x = 0.
/// Copies share their data, and the communicator must outlive them.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Constraints {
 public:
  /// Every rank passes the whole domain. Throws `InvalidArgument` if a face has no material.
  Constraints(MPI_Comm comm, Domain<Dim> domain,
              const std::vector<Dirichlet<Dim, Components>>& dirichlet = {})
      : domain_(std::move(domain)),
        layout_(detail::distributed::make_layout(comm, detail::data_of(domain_), Components,
                                                 detail::face_conditions(dirichlet))) {}

  /// Neither extension nor Dirichlet data: every active function has a block.
  [[nodiscard]] static Constraints none(MPI_Comm comm, const Domain<Dim>& domain) {
    return {domain,
            detail::distributed::make_layout(comm, detail::data_of(domain), Components, {})};
  }

  /// The domain that it belongs to. Local.
  [[nodiscard]] const Domain<Dim>& domain() const { return domain_; }

  /// The number of unknowns on all ranks, not counting the rows of fixed components. Local.
  [[nodiscard]] Index unknown_count() const { return layout_->numbering.unknown_count(); }

  /// The function of each of this rank's blocks, by the domain's numbers, ascending. Local.
  [[nodiscard]] std::vector<Index> owned_functions() const {
    std::vector<Index> functions = layout_->functions;
    std::erase_if(functions, [&](Index number) { return layout_->numbering.block(number) < 0; });
    return functions;
  }

 private:
  friend detail::Access;
  [[nodiscard]] const detail::distributed::Layout& data() const { return *layout_; }

  Constraints(Domain<Dim> domain, std::shared_ptr<const detail::distributed::Layout> layout)
      : domain_(std::move(domain)), layout_(std::move(layout)) {}

  Domain<Dim> domain_;
  std::shared_ptr<const detail::distributed::Layout> layout_;
};

}  // namespace petsc
}  // namespace cutspline
