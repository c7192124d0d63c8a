"""Times whole runs of analyze_part, and prints Markdown tables of the medians."""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import machine_parts

DEGREES = (2, 3, 4)
TIMED_DEGREE = 3


@dataclass(frozen=True)
class Case:
    name: str
    conditions: list[str]
    cell_size: float
    is_timed: bool = True  # or else only its iterations are counted


def machine_case(name: str, cell_size: float, is_timed: bool = True) -> Case:
    part = machine_parts.PARTS[name]
    return Case(name, ["--fix", part.fix, "--force", part.force], cell_size, is_timed)


CASES = [
    machine_case("lug", 2),
    machine_case("channel", 2),
    Case("sh1.stl", ["--fix", "x<142.51", "--pressure", "x>209.99: 5"], 2.08),
    Case("TR12J_OCC.stl", ["--fix", "z<0.01", "--force", "z>320.49: 10000,0,0"], 10),
    machine_case("fork", 1.5, is_timed=False),
    machine_case("ring", 1.5, is_timed=False),
]


@dataclass(frozen=True)
class Setup:
    driver: Path
    degree: int = TIMED_DEGREE
    threads: int = 1


@dataclass(frozen=True)
class Run:
    cpu: float
    wall: float
    peak_bytes: float
    report: dict[str, Any]


def run_once(command: list[str], threads: int) -> Run | None:
    """None if the driver fails, which is said on standard error."""
    limits = {name: str(threads) for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")}
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=errors, env=os.environ | limits)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != 0:
            errors.seek(0)
            print(f"it ended with status {child.returncode}:\n{errors.read()}", file=sys.stderr)
            return None
        output.seek(0)
        return Run(usage.ru_utime + usage.ru_stime, wall, 1024 * usage.ru_maxrss, json.load(output))


def median_of(runs: list[Run | None]) -> Run | None:
    done = [run for run in runs if run is not None]
    if len(done) < len(runs):
        return None
    return Run(
        median(run.cpu for run in done),
        median(run.wall for run in done),
        median(run.peak_bytes for run in done),
        done[0].report,
    )


Results = dict[Setup, Run | None]


