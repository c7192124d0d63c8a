find_package(Catch2 REQUIRED)
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
  add_library(cutspline_test_main INTERFACE)
  target_link_libraries(cutspline_test_main INTERFACE Catch2::Catch2WithMain)
else()
  add_library(cutspline_test_main STATIC support/main.cpp)
  target_link_libraries(cutspline_test_main PUBLIC Catch2::Catch2)
  target_compile_options(cutspline_test_main PRIVATE -O0)
endif()

add_custom_target(cutspline_suites)

# One program per suite, compiled as one unit: the library's headers cost more than the tests.
function(cutspline_test_suite name)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  add_executable(test_${name} ${sources})
  target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(test_${name} PRIVATE cutspline_own cutspline_test_main)
  set_target_properties(test_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES LABELS suite)
  add_dependencies(cutspline_suites test_${name})
endfunction()

cutspline_test_suite(library spline/*.cpp rules/*.cpp domain/*.cpp forms/*.cpp assembly/*.cpp
                     solve/*.cpp)
if(CUTSPLINE_SUITESPARSE)
  target_sources(test_library PRIVATE interop/suitesparse.cpp)
  target_link_libraries(test_library PRIVATE cutspline::suitesparse)
endif()

find_package(Python3 REQUIRED COMPONENTS Interpreter)
if(CUTSPLINE_BUILD_EXAMPLES)
  add_test(NAME elasticity_benchmark
           COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/drivers/elasticity_benchmark.py
                   $<TARGET_FILE:elasticity_benchmark>)
  foreach(example IN LISTS CUTSPLINE_WORKED_EXAMPLES)
    add_test(NAME example_${example}
             COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/drivers/worked_example.py
                     $<TARGET_FILE:${example}>)
  endforeach()
endif()

cutspline_test_suite(surface surface/*.cpp)
find_path(CUTSPLINE_CAD_SAMPLES TR12J_OCC.stl PATH_SUFFIXES share/opencascade/data/stl
          DOC "Open CASCADE's sample STL files")
if(CUTSPLINE_CAD_SAMPLES)
  target_compile_definitions(test_surface PRIVATE CUTSPLINE_CAD_SAMPLES="${CUTSPLINE_CAD_SAMPLES}")
else()
  message(STATUS "Real CAD parts are not tested: install occt-misc")
endif()

# A distribution's VTK belongs to the system's Python, which need not be the first on the path.
foreach(python IN ITEMS ${Python3_EXECUTABLE} /usr/bin/python3)
  execute_process(COMMAND ${python} -c "import vtkmodules.vtkIOXML" RESULT_VARIABLE vtk_missing
                  OUTPUT_QUIET ERROR_QUIET)
  if(NOT vtk_missing)
    add_executable(write_vtu_samples output/write_samples.cpp)
    target_include_directories(write_vtu_samples PRIVATE ${PROJECT_SOURCE_DIR}/tests)
    target_link_libraries(write_vtu_samples PRIVATE cutspline_own)
    add_test(NAME vtk_reader COMMAND ${python} ${CMAKE_CURRENT_SOURCE_DIR}/output/read_with_vtk.py
                                     $<TARGET_FILE:write_vtu_samples>)
    break()
  endif()
endforeach()
if(vtk_missing)
  message(STATUS "VTU files are not tested with VTK's reader: install python3-vtk9")
endif()

option(CUTSPLINE_FUZZ "Build the libFuzzer targets, with Clang" OFF)
if(CUTSPLINE_FUZZ)
  if(NOT CMAKE_CXX_COMPILER_ID MATCHES Clang)
    message(FATAL_ERROR "CUTSPLINE_FUZZ needs Clang: configure with CXX=clang++")
  endif()
  set(fuzz_flags -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
  add_executable(fuzz_stl fuzz/stl.cpp)
  target_compile_options(fuzz_stl PRIVATE ${fuzz_flags})
  target_link_libraries(fuzz_stl PRIVATE cutspline::cutspline ${fuzz_flags})
endif()

if(CUTSPLINE_BUILD_EXAMPLES)
  add_test(NAME analyze_part
           COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/parts/analyze_part.py
                   $<TARGET_FILE:analyze_part> $<TARGET_FILE:mass_properties>)
endif()

if(CUTSPLINE_PETSC)
  add_subdirectory(distributed)
endif()

# The exact domains are formulas in a JSON file, read as the driver reads them.
if(CUTSPLINE_BUILD_EXAMPLES)
  find_package(nlohmann_json REQUIRED)
  cutspline_test_suite(geometry geometry/*.cpp)
  target_link_libraries(test_geometry PRIVATE cutspline_muparser nlohmann_json::nlohmann_json)
  target_compile_definitions(
    test_geometry
    PRIVATE CUTSPLINE_EXACT_DOMAINS="${CMAKE_CURRENT_SOURCE_DIR}/geometry/exact_domains.json")
  add_test(NAME mass_properties
           COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/geometry/check_driver.py
                   $<TARGET_FILE:mass_properties>)
endif()

add_subdirectory(release_0_1)
