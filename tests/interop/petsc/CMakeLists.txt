add_executable(test_distributed library.cpp)
target_link_libraries(test_distributed PRIVATE cutspline_own cutspline::petsc cutspline_test_main)

foreach(ranks RANGE 1 4)
  add_test(NAME distributed_${ranks} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                                             $<TARGET_FILE:test_distributed>)
endforeach()
if(CUTSPLINE_BUILD_EXAMPLES)
  add_test(NAME elasticity_petsc
           COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/driver.py
                   $<TARGET_FILE:elasticity_benchmark> $<TARGET_FILE:elasticity_petsc>
                   ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG})
endif()

# Open MPI must be told that it may run as root and on fewer cores than ranks.
set(environment
    OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 OMPI_ALLOW_RUN_AS_ROOT=1
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1)
get_directory_property(tests TESTS)
set_tests_properties(${tests} PROPERTIES ENVIRONMENT "${environment}" LABELS mpi TIMEOUT 1800
                                         RESOURCE_LOCK mpi)
