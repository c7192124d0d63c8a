# The target cutspline_docs writes the API reference to html/ in the build tree.
find_package(Doxygen QUIET)
if(NOT DOXYGEN_FOUND)
  return()
endif()
set(DOXYGEN_EXCLUDE_SYMBOLS cutspline::detail cutspline::detail::* cutspline::*::detail
                            cutspline::*::detail::*)
set(DOXYGEN_STRIP_FROM_PATH ${PROJECT_SOURCE_DIR}/include)
set(DOXYGEN_STRIP_FROM_INC_PATH ${PROJECT_SOURCE_DIR}/include)
set(DOXYGEN_HAVE_DOT NO)
set(DOXYGEN_QUIET YES)
set(DOXYGEN_WARN_AS_ERROR FAIL_ON_WARNINGS)
doxygen_add_docs(cutspline_docs ${PROJECT_SOURCE_DIR}/include)
