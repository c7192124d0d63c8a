cmake_minimum_required(VERSION 3.22)
project(
  cutspline
  VERSION 0.1.0
  DESCRIPTION "Fast immersed isogeometric analysis with weighted quadrature"
  LANGUAGES CXX)

option(CUTSPLINE_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(CUTSPLINE_BUILD_EXAMPLES "Build the drivers and examples" ${PROJECT_IS_TOP_LEVEL})
option(CUTSPLINE_BUILD_BENCHMARKS "Build the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(CUTSPLINE_INSTALL "Add install rules" ${PROJECT_IS_TOP_LEVEL})
option(CUTSPLINE_NATIVE "Use the host's vector instructions in this project's own programs" ON)
option(CUTSPLINE_OPENMP "Use OpenMP, where found, in this project's own programs" ON)
option(CUTSPLINE_WERROR "Treat warnings as errors in this project's own programs" OFF)

if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 REQUIRED NO_MODULE)
endif()

include(GNUInstallDirs)
add_library(cutspline INTERFACE)
add_library(cutspline::cutspline ALIAS cutspline)
target_include_directories(cutspline INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(cutspline INTERFACE cxx_std_20)
target_link_libraries(cutspline INTERFACE Eigen3::Eigen)

if(CUTSPLINE_BUILD_TESTS OR CUTSPLINE_BUILD_EXAMPLES OR CUTSPLINE_BUILD_BENCHMARKS)
  include(cmake/OwnTargets.cmake)
endif()
if(CUTSPLINE_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(CUTSPLINE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
