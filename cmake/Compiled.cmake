# The engines as a static library. It is built where it is used, with that project's compiler and
# flags, and only if something links it.
function(cutspline_add_compiled name)
  set(units assembly solve refinement estimation shapes surfaces domain selections analysis fields io splines)
  list(TRANSFORM units REPLACE ".+" "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/compiled/\\0.cpp")
  add_library(${name} STATIC EXCLUDE_FROM_ALL ${units})
  target_link_libraries(${name} PUBLIC cutspline::cutspline)
  target_compile_definitions(${name} PUBLIC CUTSPLINE_COMPILED)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
endfunction()

get_property(cutspline_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
list(FIND cutspline_languages CXX cutspline_cxx)
if(cutspline_cxx GREATER -1 AND NOT TARGET cutspline_compiled)
  cutspline_add_compiled(cutspline_compiled)
  add_library(cutspline::compiled ALIAS cutspline_compiled)
endif()
