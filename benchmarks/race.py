"""Races analyze_part against Gmsh with CalculiX at equal accuracy, and prints a Markdown table.

It needs Debian's python3-gmsh, calculix-ccx and time.
"""

import argparse
import json
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

import machine_parts
from machine_parts import PARTS, MachinePart
from whole_runs import Run, mebibytes, median_of, print_table, program, run_once

LONGEST_RUN = 120  # seconds


@dataclass(frozen=True)
class Entry:
    """One side's settings."""

    label: str
    run: Callable[[], Run | None]


def error_of(part: MachinePart, run: Run) -> float:
    return abs(float(run.report["strain_energy"]) / part.energy - 1)


def meshed(name: str, size: float) -> Run | None:
    script = Path(__file__).with_name("meshed_run.py")
    done = subprocess.run([machine_parts.python_with_gmsh(), script, name, str(size)],
                          stdout=subprocess.PIPE, check=False)
    if done.returncode != 0:
        return None
    report = json.loads(done.stdout)
    return Run(report["cpu"], report["cpu"], report["peak_bytes"], report)


def sizes() -> Iterator[float]:
    """Four to each halving, from coarse to fine."""
    return (round(11.3 * 2 ** (-k / 4), 2) for k in range(20))


def cheapest(part: MachinePart, ladder: Iterable[Entry]) -> Entry | None:
    """The ladder is climbed until a run is within the tolerance, or takes too long."""
    for entry in ladder:
        run = entry.run()
        if run is None:
            continue
        print(f"  {entry.label}: {error_of(part, run):.2%} in {run.cpu:.2f} s", file=sys.stderr)
        if run.cpu >= LONGEST_RUN:
            break
        if error_of(part, run) <= part.tolerance:
            return entry
    return None


def race(name: str, driver: Path, stl: Path, repeats: int) -> list[tuple[Entry, Run]]:
    """The meshing side, then ours. Their runs take turns, for the medians."""
    part = PARTS[name]
    flags = ["--accuracy", str(part.tolerance)]
    command = [str(driver), "--stl", str(stl), "--fix", part.fix, "--force", part.force, "--json"]
    ours = Entry(f"`{' '.join(flags)}`", partial(run_once, [*command, *flags], 1))
    found = [
        cheapest(part, (Entry(str(size), partial(meshed, name, size)) for size in sizes())),
        cheapest(part, [ours]),
    ]
    entries = [entry for entry in found if entry]
    turns = [[entry.run() for entry in entries] for _ in range(repeats)]
    runs = [run for own in zip(*turns) if (run := median_of(list(own)))]
    if len(runs) < 2:
        sys.exit(f"a side has no run within the tolerance of the {name}")
    return list(zip(entries, runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("driver", type=program, help="the path of analyze_part")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--repeat", type=int, default=5, help="runs for each median; by default 5")
    arguments = parser.parse_args()
    if arguments.repeat < 1:
        parser.error("--repeat must be positive")
    if not shutil.which("ccx") or not Path("/usr/bin/time").exists():
        sys.exit("CalculiX or GNU time is missing: apt-get install calculix-ccx time")

    rows, ratios = [], []
    with TemporaryDirectory() as scratch:
        for name in arguments.parts:
            print(name, file=sys.stderr)
            stl = Path(scratch) / f"{name}.stl"
            machine_parts.write_stl(name, stl)
            sides = race(name, arguments.driver, stl, arguments.repeat)
            (_, peer), (_, own) = sides
            ratios.append(peer.cpu / own.cpu)
            row = [f"`{name}`", f"{PARTS[name].tolerance:.1%}"]
            for entry, run in sides:
                row += [entry.label, f"{error_of(PARTS[name], run):.2%}", f"{run.cpu:.2f}",
                        mebibytes(run)]
            rows.append([*row, f"{ratios[-1]:.1f}", f"{own.peak_bytes / peer.peak_bytes:.2f}"])
    costs = ["Error", "CPU seconds", "MiB"]
    print_table("The race", ["Part", "Tolerance", "Element size", *costs, "Our flags", *costs,
                             "Times as fast", "Share of the memory"], rows)
    print(f"Geometric mean: {geometric_mean(ratios):.1f} times as fast")


if __name__ == "__main__":
    main()
