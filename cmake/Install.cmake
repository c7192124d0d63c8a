include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/cutspline)
install(TARGETS cutspline EXPORT cutspline_targets)
install(EXPORT cutspline_targets NAMESPACE cutspline:: FILE cutsplineTargets.cmake
        DESTINATION ${package_dir})
install(DIRECTORY include/cutspline DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN "*.py" EXCLUDE)

write_basic_package_version_file(cutsplineConfigVersion.cmake COMPATIBILITY AnyNewerVersion
                                 ARCH_INDEPENDENT)
install(FILES ${PROJECT_BINARY_DIR}/cutsplineConfigVersion.cmake cmake/cutsplineConfig.cmake
              cmake/Compiled.cmake cmake/Eigen.cmake cmake/Petsc.cmake cmake/SuiteSparse.cmake
        DESTINATION ${package_dir})
install(DIRECTORY cmake/compiled DESTINATION ${package_dir})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_FILE_NAME cutspline-${PROJECT_VERSION})
  set(CPACK_SOURCE_GENERATOR TGZ)
  set(CPACK_SOURCE_IGNORE_FILES "/\\\\.git/;^${PROJECT_SOURCE_DIR}/build[^/]*/")
  include(CPack)
endif()
