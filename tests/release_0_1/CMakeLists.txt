# Programs, flags and files written against release 0.1, with what 0.1 gave for them. Users rely on
# all of it, so none of it is edited to suit later code: the test release_0_1_frozen sees to that.
set(check Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/check.py)
add_test(NAME release_0_1_frozen COMMAND ${check} frozen)

function(released_program name source)
  add_executable(release_0_1_${name} ${source})
  target_link_libraries(release_0_1_${name} PRIVATE ${ARGN})
  target_compile_options(release_0_1_${name} PRIVATE -O0)
  get_filename_component(expected ${source} NAME_WE)
  add_test(NAME release_0_1_${name} COMMAND ${check} program ${expected}
                                            $<TARGET_FILE:release_0_1_${name}>)
endfunction()

file(GLOB sources examples/*.cpp docs/blocks.cpp docs/user_rule.cpp public_names.cpp)
foreach(source IN LISTS sources)
  get_filename_component(name ${source} NAME_WE)
  released_program(${name} ${source} cutspline_own)
endforeach()
released_program(public_names_header_only public_names.cpp cutspline_header_only)
if(CUTSPLINE_SUITESPARSE)
  released_program(suitesparse docs/suitesparse.cpp cutspline_own cutspline::suitesparse)
endif()

set(drivers analyze_part elasticity_benchmark mass_properties)
if(CUTSPLINE_PETSC)
  released_program(petsc docs/petsc.cpp cutspline_own cutspline::petsc)
  list(APPEND drivers elasticity_petsc)
endif()
foreach(driver IN LISTS drivers)
  if(TARGET ${driver})
    add_test(NAME release_0_1_${driver} COMMAND ${check} driver ${driver} $<TARGET_FILE:${driver}>)
  endif()
endforeach()
