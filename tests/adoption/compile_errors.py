"""Checks that common mistakes give a short compile error that names the cause.

The arguments are the compiler's command line.
"""

import subprocess
import sys

MISTAKES = {
    "(void)cs::immerse(space, [](double x) { return x; });": "immerse takes a shape",
    "(void)cs::diffusion<2>([](int i, int j) { return i + j; });": "a coefficient is a constant",
    "(void)cs::assemble<int>(cs::uncut(space), cs::mass<2>());": "AssemblyPolicy",
    "(void)sizeof(cs::Solver<2, 1, int>);": "PreconditionerPolicy",
}
PROGRAM = """#include <cutspline/solve/solve.hpp>
namespace cs = cutspline;
void mistake(const cs::Space<2>& space) { %s }
"""

for mistake, cause in MISTAKES.items():
    result = subprocess.run(
        [*sys.argv[1:], "-fsyntax-only", "-x", "c++", "-"],
        input=PROGRAM % mistake,
        capture_output=True,
        text=True,
        check=False,
    )
    lines = result.stderr.count("\n")
    if result.returncode == 0 or cause not in result.stderr or lines > 30:
        sys.exit(f"{mistake}\nshould fail in at most 30 lines with '{cause}':\n{result.stderr}")
    print(f"{lines} lines for {mistake}")
