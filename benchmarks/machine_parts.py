"""Four steel parts in mm and N, with their supports and loads. Writing them needs python3-gmsh.

Usage: machine_parts.py NAME FILE.stl
"""

import argparse
import subprocess
import sys
from dataclasses import dataclass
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
    """The union of `stock` without `removed`. The other two are arguments of analyze_part."""

    stock: list[Block | Rod]
    removed: list[Block | Rod]
    fix: str
    force: str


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
    ),
    # A slot narrower than a cell, with one prong bent away from the other.
    "fork": MachinePart(
        stock=[Block((0, 0, 0), (100, 21, 10))],
        removed=[Block((20, 10, -1), (110, 11, 11)), drilled(20, 10.5, depth=10, radius=2)],
        fix="x<0.001",
        force="x>99.999 && y>10.5: 0,100,0",
    ),
    # A gap narrower than a cell, with one side held and the other pushed along the axis.
    "ring": MachinePart(
        stock=[Rod((0, 0, 0), (0, 0, 10), radius=30)],
        removed=[drilled(0, 0, depth=10, radius=24), Block((0, -0.5, -1), (40, 0.5, 11))],
        fix="x>0 && abs(y+0.5)<0.001",
        force="x>0 && abs(y-0.5)<0.001: 0,0,20",
    ),
}

FACETS_PER_TURN = 96
LONGEST_EDGE = 8
NO_GMSH = "the machine parts are faceted by Gmsh, which is missing: apt-get install python3-gmsh"


def facet(part: MachinePart, path: Path) -> None:
    try:
        import gmsh  # type: ignore
    except ImportError:
        sys.exit(NO_GMSH)
    gmsh.initialize(readConfigFiles=False)
    for option, value in {
        "General.Terminal": 0,
        "Mesh.Binary": 1,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFromCurvature": FACETS_PER_TURN,
        "Mesh.MeshSizeMax": LONGEST_EDGE,
    }.items():
        gmsh.option.setNumber(option, value)
    kernel = gmsh.model.occ
    body = [(3, solid.add_to(kernel)) for solid in part.stock]
    if len(body) > 1:
        body, _ = kernel.fuse(body[:1], body[1:])
    kernel.cut(body, [(3, solid.add_to(kernel)) for solid in part.removed])
    kernel.synchronize()
    gmsh.model.mesh.generate(2)
    gmsh.write(str(path))
    gmsh.finalize()


def write_stl(name: str, path: Path) -> None:
    """Facets in another process: Gmsh's memory would count in the peak of the caller's children."""
    # A distribution's Gmsh belongs to the system's Python, which need not be the one that runs.
    for python in filter(Path.exists, map(Path, (sys.executable, "/usr/bin/python3"))):
        if subprocess.run([python, "-c", "import gmsh"], capture_output=True).returncode != 0:
            continue
        if subprocess.run([python, __file__, name, path]).returncode != 0:
            sys.exit(f"Gmsh could not write the {name} to {path}")
        return
    sys.exit(NO_GMSH)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Writes a machine part as a binary STL file.")
    parser.add_argument("name", choices=PARTS)
    parser.add_argument("file", type=Path, help="ends in .stl")
    arguments = parser.parse_args()
    facet(PARTS[arguments.name], arguments.file)
