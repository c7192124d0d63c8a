"""Checks that files for different vector widths do not link, and that the error names the cause.

The arguments are the compiler's command line.
"""

import platform
import subprocess
import sys
import tempfile
from pathlib import Path

if platform.machine() != "x86_64":
    sys.exit()

WIDTHS = ["-march=x86-64", "-march=haswell", "-march=skylake-avx512"]
HEADER = "#include <cutspline/core/types.hpp>\n"

with tempfile.TemporaryDirectory() as scratch:

    def compiled(name, code, width):
        target = Path(scratch) / f"{name}{width}.o"
        command = [*sys.argv[1:], "-O2", width, "-c", "-x", "c++", "-", "-o", target]
        subprocess.run(command, input=HEADER + code, text=True, check=True)
        return target

    mains = {width: compiled("main", "int main() {}", width) for width in WIDTHS[:2]}
    others = {width: compiled("other", "", width) for width in WIDTHS[1:]}
    for first, main in mains.items():
        for second, other in others.items():
            command = [sys.argv[1], main, other, "-o", Path(scratch) / "program"]
            result = subprocess.run(command, capture_output=True, text=True, check=False)
            refused = result.returncode != 0 and "build_all_files_with_equal_AVX" in result.stderr
            if result.returncode != 0 if first == second else not refused:
                sys.exit(f"linking {first} with {second} gave:\n{result.stderr}")

    sanitized = compiled("sanitized", "", "-fsanitize=address")
    command = [sys.argv[1], "-fsanitize=address", mains[WIDTHS[0]], sanitized, "-o", "/dev/null"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if "equal_Eigen_and_ASan" not in result.stderr:
        sys.exit(f"linking files with two allocators gave:\n{result.stderr}")
