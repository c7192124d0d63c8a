"""Checks that each folder of the library includes only those above it in the architecture page,
that the tests' folders mirror them, and that no example uses a name from `detail`."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIBRARY = ROOT / "include" / "cutspline"
OTHER_TESTS = {"adoption", "drivers", "release_0_1", "support"}

table = (ROOT / "docs" / "architecture.md").read_text().split("\n## ")[1]
order = re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)
faults = []
for parent, others in ((LIBRARY, set()), (ROOT / "tests", OTHER_TESTS)):
    folders = {path.name for path in parent.iterdir() if path.is_dir()} - others
    faults += [f"{parent} and the page differ in {name}" for name in folders ^ set(order)]

for path in LIBRARY.glob("*/**/*.?pp"):
    text = path.read_text()
    # A header without code only keeps a path of release 0.1 working.
    allowed = order[: order.index(path.relative_to(LIBRARY).parts[0]) + 1]
    for folder in re.findall(r'#include "cutspline/(\w+)/', text):
        if folder not in allowed and "namespace" in text:
            faults.append(f"{path} includes from {folder}")

faults += [f"{path} uses detail" for path in (ROOT / "examples").glob("**/*.?pp")
           if re.search(r"\bdetail(::|_)", path.read_text())]
sys.exit("\n".join(faults) or None)
