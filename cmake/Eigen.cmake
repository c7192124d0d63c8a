# Sets cutspline_missing unless a recent enough Eigen is there. A version given to find_package
# would turn away Eigen 5, which works.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 QUIET NO_MODULE)
endif()
set(cutspline_missing "")
if(NOT TARGET Eigen3::Eigen)
  set(cutspline_missing "Eigen was not found: install libeigen3-dev, or set Eigen3_DIR")
elseif(Eigen3_VERSION AND Eigen3_VERSION VERSION_LESS 3.4)
  set(cutspline_missing "cutspline needs Eigen 3.4 or later, and found ${Eigen3_VERSION}")
endif()
