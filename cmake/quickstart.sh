#!/usr/bin/env bash
# Installs what is missing on Debian or Ubuntu, builds in build/ and runs.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

usage() {
  cat << END
Usage: cmake/quickstart.sh COMMAND [CMake options]
  demo    solve the spherical cavity and write build/cavity.vtu
  test    build everything and run the tests
  bench   run the benchmarks, in about a quarter of an hour and 9 GiB
  study   repeat the paper's timing study and draw it, in about a quarter of an hour
  mpi     solve the cavity on two local ranks with PETSc
END
}

command=${1:-}
options=("${@:2}")
basics=(g++ make cmake libeigen3-dev libcli11-dev nlohmann-json3-dev tao-pegtl-dev)
petsc=(libpetsc-real-dev openmpi-bin pkg-config)

# A compiler takes up to 2.5 GiB.
jobs=$(getconf _NPROCESSORS_ONLN)
if [[ -r /proc/meminfo ]]; then
  fit=$(awk '/MemAvailable/ { print int($2 / 2500000) }' /proc/meminfo)
  jobs=$((fit < 1 ? 1 : fit < jobs ? fit : jobs))
fi

# The target, then the CMake options that it needs.
build() {
  cmake --preset release "${@:2}" "${options[@]}"
  cmake --build build --parallel "$jobs" --target "$1"
}

# Tests are left out of a build tree only as long as their packages may be missing.
without_tests=()
[[ -f build/CMakeCache.txt ]] || without_tests=(-DCUTSPLINE_BUILD_TESTS=OFF)

case $command in
  demo)
    install_missing "${basics[@]}"
    build elasticity_benchmark "${without_tests[@]}"
    build/examples/elasticity_benchmark --problem cavity --degree 3 --elements 16 \
      --vtu build/cavity.vtu
    echo "Wrote build/cavity.vtu, which ParaView opens."
    ;;
  test)
    install_missing "${basics[@]}" catch2 python3 occt-misc
    build all -DCUTSPLINE_BUILD_TESTS=ON
    OMP_WAIT_POLICY=passive ctest --preset release --parallel "$jobs"
    ;;
  bench)
    install_missing "${basics[@]}" libbenchmark-dev
    build cutspline_benchmarks "${without_tests[@]}"
    build/benchmarks/cutspline_benchmarks --benchmark_filter=-tiny
    ;;
  study)
    install_missing "${basics[@]}" libbenchmark-dev python3-matplotlib
    build cutspline_benchmarks "${without_tests[@]}"
    CUTSPLINE_LONG_BENCHMARKS=1 build/benchmarks/cutspline_benchmarks \
      --benchmark_filter='^study/(plate|cavity)' --benchmark_out=build/study.json
    /usr/bin/python3 benchmarks/plot_study.py build/study.json build
    echo "Wrote build/study_plate.png and build/study_cavity.png."
    ;;
  mpi)
    install_missing "${basics[@]}" "${petsc[@]}"
    build elasticity_petsc -DCUTSPLINE_PETSC=ON "${without_tests[@]}"
    as_root=()
    ((EUID != 0)) || as_root=(--allow-run-as-root)
    OMP_NUM_THREADS=1 mpiexec "${as_root[@]}" --oversubscribe -n 2 \
      build/examples/elasticity_petsc --problem cavity --degree 2 --elements 16
    ;;
  -h | --help) usage ;;
  *)
    usage >&2
    exit 2
    ;;
esac
