"""Runs what was written against release 0.1, and compares with what 0.1 gave.

check.py program NAME COMMAND...   its output against expected/NAME.txt
check.py driver NAME COMMAND...    its runs in expected/NAME.json
check.py frozen                    the files here against SHA256SUMS
"""

import hashlib
import json
import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")
# These tell how a result was reached, which may change. Only their presence is promised.
UNCOMPARED = {"seconds", "iterations", "residual", "memory_estimate", "max_displacement_at",
              "max_von_mises_at", "largest_cost_over_mean", "largest_nonzeros_over_mean",
              "ranks_per_row", "ranks_per_cut_cell", "most_cut_cells_on_a_rank"}
UNCOMPARED_LINES = re.compile(r"^step .*\n|after \d+ iterations", re.MULTILINE)
# A table of discretisation errors, which any sound default rule moves a little.
TOLERANCES = {"convergence": 0.1}


def last_digit(number):
    """What one in the last printed place is worth, or nothing for an integer."""
    digits, _, exponent = number.partition("e")
    if "." not in digits:
        return 0
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def check_program(name, command, folder):
    if name == "make_bracket":
        subprocess.run([*command, "bracket.stl"], cwd=folder, check=True)
        output = f"{(folder / 'bracket.stl').stat().st_size} bytes\n"
    else:
        output = subprocess.check_output(command, cwd=folder, text=True)
    print(output)
    found = UNCOMPARED_LINES.sub("", output)
    expected = UNCOMPARED_LINES.sub("", (HERE / f"expected/{name}.txt").read_text())
    assert NUMBER.sub("#", found).split() == NUMBER.sub("#", expected).split(), expected
    for new, old in zip(NUMBER.findall(found), NUMBER.findall(expected)):
        slack = 1.01 * last_digit(old) if "e" in old or len(old) < 8 else 1e-12
        tolerance = TOLERANCES.get(name, 1e-8) if slack > 1e-12 else 1e-8
        assert math.isclose(float(new), float(old), rel_tol=tolerance, abs_tol=slack), (new, old)


def compare(found, expected, path, scale=0.0):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in found, f"{path}: the key {key} is gone"
            compare(found[key], value, [*path, key])
    elif isinstance(expected, list):
        assert len(found) == len(expected), (path, found, expected)
        largest = max((abs(x) for x in expected if isinstance(x, float)), default=0.0)
        for new, old in zip(found, expected):
            compare(new, old, path, largest)
    elif UNCOMPARED.intersection(path) and expected is not None:
        assert isinstance(found, (int, float)), (path, found)
    elif isinstance(expected, float):
        close = math.isclose(found, expected, rel_tol=1e-5, abs_tol=1e-5 * scale + 1e-12)
        assert close, (path, found, expected)
    else:
        assert found == expected, (path, found, expected)


def check_driver(name, command, folder):
    for stored in ("block.json", "block.stl"):
        shutil.copy(HERE / stored, folder)
    for run in json.loads((HERE / f"expected/{name}.json").read_text()):
        print(*run["flags"])
        output = subprocess.check_output([*command, *run["flags"]], cwd=folder, text=True)
        compare(json.loads(output), run["report"], [name])
        for written in run.get("writes", []):
            assert (folder / written).stat().st_size > 0, written


def check_frozen():
    for line in (HERE / "SHA256SUMS").read_text().splitlines():
        digest, name = line.split()
        assert hashlib.sha256((HERE / name).read_bytes()).hexdigest() == digest, f"{name} changed"


if __name__ == "__main__":
    if sys.argv[1] == "frozen":
        check_frozen()
    else:
        with tempfile.TemporaryDirectory() as scratch:
            check = {"program": check_program, "driver": check_driver}[sys.argv[1]]
            check(sys.argv[2], sys.argv[3:], Path(scratch))
