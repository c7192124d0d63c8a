#pragma once

#include <cmath>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "cutspline/constraints/rigid_motions.hpp"
#include "cutspline/interop/petsc/constraints.hpp"
#include "cutspline/interop/petsc/split_rows.hpp"
#include "cutspline/interop/petsc/vectors.hpp"

namespace cutspline::detail::distributed {

/// Throws `TooLarge` unless each rank's rows fit the index type, and those of each machine its
/// memory.
inline void check_room(MPI_Comm comm, Index nonzeros) {
  MPI_Comm machine = MPI_COMM_NULL;
  check_mpi(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
  double bytes = static_cast<double>(nonzeros) * (sizeof(double) + sizeof(PetscInt));
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, machine));
  check_mpi(MPI_Comm_free(&machine));
  petsc::collectively(comm, [&] {
    if (nonzeros > std::numeric_limits<PetscInt>::max()) {
      fail<TooLarge>("a rank's rows have ", nonzeros, " nonzeros, too many for ",
                     8 * sizeof(PetscInt), "-bit indices: use more ranks");
    }
    require_memory(bytes, "this machine's share of the matrix");
  });
}

/// An AIJ matrix that takes over the arrays. `MatSetValues` would cost more than forming them.
[[nodiscard]] inline Owned<Mat> adopt(const Layout& layout,
                                      std::unique_ptr<SplitRows<PetscInt>> rows) {
  const int components = layout.numbering.components;
  const auto local = static_cast<PetscInt>(layout.blocks().size() * components);
  const auto global = static_cast<PetscInt>(layout.numbering.block_count() * components);
  auto& [own, others] = rows->parts;
  Owned<Mat> matrix;
  if (size_of(layout.comm) == 1) {
    check(MatCreateSeqAIJWithArrays(layout.comm, local, local, own.starts.data(), own.columns.get(),
                                    own.values.get(), matrix.out()));
  } else {
    check(MatCreateMPIAIJWithSplitArrays(layout.comm, local, local, global, global,
                                         own.starts.data(), own.columns.get(), own.values.get(),
                                         others.starts.data(), others.columns.get(),
                                         others.values.get(), matrix.out()));
  }
  attach(matrix, "cutspline arrays", std::move(rows));
  check(MatSetBlockSize(matrix, components));
  return matrix;
}

inline void set_symmetry(const Layout& layout, Mat matrix) {
  const Owned<Vec> scales = scales_of(matrix);
  const auto times = [&](const Values& values) {
    const Owned<Vec> x = vector_for(matrix, values);
    const Owned<Vec> product = vector_for(matrix);
    check(VecPointwiseMult(x, x, scales));
    check(MatMult(matrix, x, product));
    check(VecPointwiseMult(product, product, scales));
    return values_of(product);
  };
  const auto total = [&](double own) {
    check_mpi(MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_DOUBLE, MPI_SUM, layout.comm));
    return own;
  };
  const bool symmetric = probes_as_symmetric(layout.blocks().size() * layout.numbering.components,
                                             times, layout.rank, total);
  check(MatSetOption(matrix, MAT_STRUCTURALLY_SYMMETRIC, PETSC_TRUE));
  check(MatSetOption(matrix, MAT_SYMMETRIC, symmetric ? PETSC_TRUE : PETSC_FALSE));
}

/// Attaches the rigid motions of the unknowns as the near null space, which multigrid needs.
inline void set_rigid_motions(const Layout& layout, bool with_rotations, Mat matrix) {
  const Numbering& numbering = layout.numbering;
  const RigidMotions motions(numbering.topology, numbering.components, !with_rotations);
  std::vector<Owned<Vec>> basis;
  for (int m = 0; m < motions.count(); ++m) {
    std::vector<double> values;
    for (const Index number : layout.functions) {
      const std::uint32_t free = numbering.free_components(number);
      for (int c = 0; c < numbering.components && free != 0; ++c) {
        values.push_back(has_bit(free, c) ? motions(m, number * numbering.components + c) : 0);
      }
    }
    extend_basis(basis, vector_for(matrix, values), 1e-10);
  }
  if (basis.empty()) return;
  const std::vector<Vec> vectors(basis.begin(), basis.end());
  Owned<MatNullSpace> space;
  check(MatNullSpaceCreate(layout.comm, PETSC_FALSE, static_cast<PetscInt>(vectors.size()),
                           vectors.data(), space.out()));
  check(MatSetNearNullSpace(matrix, space));
}

}  // namespace cutspline::detail::distributed
