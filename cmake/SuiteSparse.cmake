# Defines cutspline::suitesparse, or sets cutspline_missing. Releases before SuiteSparse 7 ship no
# CMake package.
find_path(CUTSPLINE_SUITESPARSE_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse)
set(cutspline_libraries "")
foreach(library IN ITEMS umfpack cholmod suitesparseconfig)
  find_library(CUTSPLINE_${library}_LIBRARY ${library})
  if(NOT CUTSPLINE_${library}_LIBRARY OR NOT CUTSPLINE_SUITESPARSE_INCLUDE_DIR)
    set(cutspline_missing "SuiteSparse's ${library} was not found: install libsuitesparse-dev")
    return()
  endif()
  list(APPEND cutspline_libraries ${CUTSPLINE_${library}_LIBRARY})
endforeach()

add_library(cutspline_suitesparse INTERFACE IMPORTED GLOBAL)
add_library(cutspline::suitesparse ALIAS cutspline_suitesparse)
target_link_libraries(cutspline_suitesparse INTERFACE cutspline::cutspline ${cutspline_libraries})
target_include_directories(cutspline_suitesparse INTERFACE ${CUTSPLINE_SUITESPARSE_INCLUDE_DIR})
