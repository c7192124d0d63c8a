"""Four steel parts in mm and N, with their supports and loads. Writing them needs python3-gmsh.

Usage: machine_parts.py NAME FILE.stl
"""

import argparse
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Block:
    lower: Triple
    upper: Triple

    def add_to(self, kernel: Any) -> int:
        sides = (high - low for low, high in zip(self.lower, self.upper))
        return int(kernel.addBox(*self.lower, *sides))


@dataclass(frozen=True)
class Rod:
    start: Triple
    axis: Triple
    radius: float

    def add_to(self, kernel: Any) -> int:
        return int(kernel.addCylinder(*self.start, *self.axis, self.radius))


@dataclass(frozen=True)
class MachinePart:
    """The union of `stock` without `removed`. `fix` and `force` are arguments of analyze_part."""

    stock: list[Block | Rod]
    removed: list[Block | Rod]
    fix: str
    force: str
    held: Block  # around the faces that `fix` selects
    loaded: Block
    energy: float  # the limit of CalculiX's under refinement: good to 0.05%, on the lug to 0.2%
    tolerance: float  # of the race

    def total_force(self) -> list[float]:
        return [float(word) for word in self.force.partition(":")[2].split(",")]


def drilled(x: float, y: float, depth: float, radius: float) -> Rod:
    """A hole through a plate that lies on z = 0. It overshoots, so that no faces coincide."""
    return Rod((x, y, -1), (0, 0, depth + 2), radius)


PARTS = {
    # Bulk material: an eye on a bolted foot, pulled at its pin.
    "lug": MachinePart(
        stock=[
            Block((-40, -25, 0), (40, 25, 10)),
            Block((-20, -8, 0), (20, 8, 40)),
            Rod((0, -8, 40), (0, 16, 0), radius=20),
        ],
        removed=[
            Rod((0, -9, 40), (0, 18, 0), radius=9),
            *(drilled(x, y, depth=10, radius=4) for x in (-31, 31) for y in (-16, 16)),
        ],
        fix="z<0.001",
        force="(x^2+(z-40)^2)<81.01: 5000,1000,5000",
        held=Block((-41, -26, -0.1), (41, 26, 0.1)),
        loaded=Block((-9.1, -9, 30.9), (9.1, 9, 49.1)),
        energy=30.26,
        tolerance=0.01,
    ),
    # Walls thinner than a cell: a U-section as a cantilever.
    "channel": MachinePart(
        stock=[Block((0, 0, 0), (200, 40, 30))],
        removed=[
            Block((-1, 1.5, 1.5), (201, 38.5, 31.5)),
            *(drilled(x, 20, depth=2, radius=8) for x in (50, 100, 150)),
        ],
        fix="x<0.001",
        force="x>199.999: 0,50,-200",
        held=Block((-0.1, -1, -1), (0.1, 41, 31)),
        loaded=Block((199.9, -1, -1), (200.1, 41, 31)),
        energy=24.09,
        tolerance=0.005,
    ),
    # A slot narrower than a cell, with one prong bent away from the other.
    "fork": MachinePart(
        stock=[Block((0, 0, 0), (100, 21, 10))],
        removed=[Block((20, 10, -1), (110, 11, 11)), drilled(20, 10.5, depth=10, radius=2)],
        fix="x<0.001",
        force="x>99.999 && y>10.5: 0,100,0",
        held=Block((-0.1, -1, -1), (0.1, 22, 11)),
        loaded=Block((99.9, 10.5, -1), (100.1, 22, 11)),
        energy=7.328,
        tolerance=0.002,
    ),
    # A gap narrower than a cell, with one side held and the other pushed along the axis.
    "ring": MachinePart(
        stock=[Rod((0, 0, 0), (0, 0, 10), radius=30)],
        removed=[drilled(0, 0, depth=10, radius=24), Block((0, -0.5, -1), (40, 0.5, 11))],
        fix="x>0 && abs(y+0.5)<0.001",
        force="x>0 && abs(y-0.5)<0.001: 0,0,20",
        held=Block((0, -0.6, -1), (31, -0.4, 11)),
        loaded=Block((0, 0.4, -1), (31, 0.6, 11)),
        energy=1.1353,
        tolerance=0.005,
    ),
}

FACETS_PER_TURN = 96
LONGEST_EDGE = 8
NO_GMSH = "the machine parts are faceted by Gmsh, which is missing: apt-get install python3-gmsh"


def start_gmsh(options: dict[str, float]) -> Any:
    try:
        import gmsh  # type: ignore
    except ImportError:
        sys.exit(NO_GMSH)
    gmsh.initialize(readConfigFiles=False)
    for option, value in {"General.Terminal": 0.0, **options}.items():
        gmsh.option.setNumber(option, value)
    return gmsh


def build(part: MachinePart, kernel: Any) -> None:
    body = [(3, solid.add_to(kernel)) for solid in part.stock]
    if len(body) > 1:
        body, _ = kernel.fuse(body[:1], body[1:])
    kernel.cut(body, [(3, solid.add_to(kernel)) for solid in part.removed])
    kernel.synchronize()


def facet(part: MachinePart, path: Path) -> None:
    gmsh = start_gmsh({
        "Mesh.Binary": 1,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFromCurvature": FACETS_PER_TURN,
        "Mesh.MeshSizeMax": LONGEST_EDGE,
    })
    build(part, gmsh.model.occ)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(path))
    gmsh.finalize()


@cache
def python_with_gmsh() -> Path:
    """A distribution's Gmsh belongs to the system's Python, which need not be the one that runs."""
    for python in filter(Path.exists, map(Path, (sys.executable, "/usr/bin/python3"))):
        if subprocess.run([python, "-c", "import gmsh"], capture_output=True).returncode == 0:
            return python
    sys.exit(NO_GMSH)


def write_stl(name: str, path: Path) -> None:
    """Facets in another process: Gmsh's memory would count in the peak of the caller's children."""
    if subprocess.run([python_with_gmsh(), __file__, name, path]).returncode != 0:
        sys.exit(f"Gmsh could not write the {name} to {path}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Writes a machine part as a binary STL file.")
    parser.add_argument("name", choices=PARTS)
    parser.add_argument("file", type=Path, help="ends in .stl")
    arguments = parser.parse_args()
    facet(PARTS[arguments.name], arguments.file)
