find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

function(cutspline_example name)
  add_executable(${name} ${name}.cpp ${ARGN})
  target_link_libraries(${name} PRIVATE cutspline_own)
endfunction()

function(cutspline_driver name)
  cutspline_example(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
endfunction()
