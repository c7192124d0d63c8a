#pragma once

#include <vector>

#include "cutspline/constraints/support_check.hpp"
#include "cutspline/interop/petsc/system.hpp"

namespace cutspline::detail::distributed {

/// Where a coefficient's row is among this rank's, or -1 if it is another's or has no unknown.
[[nodiscard]] inline Index own_place(const Layout& layout, Index row) {
  const Numbering& numbering = layout.numbering;
  const Index number = row / numbering.components;
  const Index component = row % numbering.components;
  if (!layout.blocks().contains(numbering.block(number)) ||
      !has_bit(numbering.free_components(number), component))
    return -1;
  return (numbering.block(number) - layout.blocks().begin) * numbering.components + component;
}

/// The `SupportCheck`, and that of the load. All ranks get the same result, or the same error.
template <int Dim>
[[nodiscard]] LoosePieces check_supports(const DomainData<Dim>& domain, const Layout& layout,
                                         const petsc::System& system) {
  const Numbering& numbering = layout.numbering;
  const int n = numbering.components;
  const Values load = values_of(system.load);
  petsc::collectively(layout.comm, [&] {
    if (std::ssize(load) == layout.blocks().size() * n) return;
    fail("the system has ", load.size(), " rows on this rank where the constraints have ",
         layout.blocks().size() * n, ": it must come from them");
  });
  const auto times = [&](const Values& x, Values& y) {
    const Owned<Vec> product = vector_for(system.matrix);
    check(MatMult(system.matrix, vector_for(system.matrix, x), product));
    y = values_of(product);
    petsc::collectively(layout.comm, [&] {
      if (!all_finite(y.data(), std::ssize(y))) fail("an entry of the matrix is not finite");
    });
  };
  const auto is_unknown = [&](Index row) {
    return has_bit(numbering.free_components(row / n), row % n);
  };
  const auto place = [&](Index row) { return own_place(layout, row); };
  const auto gather = [&](Values& values) {
    const std::vector<double> all =
        gather_all(layout.comm, std::vector(values.begin(), values.end()));
    values.assign(all.data(), all.data() + all.size());
  };
  const CheckedSystem checked{n,     layout.conditions, std::ssize(load),
                              times, is_unknown,        {place, gather}};
  LoosePieces loose = SupportCheck<Dim>(domain, checked).run();
  loose.check_unloaded(load, checked.own);
  return loose;
}

/// A copy of a system in which the unknowns of some coefficients' rows are zero.
[[nodiscard]] inline petsc::System with_zeros(const Layout& layout, const petsc::System& system,
                                              const List<Index>& rows) {
  Values load = values_of(system.load);
  std::vector<PetscInt> own;
  for (const Index row : rows) {
    const Index place = own_place(layout, row);
    if (place < 0) continue;
    load[place] = 0;
    own.push_back(
        static_cast<PetscInt>(layout.blocks().begin * layout.numbering.components + place));
  }
  double size = 0;
  check(MatNorm(system.matrix, NORM_INFINITY, &size));
  petsc::System result;
  check(MatDuplicate(system.matrix, MAT_COPY_VALUES, result.matrix.out()));
  check(MatSetOption(result.matrix, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  check(MatZeroRowsColumns(result.matrix, static_cast<PetscInt>(own.size()), own.data(), size,
                           nullptr, nullptr));
  set_symmetry(layout, result.matrix);
  MatNullSpace motions = nullptr;
  check(MatGetNearNullSpace(system.matrix, &motions));
  check(MatSetNearNullSpace(result.matrix, motions));
  result.load = vector_for(result.matrix, load);
  return result;
}

}  // namespace cutspline::detail::distributed
