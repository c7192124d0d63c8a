"""Solves a machine part with Gmsh's 10-node tetrahedra and CalculiX, and prints one JSON object.

Usage: meshed_run.py NAME ELEMENT_SIZE. It needs Debian's python3-gmsh and calculix-ccx.
"""

import json
import math
import os
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import machine_parts
from machine_parts import Block, MachinePart

TETRAHEDRON, TRIANGLE = 11, 9  # Gmsh's numbers for the quadratic ones


def elements_of(mesh: Any, kind: int, entity: int = -1) -> list[list[int]]:
    nodes = [int(node) for node in mesh.getElementsByType(kind, entity)[1]]
    size = 10 if kind == TETRAHEDRON else 6
    return [nodes[first:first + size] for first in range(0, len(nodes), size)]


def triangles_in(model: Any, block: Block) -> list[list[int]]:
    faces = model.getEntitiesInBoundingBox(*block.lower, *block.upper, 2)
    return [nodes for _, face in faces for nodes in elements_of(model.mesh, TRIANGLE, face)]


def load_shares(triangles: list[list[int]], places: dict[int, list[float]]) -> dict[int, float]:
    """Of an even traction. The corners of a quadratic triangle bear none of it."""
    areas: dict[int, float] = defaultdict(float)
    for nodes in triangles:
        a, b, c = (math.dist(places[nodes[k]], places[nodes[k - 1 if k else 2]]) for k in range(3))
        area = math.sqrt((a + b + c) * (a + b - c) * (a - b + c) * (b + c - a))
        for node in nodes[3:]:
            areas[node] += area
    total = sum(areas.values())
    return {node: area / total for node, area in areas.items()}


def write_deck(part: MachinePart, model: Any, path: Path) -> dict[int, float]:
    """Returns each loaded node's share of the force."""
    numbers, coordinates, _ = model.mesh.getNodes()
    places = {int(node): list(coordinates[3 * k:3 * k + 3]) for k, node in enumerate(numbers)}
    held = {node for nodes in triangles_in(model, part.held) for node in nodes}
    shares = load_shares(triangles_in(model, part.loaded), places)
    with path.open("w") as deck:
        def card(keyword: str, rows: Any = ()) -> None:
            deck.writelines([f"*{keyword}\n", *(", ".join(map(str, row)) + "\n" for row in rows)])

        card("NODE", ([node, *(f"{x:.9e}" for x in place)] for node, place in places.items()))
        # CalculiX has the last two nodes the other way round.
        card("ELEMENT, TYPE=C3D10, ELSET=PART",
             ([k, *nodes[:8], nodes[9], nodes[8]]
              for k, nodes in enumerate(elements_of(model.mesh, TETRAHEDRON), 1)))
        card("NSET, NSET=HELD", ([node] for node in sorted(held)))
        card("NSET, NSET=LOADED", ([node] for node in sorted(shares)))
        card("MATERIAL, NAME=STEEL")
        card("ELASTIC", [[210000.0, 0.3]])
        card("SOLID SECTION, ELSET=PART, MATERIAL=STEEL")
        card("BOUNDARY", [["HELD", 1, 3]])
        card("STEP")
        card("STATIC")
        card("CLOAD", ([node, axis, f"{share * force:.9e}"] for node, share in shares.items()
                       for axis, force in enumerate(part.total_force(), 1)))
        card("NODE PRINT, NSET=LOADED", [["U"]])
        card("END STEP")
    return shares


def run(part: MachinePart, size: float, folder: Path) -> dict[str, float]:
    """Only meshing and solving are timed, not Python's start or the writing of the deck."""
    gmsh = machine_parts.start_gmsh({
        "Mesh.ElementOrder": 2,
        "Mesh.MeshSizeFromCurvature": max(8, 48 / size),
        "Mesh.MeshSizeMax": size,
    })
    start = time.process_time()
    machine_parts.build(part, gmsh.model.occ)
    gmsh.model.mesh.generate(3)
    meshing = time.process_time() - start
    shares = write_deck(part, gmsh.model, folder / "part.inp")
    unknowns = 3 * len(gmsh.model.mesh.getNodes()[0])
    gmsh.finalize()

    # GNU time keeps this process's memory out of the solver's peak.
    usage = folder / "usage"
    subprocess.run(["/usr/bin/time", "-o", usage, "-f", "%U %S %M", "ccx", "part"], cwd=folder,
                   env=os.environ | {"OMP_NUM_THREADS": "1"}, stdout=subprocess.DEVNULL, check=True)
    user, system, kibibytes = map(float, usage.read_text().split())
    work = 0.0
    for words in map(str.split, (folder / "part.dat").read_text().splitlines()):
        if len(words) == 4 and words[0].isdigit():
            along = sum(float(u) * force for u, force in zip(words[1:], part.total_force()))
            work += shares[int(words[0])] * along
    return {"unknowns": unknowns, "strain_energy": work / 2, "cpu": meshing + user + system,
            "peak_bytes": 1024 * kibibytes}


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in machine_parts.PARTS:
        sys.exit(__doc__)
    with TemporaryDirectory() as scratch:
        print(json.dumps(run(machine_parts.PARTS[sys.argv[1]], float(sys.argv[2]), Path(scratch))))
