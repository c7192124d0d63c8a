#include "cutspline/analysis/memory_estimate.ipp"
#include "cutspline/constraints/constraints.ipp"
#include "cutspline/solve/preconditioners.ipp"
#include "cutspline/solve/reduced_system.ipp"
#include "cutspline/solve/solver.ipp"
#include "instantiate.hpp"

namespace cutspline {

CUTSPLINE_IN_2D_AND_3D(estimate_memory);

namespace detail {

CUTSPLINE_IN_2D_AND_3D(fixed_rows);
CUTSPLINE_IN_2D_AND_3D(extraction_of);
CUTSPLINE_IN_2D_AND_3D(hold);
template SolverCore::SolverCore(const Domain<2>&, const Extraction&, const LinearOperator&,
                                const SolverOptions&);
template SolverCore::SolverCore(const Domain<3>&, const Extraction&, const LinearOperator&,
                                const SolverOptions&);

#define CUTSPLINE_SYSTEMS(Integer)                                                     \
  CUTSPLINE_FUNCTION(reduced<Integer>);                                                \
  CUTSPLINE_FUNCTION(reduced_in_place<Integer>);                                       \
  CUTSPLINE_FUNCTION(reduced_load<Integer>);                                           \
  template SolverCore::SolverCore(const Domain<2>&, const Extraction&,                 \
                                  const SparseMatrix<Integer>&, const SolverOptions&); \
  template SolverCore::SolverCore(const Domain<3>&, const Extraction&,                 \
                                  const SparseMatrix<Integer>&, const SolverOptions&)
CUTSPLINE_FOR_EACH_INDEX(CUTSPLINE_SYSTEMS);

}  // namespace detail

#define CUTSPLINE_ENTRIES(Integer) \
  template SparseMatrix<Integer> ReducedSystem::reduced<Integer>(const std::vector<Index>*) const
CUTSPLINE_FOR_EACH_INDEX(CUTSPLINE_ENTRIES);

}  // namespace cutspline
