"""Draws the paper's timing study. Usage: plot_study.py RESULTS.json FOLDER"""

import json
import sys
from math import log
from pathlib import Path
from statistics import linear_regression
from typing import Any

from matplotlib.figure import Figure  # type: ignore

Run = dict[str, float]
Runs = dict[tuple[int, int, str], Run]

# The power of p in the paper's estimate of the cost of one function or cell.
POLICIES = {"element": 7, "row-individual": 4, "row-global": 4}
PHASES = {"wq": 4, "dwq": 7, "gauss_cells": 7, "cut_cells": 9, "pattern": 0, "rules": 0}


def read(path: Path, problem: str) -> Runs:
    runs: Runs = {}
    for entry in json.loads(path.read_text())["benchmarks"]:
        name = entry["name"].split("/")
        if name[:2] == ["study", problem]:
            runs[int(name[2]), int(name[3]), name[4]] = entry | {"total": entry["real_time"] / 1e3}
    return runs


def curve(axes: Any, name: str, xs: list[int], seconds: list[float], estimate: int = 0) -> None:
    """The slope is a least-squares fit to the last three points, where the leading term shows."""
    points = [(x, y) for x, y in zip(xs, seconds) if y > 0]
    if len(points) < 2:
        return
    last = points[-3:]
    slope = linear_regression([log(x) for x, _ in last], [log(y) for _, y in last]).slope
    label = f"{name}: slope {slope:.1f}" + (f" (estimate {estimate})" if estimate else "")
    axes.loglog(*zip(*points), "o-", label=label)
    print(f"{axes.get_title()}: {label}")


def draw(runs: Runs, problem: str, folder: Path) -> None:
    degrees = sorted({p for p, _, _ in runs})
    grids = sorted({n for _, n, _ in runs})
    finest = grids[-1]
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    panels = figure.subplots(2, 2)
    policies, phases, refinement, last = panels.flat

    def by_degree(policy: str, key: str) -> list[float]:
        """Zero, which is not drawn, for a run that a filter left out."""
        return [runs.get((p, finest, policy), {}).get(key, 0) for p in degrees]

    policies.set_title(f"{problem}, n = {finest}: each policy in all")
    for policy, estimate in POLICIES.items():
        curve(policies, policy, degrees, by_degree(policy, "total"), estimate)
    phases.set_title(f"{problem}, n = {finest}: phases of row-global")
    refinement.set_title(f"{problem}, p = 4: phases of row-global")
    for phase, estimate in PHASES.items():
        curve(phases, phase, degrees, by_degree("row-global", phase), estimate)
        curve(refinement, phase, grids, [runs[4, n, "row-global"][phase] for n in grids])

    if "formation" in runs[4, finest, "element"]:
        last.set_title(f"{problem}, n = {finest}: uncut cells, formed and then stored")
        for policy in ("element", "row-global"):
            formation = by_degree(policy, "formation")
            both = map(sum, zip(*(by_degree(policy, key) for key in ("wq", "dwq", "gauss_cells"))))
            curve(last, f"{policy} formation", degrees, formation, POLICIES[policy])
            curve(last, f"{policy} assembly", degrees, [a - b for a, b in zip(both, formation)])
    else:
        last.set_title(f"{problem}, n = {finest}: phases of row-individual")
        for phase, estimate in PHASES.items():
            curve(last, phase, degrees, by_degree("row-individual", phase), estimate)

    for axes in panels.flat:
        ticks = grids if axes is refinement else degrees
        axes.set_xticks(ticks, map(str, ticks))
        axes.set_xticks([], minor=True)
        axes.set(xlabel="cells per direction n" if axes is refinement else "degree p")
        axes.set(ylabel="seconds", ylim=(None, 30 * axes.get_ylim()[1]))
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8, loc="upper left")
    figure.savefig(folder / f"study_{problem}.png", dpi=80)


if __name__ == "__main__":
    for each in ("plate", "cavity"):
        draw(read(Path(sys.argv[1]), each), each, Path(sys.argv[2]))
