#include "cutspline/assembly/compact.ipp"
#include "cutspline/assembly/load.ipp"
#include "cutspline/assembly/matrix_free.ipp"
#include "cutspline/assembly/matrix_maker.ipp"
#include "instantiate.hpp"

namespace cutspline::detail {

template class MatrixMaker<2>;
template class MatrixMaker<3>;
CUTSPLINE_IN_2D_AND_3D(point_engine);
CUTSPLINE_IN_2D_AND_3D(load_of);
CUTSPLINE_IN_2D_AND_3D(operator_of);
CUTSPLINE_IN_2D_AND_3D(compact_blocks);
CUTSPLINE_IN_2D_AND_3D(compact_operator);

#define CUTSPLINE_MATRICES(Dim, Integer)                                                    \
  template SparseMatrix<Integer> MatrixMaker<Dim>::assemble<Integer>(const FormData<Dim>&); \
  template void MatrixMaker<Dim>::assemble(const FormData<Dim>&, const CsrView<Integer>&);  \
  template void MatrixMaker<Dim>::refill(const FormData<Dim>&, const CsrView<Integer>&)
#define CUTSPLINE_ALL_MATRICES(Integer) \
  CUTSPLINE_MATRICES(2, Integer);       \
  CUTSPLINE_MATRICES(3, Integer)
CUTSPLINE_FOR_EACH_INDEX(CUTSPLINE_ALL_MATRICES);

#define CUTSPLINE_ENGINES(Degree)              \
  CUTSPLINE_FUNCTION(sweep_engine<2, Degree>); \
  CUTSPLINE_FUNCTION(sweep_engine<3, Degree>)
static_assert(max_degree == 10);
CUTSPLINE_ENGINES(dynamic_degree);
CUTSPLINE_ENGINES(1);
CUTSPLINE_ENGINES(2);
CUTSPLINE_ENGINES(3);
CUTSPLINE_ENGINES(4);
CUTSPLINE_ENGINES(5);
CUTSPLINE_ENGINES(6);
CUTSPLINE_ENGINES(7);
CUTSPLINE_ENGINES(8);
CUTSPLINE_ENGINES(9);
CUTSPLINE_ENGINES(10);

}  // namespace cutspline::detail
