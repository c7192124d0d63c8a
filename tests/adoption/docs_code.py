"""Compiles every C++ block of the README and the docs.

A block is a whole program, or statements for the body of a function. The arguments are the
compiler's command line.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
INCLUDE = re.compile(r"^#include .*$", re.MULTILINE)

# All blocks go into one unit, each in its own namespace, so that the library is parsed once.
includes = {"#include <cutspline/cutspline.hpp>", "#include <iostream>"}
blocks: list[str] = []
for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
    text = page.read_text()
    for match in re.finditer(r"^```cpp\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        includes.update(INCLUDE.findall(match[1]))
        line = text.count("\n", 0, match.start(1)) + 1
        code = f'\n#line {line} "{page}"\n' + INCLUDE.sub("", match[1])
        if "int main(" not in code:
            code = f"void block() {{{code}}}"
        blocks.append(f"namespace block_{len(blocks)} {{ {code} }}")

if (ROOT / "examples/poisson.cpp").read_text() not in (ROOT / "README.md").read_text():
    sys.exit("the README's first example differs from examples/poisson.cpp")
unit = "\n".join([*sorted(includes), "namespace cs = cutspline;", *blocks])
command = [*sys.argv[1:], "-Wno-return-type", "-fsyntax-only", "-x", "c++", "-"]
print(f"{len(blocks)} blocks")
sys.exit(subprocess.run(command, input=unit, text=True, check=False).returncode)
