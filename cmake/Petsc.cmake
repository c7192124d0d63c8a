# cutspline::petsc: the library with PETSc and MPI, for <cutspline/interop/petsc.hpp>.
# PKG_CONFIG_PATH or CMAKE_PREFIX_PATH chooses among several builds of PETSc.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CUTSPLINE_FOUND_PETSC REQUIRED IMPORTED_TARGET GLOBAL PETSc>=3.18)

add_library(cutspline_petsc INTERFACE)
add_library(cutspline::petsc ALIAS cutspline_petsc)
target_link_libraries(cutspline_petsc INTERFACE cutspline::cutspline
                                                PkgConfig::CUTSPLINE_FOUND_PETSC MPI::MPI_CXX)
