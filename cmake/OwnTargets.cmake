# Flags for this project's own programs. None of them reaches another project's.
include(CheckCXXCompilerFlag)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)

add_library(cutspline_header_only INTERFACE)
target_link_libraries(cutspline_header_only INTERFACE cutspline::cutspline)
target_compile_options(cutspline_header_only INTERFACE -Wall -Wextra -Wpedantic -Wshadow
                                                       $<$<BOOL:${CUTSPLINE_WERROR}>:-Werror>)
# GCC 12 warns falsely inside its own AVX-512 intrinsics and inside Eigen's packet loads.
target_compile_options(
  cutspline_header_only INTERFACE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized
                                  -Wno-array-bounds -Wno-restrict>)

if(CUTSPLINE_NATIVE)
  check_cxx_compiler_flag(-march=native CUTSPLINE_HAS_MARCH_NATIVE)
  if(CUTSPLINE_HAS_MARCH_NATIVE)
    target_compile_options(cutspline_header_only INTERFACE $<$<NOT:$<CONFIG:Debug>>:-march=native>)
  endif()
endif()

if(CUTSPLINE_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(cutspline_header_only INTERFACE OpenMP::OpenMP_CXX)
  endif()
endif()

# Most programs link cutspline_own, so that the engines are compiled once.
if(PROJECT_IS_TOP_LEVEL)
  add_library(cutspline_own ALIAS cutspline_compiled)
  target_link_libraries(cutspline_compiled PUBLIC cutspline_header_only)
else()
  cutspline_add_compiled(cutspline_own)
  target_link_libraries(cutspline_own PUBLIC cutspline_header_only)
endif()
