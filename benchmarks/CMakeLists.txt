find_package(benchmark QUIET)
if(NOT benchmark_FOUND)
  message(STATUS "The benchmarks are not built: install libbenchmark-dev")
  return()
endif()

# One unit, since the library's headers cost more to compile than the benchmarks.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(cutspline_benchmarks ${sources})
target_link_libraries(cutspline_benchmarks PRIVATE cutspline_own benchmark::benchmark_main)
set_target_properties(cutspline_benchmarks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
