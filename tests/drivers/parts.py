"""What the tests of analyze_part share. Its path and mass_properties' are their two arguments."""

import itertools
import json
import math
import struct
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

Point = tuple[float, ...]
Triangles = list[list[Point]]

ANALYZE_PART, MASS_PROPERTIES = sys.argv[1:]


def block(lower: Point, upper: Point, parts: int = 1) -> Triangles:
    """Each face is parts x parts rectangles, wound anticlockwise from outside."""
    triangles: Triangles = []
    for axis, side, u, v in itertools.product(range(3), range(2), range(parts), range(parts)):
        quad = []
        for du, dv in [(0, 0), (1, 0), (1, 1), (0, 1)]:
            steps = {axis: side * parts, (axis + 2 - side) % 3: u + du}
            steps[(axis + 1 + side) % 3] = v + dv
            corner = [lower[d] + (upper[d] - lower[d]) * steps[d] / parts for d in range(3)]
            quad.append(tuple(corner))
        triangles += [quad[:3], [quad[0], *quad[2:]]]
    return triangles


BEAM = block((0, 0, 0), (100, 10, 10))


def extruded(cells: list[list[Point]], bottom: float, top: float) -> Triangles:
    """A body over convex polygons that run anticlockwise and meet edge to edge."""
    edges = [edge for cell in cells for edge in zip(cell, [*cell[1:], cell[0]])]
    triangles: Triangles = []
    for cell in cells:
        for b, c in zip(cell[1:], cell[2:]):
            triangles += [[(*p, top) for p in (cell[0], b, c)],
                          [(*p, bottom) for p in (cell[0], c, b)]]
    for a, b in edges:
        if (b, a) not in edges:
            triangles += [[(*a, bottom), (*b, bottom), (*b, top)],
                          [(*a, bottom), (*b, top), (*a, top)]]
    return triangles


def polygon(radius: float, sides: int) -> list[Point]:
    angles = [2 * math.pi * k / sides for k in range(sides)]
    return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def ring(inner: float, outer: float, sides: int) -> list[list[Point]]:
    bore, rim = polygon(inner, sides), polygon(outer, sides)
    return [[bore[k - 1], rim[k - 1], rim[k], bore[k]] for k in range(sides)]


def inside_out(triangles: Triangles) -> Triangles:
    return [triangle[::-1] for triangle in triangles]


def binary(triangles: Triangles) -> bytes:
    records = [struct.pack("<12fH", 0, 0, 0, *itertools.chain(*each), 0) for each in triangles]
    return struct.pack("<80sI", b"part", len(records)) + b"".join(records)


def solid(triangles: Triangles, name: str = "part", digits: str = "") -> str:
    lines = [f"solid {name}"]
    for triangle in triangles:
        corners = ["vertex " + " ".join(format(x, digits) for x in corner) for corner in triangle]
        lines += ["facet normal 0 0 0", "outer loop", *corners, "endloop", "endfacet"]
    return "\n".join([*lines, f"endsolid {name}\n"])


def run(*command: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(command, capture_output=True, text=True, check=False)


class PartTest(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def stl(self, triangles: Triangles, name: str = "part.stl") -> str:
        (self.folder / name).write_text(solid(triangles))
        return f"--stl={self.folder / name}"

    def report(self, *command: str) -> Any:
        result = run(*command, "--json")
        self.assertEqual(result.returncode, 0, result.stderr)
        return json.loads(result.stdout)

    def analyze(self, *arguments: str) -> Any:
        """Every analysis must balance its loads."""
        report = self.report(ANALYZE_PART, *arguments)
        applied, reaction = report["applied_force"], report["reaction_force"]
        self.assert_near(applied, [-x for x in reaction], 1e-6 * math.hypot(*applied))
        return report

    def assert_close(self, found: float, exact: float, tolerance: float) -> None:
        self.assertAlmostEqual(found, exact, delta=tolerance * abs(exact))

    def assert_near(self, found: list[float], exact: list[float], distance: float) -> None:
        self.assertLess(math.dist(found, exact), distance, f"{found} is not {exact}")

    def refusal(self, *command: str) -> str:
        result = run(*command)
        self.assertGreater(result.returncode, 0, command)
        self.assertEqual(result.stdout, "")
        return result.stderr
