#!/usr/bin/env bash
# Builds and runs the consumer project outside the checkout, without the tests' dependencies.
# Usage: consume.sh package|subdirectory|fetch cutspline|compiled [CMake options]
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -r "$checkout/tests/adoption/consumer" "$work"
without=(-DCMAKE_DISABLE_FIND_PACKAGE_{Catch2,CLI11,nlohmann_json,pegtl,benchmark}=ON --no-warn-unused-cli)

where=$checkout
if [[ $1 == package ]]; then
  # By way of the archive, which also shows that an installation can be moved.
  cmake -S "$checkout" -B "$work/library" -DCUTSPLINE_BUILD_{TESTS,EXAMPLES,BENCHMARKS}=OFF \
    "${without[@]}"
  cmake --install "$work/library" --prefix "$work/installed" > /dev/null
  (cd "$work/library" && cpack)
  where=$work/unpacked
  mkdir "$where"
  tar -xzf "$work"/library/cutspline-*.tar.gz -C "$where" --strip-components=1
  diff -r "$work/installed" "$where"
fi
cmake -S "$work/consumer" -B "$work/build" -DWAY="$1" -DLIBRARY="$2" -DWHERE="$where" \
  -DCOMMIT="$(git -C "$checkout" rev-parse HEAD)" "${without[@]}" "${@:3}"
cmake --build "$work/build"
"$work/build/serial"
"$work/build/threaded"
# Only now, so that the programs are built with cutspline's default options.
cmake -DCUTSPLINE_INSTALL=ON "$work/build"
cmake --install "$work/build" --prefix "$work/shipped" > /dev/null
test -f "$work"/shipped/lib/cmake/consumer/consumer.cmake
if [[ $2 != compiled && -n $(find "$work/build" -name 'libcutspline_compiled*') ]]; then
  echo "cutspline::compiled was built for a project that does not link it" >&2
  exit 1
fi