def measure(case: Case, stl: Path, repeats: dict[Setup, int], coarsening: float) -> Results:
    """The setups take turns, so that a drift of the machine's speed meets them all alike."""
    flags = ["--stl", str(stl), *case.conditions, "--json"]
    flags += ["--cell-size", f"{coarsening * case.cell_size:g}"]
    runs: dict[Setup, list[Run | None]] = {setup: [] for setup in repeats}
    for turn in range(max(repeats.values())):
        for setup, count in repeats.items():
            if turn >= count or None in runs[setup]:
                continue
            print(f"{case.name}: {setup.driver}, degree {setup.degree}, {setup.threads} thread(s)",
                  file=sys.stderr)
            command = [str(setup.driver), *flags, "--degree", str(setup.degree)]
            runs[setup].append(run_once(command, setup.threads))
    return {setup: median_of(own) for setup, own in runs.items()}


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if not rows:
        return
    print(f"## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join([*row, *[""] * (len(header) - len(row))]), "|")
    print()


def mebibytes(run: Run) -> str:
    return f"{run.peak_bytes / 2**20:,.0f}"


def print_costs(results: dict[str, Results], own: Setup, other: Setup | None) -> None:
    header = ["Part", "Unknowns", "Iterations", "Preconditioner", "CPU seconds", "Wall seconds",
              "Peak MiB", "Estimate / peak"]
    if other:
        header += ["Other's CPU seconds", "Other's peak MiB", "CPU / other's", "Peak / other's"]
    rows = []
    for name, runs in results.items():
        run = runs[own]
        if run is None:
            rows.append([name, "failed"])
            continue
        report = run.report
        row = [name, f"{report['unknowns']:,}", str(report["iterations"]),
               str(report.get("preconditioner", "")), f"{run.cpu:.2f}", f"{run.wall:.2f}",
               mebibytes(run), f"{report['memory_estimate'] / run.peak_bytes:.2f}"]
        if other and (beside := runs[other]):
            row += [f"{beside.cpu:.2f}", mebibytes(beside), f"{run.cpu / beside.cpu:.3f}",
                    f"{run.peak_bytes / beside.peak_bytes:.3f}"]
        elif other:
            row.append("failed")
        rows.append(row)
    print_table(f"Degree {TIMED_DEGREE} on one thread", header, rows)


def print_iterations(results: dict[str, Results], setups: list[Setup]) -> None:
    def entry(run: Run | None) -> str:
        if run is None:
            return "failed"
        notes = [f"{run.report['unknowns']:,} unknowns"]
        if "preconditioner" in run.report:
            notes.append(str(run.report["preconditioner"]))
        return f"{run.report['iterations']} ({', '.join(notes)})"

    rows = [[name, *(entry(runs[setup]) for setup in setups)] for name, runs in results.items()]
    print_table("Iterations", ["Part", *(f"Degree {setup.degree}" for setup in setups)], rows)


def print_speedups(results: dict[str, Results], single: Setup, double: Setup) -> None:
    rows = []
    for name, runs in results.items():
        if (one := runs[single]) and (two := runs[double]):
            rows.append([name, f"{one.wall:.2f}", f"{two.wall:.2f}", f"{one.wall / two.wall:.2f}"])
        else:
            rows.append([name, "failed"])
    print_table("Wall seconds by threads", ["Part", "One thread", "Two threads", "Speed-up"], rows)


def stl_of(case: Case, samples: Path, scratch: Path) -> Path | None:
    if case.name in machine_parts.PARTS:
        path = scratch / f"{case.name}.stl"
        machine_parts.write_stl(case.name, path)
        return path
    if (samples / case.name).exists():
        return samples / case.name
    print(f"{case.name} is skipped: it is not in {samples}. Install occt-misc", file=sys.stderr)
    return None


def program(text: str) -> Path:
    if not Path(text).is_file() or not os.access(text, os.X_OK):
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return Path(text).absolute()


def parse_arguments() -> argparse.Namespace:
    tables = ["costs", "iterations", "threads"]
    names = [case.name for case in CASES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("driver", type=program, help="the path of analyze_part")
    parser.add_argument("--beside", type=program, metavar="OTHER_DRIVER",
                        help="another build, such as release 0.1, to compare the costs with")
    parser.add_argument("--cases", nargs="+", choices=names, default=names, help="by default all")
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables,
                        help="by default all")
    parser.add_argument("--repeat", type=int, default=3, help="runs for each time; by default 3")
    parser.add_argument("--coarsen", type=float, default=1, metavar="FACTOR",
                        help="multiplies the cell sizes of all cases, for a quick trial")
    parser.add_argument("--samples", type=Path, default=Path("/usr/share/opencascade/data/stl"),
                        metavar="FOLDER", help="Open CASCADE's sample STL files")
    arguments = parser.parse_args()
    if arguments.repeat < 1 or not arguments.coarsen > 0:
        parser.error("--repeat and --coarsen must be positive")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    single = Setup(arguments.driver)
    double = Setup(arguments.driver, threads=2)
    other = Setup(arguments.beside) if arguments.beside else None
    by_degree = [Setup(arguments.driver, degree) for degree in DEGREES]
    counted = by_degree if "iterations" in arguments.tables else []
    timed = []
    if "costs" in arguments.tables:
        timed += [single, other] if other else [single]
    if "threads" in arguments.tables:
        timed += [single, double]

    results: dict[str, Results] = {}
    timings: dict[str, Results] = {}
    with TemporaryDirectory() as scratch:
        for case in (case for case in CASES if case.name in arguments.cases):
            # Iterations are the same in every run.
            repeats = dict.fromkeys(counted, 1)
            if case.is_timed:
                repeats |= dict.fromkeys(timed, arguments.repeat)
            if repeats and (stl := stl_of(case, arguments.samples, Path(scratch))):
                results[case.name] = measure(case, stl, repeats, arguments.coarsen)
                if case.is_timed:
                    timings[case.name] = results[case.name]

    if "costs" in arguments.tables:
        print_costs(timings, single, other)
    if "iterations" in arguments.tables:
        print_iterations(results, by_degree)
    if "threads" in arguments.tables:
        print_speedups(timings, single, double)
    return int(any(None in runs.values() for runs in results.values()))


if __name__ == "__main__":
    sys.exit(main())
