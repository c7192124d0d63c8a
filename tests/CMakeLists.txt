find_package(Catch2 REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
  add_library(cutspline_test_main INTERFACE)
  target_link_libraries(cutspline_test_main INTERFACE Catch2::Catch2WithMain)
else()
  add_library(cutspline_test_main STATIC support/main.cpp)
  target_link_libraries(cutspline_test_main PUBLIC Catch2::Catch2)
  target_compile_options(cutspline_test_main PRIVATE -O0 -fno-sanitize=all)
endif()
target_include_directories(cutspline_test_main INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
# The time of a test goes into the compiled engines, so its own code is optimised only lightly.
target_compile_options(cutspline_test_main INTERFACE $<$<CONFIG:Release>:-O1>)

add_custom_target(cutspline_suites)

# One program per suite, compiled as one unit: Eigen and Catch2 cost more than a file of tests.
function(cutspline_test_suite name)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  add_executable(test_${name} ${sources})
  target_link_libraries(test_${name} PRIVATE cutspline_own cutspline_test_main)
  set_target_properties(test_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES LABELS suite)
  add_dependencies(cutspline_suites test_${name})
endfunction()

function(cutspline_python_test name script)
  add_test(NAME ${name} COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
endfunction()

cutspline_test_suite(library core/*.cpp linear/*.cpp spline/*.cpp rules/*.cpp domain/*.cpp
                     forms/*.cpp assembly/*.cpp)
cutspline_test_suite(solve fields/*.cpp constraints/*.cpp solve/*.cpp analysis/*.cpp)
cutspline_test_suite(refinement refinement/*.cpp estimation/*.cpp)
if(CUTSPLINE_SUITESPARSE)
  target_sources(test_solve PRIVATE interop/suitesparse.cpp)
  target_link_libraries(test_solve PRIVATE cutspline::suitesparse)
endif()

cutspline_test_suite(surface geometry/polyhedron/*.cpp io/*.cpp)
find_path(CUTSPLINE_CAD_SAMPLES TR12J_OCC.stl PATH_SUFFIXES share/opencascade/data/stl
          DOC "Open CASCADE's sample STL files")
if(CUTSPLINE_CAD_SAMPLES)
  target_compile_definitions(test_surface PRIVATE CUTSPLINE_CAD_SAMPLES="${CUTSPLINE_CAD_SAMPLES}")
else()
  message(STATUS "Real CAD parts are not tested: install occt-misc")
endif()

add_executable(test_header_only assembly/header_only/default_policy.cpp)
target_link_libraries(test_header_only PRIVATE cutspline_header_only cutspline_test_main)
add_test(NAME header_only COMMAND test_header_only)
cutspline_python_test(own_kernels assembly/header_only/own_kernels.py ${CMAKE_NM}
                      $<TARGET_FILE:test_header_only> 3 4)

if(CUTSPLINE_BUILD_EXAMPLES)
  # The exact domains are fine_detail formulas in a JSON file, read as the driver reads them.
  find_package(nlohmann_json REQUIRED)
  find_package(pegtl REQUIRED)
  cutspline_test_suite(geometry geometry/*.cpp)
  target_link_libraries(test_geometry PRIVATE taocpp::pegtl nlohmann_json::nlohmann_json)
  target_compile_definitions(
    test_geometry
    PRIVATE CUTSPLINE_EXACT_DOMAINS="${CMAKE_CURRENT_SOURCE_DIR}/geometry/exact_domains.json")

  foreach(driver IN ITEMS elasticity_benchmark mass_properties)
    cutspline_python_test(${driver} drivers/${driver}.py $<TARGET_FILE:${driver}>)
  endforeach()
  foreach(script IN ITEMS accuracy analyze_part bodies endings fine_detail formulas loads selections supports)
    cutspline_python_test(${script} drivers/${script}.py $<TARGET_FILE:analyze_part>
                          $<TARGET_FILE:mass_properties>)
  endforeach()
  foreach(example IN LISTS CUTSPLINE_WORKED_EXAMPLES)
    cutspline_python_test(example_${example} drivers/worked_example.py $<TARGET_FILE:${example}>)
  endforeach()
endif()

# A distribution's VTK belongs to the system's Python, which need not be the first on the path.
foreach(python IN ITEMS ${Python3_EXECUTABLE} /usr/bin/python3)
  execute_process(COMMAND ${python} -c "import vtkmodules.vtkIOXML" RESULT_VARIABLE vtk_missing
                  OUTPUT_QUIET ERROR_QUIET)
  if(NOT vtk_missing)
    add_executable(write_vtu_samples io/vtk/write_samples.cpp)
    target_include_directories(write_vtu_samples PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
    target_link_libraries(write_vtu_samples PRIVATE cutspline_own)
    add_test(NAME vtk_reader COMMAND ${python} ${CMAKE_CURRENT_SOURCE_DIR}/io/vtk/read_with_vtk.py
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
  add_executable(fuzz_stl io/fuzz/stl.cpp)
  target_compile_options(fuzz_stl PRIVATE ${fuzz_flags})
  target_link_libraries(fuzz_stl PRIVATE cutspline::cutspline ${fuzz_flags})
endif()

if(CUTSPLINE_PETSC)
  add_subdirectory(interop/petsc)
endif()
add_subdirectory(release_0_1)
