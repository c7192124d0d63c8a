# Defines cutspline::petsc, for <cutspline/interop/petsc.hpp>, or sets cutspline_missing.
# PKG_CONFIG_PATH or CMAKE_PREFIX_PATH chooses among several builds of PETSc.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET COMPONENTS CXX)
find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(CUTSPLINE_FOUND_PETSC QUIET IMPORTED_TARGET GLOBAL PETSc>=3.18)
endif()
if(NOT MPI_CXX_FOUND OR NOT CUTSPLINE_FOUND_PETSC_FOUND)
  set(cutspline_missing
      "MPI, or PETSc 3.18 or later, was not found: install libpetsc-real-dev and pkg-config")
  return()
endif()

add_library(cutspline_petsc INTERFACE IMPORTED GLOBAL)
add_library(cutspline::petsc ALIAS cutspline_petsc)
target_link_libraries(cutspline_petsc INTERFACE cutspline::cutspline
                                                PkgConfig::CUTSPLINE_FOUND_PETSC MPI::MPI_CXX)
