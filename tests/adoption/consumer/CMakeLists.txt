# A user's project. WAY says how it gets cutspline, WHERE from, and LIBRARY which target it links.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(WAY STREQUAL package)
  find_package(cutspline 0.1 REQUIRED COMPONENTS compiled OPTIONAL_COMPONENTS suitesparse unknown
               PATHS ${WHERE} NO_DEFAULT_PATH)
  if(NOT cutspline_compiled_FOUND OR NOT cutspline_suitesparse_FOUND OR cutspline_unknown_FOUND)
    message(FATAL_ERROR "cutspline reports its components wrongly")
  endif()
elseif(WAY STREQUAL subdirectory)
  add_subdirectory(${WHERE} cutspline)
else()
  include(FetchContent)
  FetchContent_Declare(cutspline GIT_REPOSITORY file://${WHERE} GIT_TAG ${COMMIT})
  FetchContent_MakeAvailable(cutspline)
endif()

foreach(target IN ITEMS cutspline::cutspline cutspline::compiled)
  get_target_property(forced_flags ${target} INTERFACE_COMPILE_OPTIONS)
  if(forced_flags OR CMAKE_BUILD_TYPE OR TARGET cutspline_own)
    message(FATAL_ERROR "cutspline forces flags, a build type or its own programs on its user")
  endif()
endforeach()

# The file that assembles has no OpenMP, and one of the two programs has.
find_package(OpenMP REQUIRED)
add_library(area STATIC area.cpp)
target_link_libraries(area PUBLIC cutspline::${LIBRARY})
foreach(program IN ITEMS serial threaded)
  add_executable(${program} main.cpp)
  target_link_libraries(${program} PRIVATE area)
endforeach()
target_link_libraries(threaded PRIVATE OpenMP::OpenMP_CXX)

# The user ships that library in turn.
if(CUTSPLINE_INSTALL)
  set(shipped area)
  if(LIBRARY STREQUAL compiled)
    list(APPEND shipped cutspline_compiled)
  endif()
  install(TARGETS ${shipped} EXPORT consumer)
  install(EXPORT consumer NAMESPACE consumer:: DESTINATION lib/cmake/consumer)
endif()
