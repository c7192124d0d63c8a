find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(pegtl REQUIRED)

function(cutspline_example name)
  add_executable(${name} ${name}.cpp ${ARGN})
  target_link_libraries(${name} PRIVATE cutspline_own)
endfunction()

function(cutspline_driver name)
  cutspline_example(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
endfunction()

cutspline_driver(mass_properties)
target_link_libraries(mass_properties PRIVATE taocpp::pegtl)
cutspline_driver(elasticity_benchmark)

set(worked_examples poisson convergence vibration nonlinear_heat foreign_matrix general_forms)
set(CUTSPLINE_WORKED_EXAMPLES ${worked_examples} PARENT_SCOPE)
foreach(example IN LISTS worked_examples)
  cutspline_example(${example})
endforeach()

cutspline_driver(analyze_part)
target_link_libraries(analyze_part PRIVATE taocpp::pegtl)
cutspline_example(make_bracket)

if(CUTSPLINE_PETSC)
  cutspline_driver(elasticity_petsc)
  target_link_libraries(elasticity_petsc PRIVATE cutspline::petsc)
endif()
