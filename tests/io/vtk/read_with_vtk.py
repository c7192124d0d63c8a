"""Opens the files of write_samples with VTK's own reader and checks them against closed forms."""

import math
import subprocess
import sys
import tempfile
import unittest
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader


def tuples(array: Any) -> list[tuple[float, ...]]:
    return [array.GetTuple(i) for i in range(array.GetNumberOfTuples())]


def sizes(grid: Any, measure: str) -> list[float]:
    """Each cell's "Area" or "Volume". An inverted cell has a negative volume."""
    sizer = vtkCellSizeFilter()
    sizer.SetInputData(grid)
    sizer.Update()
    return [size for (size,) in tuples(sizer.GetOutput().GetCellData().GetArray(measure))]


def enclosed_volume(grid: Any) -> float:
    """By the divergence theorem, about a point off every face: wrong unless it is closed."""
    total = 0.0
    for cell in range(grid.GetNumberOfCells()):
        a, *rest = [[x + 0.37 for x in p] for p in tuples(grid.GetCell(cell).GetPoints().GetData())]
        for b, c in pairwise(rest):
            total += sum(a[k] * (b[k - 2] * c[k - 1] - b[k - 1] * c[k - 2]) for k in range(3))
    return total / 6


class Samples(unittest.TestCase):
    folder: Path

    def read(self, name: str) -> Any:
        ElementTree.parse(self.folder / name)
        complaints = vtkStringOutputWindow()
        vtkOutputWindow.SetInstance(complaints)
        joined = name.endswith(".pvtu")
        reader = vtkXMLPUnstructuredGridReader() if joined else vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(self.folder / name))
        reader.Update()
        self.assertEqual(complaints.GetOutput(), "")
        return reader.GetOutput()

    def assert_close(self, found: float, exact: float, tolerance: float = 1e-12) -> None:
        self.assertAlmostEqual(found, exact, delta=tolerance * max(abs(exact), 1))

    def test_curved_solids_are_trimmed_to_their_boundary(self) -> None:
        disc = self.read("disc.vtu")
        self.assert_close(sum(sizes(disc, "Area")), math.pi * 1.5**2, 5e-4)
        radii = [math.dist(p, (2, 2, 0)) for p in tuples(disc.GetPoints().GetData())]
        self.assert_close(max(radii), 1.5)
        cavity = self.read("cavity.vtu")
        self.assert_close(64 - sum(sizes(cavity, "Volume")), math.pi * 8 / 6, 5e-3)
        self.assert_close(min(math.hypot(*p) for p in tuples(cavity.GetPoints().GetData())), 2)

    def test_a_flat_cut_is_exact_and_no_cell_is_inverted(self) -> None:
        volumes = sizes(self.read("wedge.vtu"), "Volume")
        self.assert_close(sum(volumes), 4.5)
        self.assertGreater(min(volumes), -1e-15)

    def test_an_empty_domain_opens(self) -> None:
        self.assertEqual(self.read("nothing.vtu").GetNumberOfCells(), 0)

    def test_triangle_surfaces_are_closed_and_face_outwards(self) -> None:
        for name, volume, area in [
            ("block.vtu", 3, 13),
            ("turned_block.vtu", 3, 13),
            ("notched_cube.vtu", 64 - 0.75, 96 + 2 * 0.5),
        ]:
            with self.subTest(name):
                grid = self.read(name)
                self.assert_close(enclosed_volume(grid), volume)
                self.assert_close(sum(sizes(grid, "Area")), area)

    def test_a_triangle_surface_can_be_filled(self) -> None:
        volumes = sizes(self.read("filled_block.vtu"), "Volume")
        self.assert_close(sum(volumes), 3)
        self.assertGreater(min(volumes), 0)

    def selected(self, name: str, measure: str) -> list[float]:
        grid = self.read(name)
        totals = [0.0] * 4
        numbers = tuples(grid.GetCellData().GetArray("selection"))
        for (number,), size in zip(numbers, sizes(grid, measure), strict=True):
            totals[int(number)] += size
        return totals

    def test_selections_are_drawn_with_their_areas(self) -> None:
        for name in ["selected_surface.vtu", "selected_filled.vtu", "selected_shape.vtu"]:
            with self.subTest(name):
                _, floor, dot, ring = self.selected(name, "Area")
                self.assert_close(floor, 3, 1e-5)
                self.assert_close(dot / 0.01**2, math.pi, 0.03)
                self.assert_close((dot + ring) / 0.3**2, math.pi, 0.01)
        self.assert_close(enclosed_volume(self.read("selected_surface.vtu")), 3, 1e-5)
        self.assert_close(sum(self.selected("selected_filled.vtu", "Volume")), 3)
        self.assert_close(self.selected("selected_arc.vtu", "Length")[1], 1.5 * math.pi, 0.02)

    def test_fields_are_padded_and_points_are_mapped(self) -> None:
        grid = self.read("mapped.vtu")
        self.assert_close(sum(sizes(grid, "Area")), 3 * 0.9**2 / 2)
        for i, (stretched, y, _) in enumerate(tuples(grid.GetPoints().GetData())):
            x = stretched / 3
            for name, exact in [
                ('sum <x & "y">', [x + y]),
                ("vector", [2 * x, 2 * y, 0]),
                ("tensor", [1, x, 0, y, 4, 0, 0, 0, 0]),
            ]:
                found = grid.GetPointData().GetArray(name).GetTuple(i)
                self.assertLess(math.dist(found, exact), 1e-14)

    def test_no_cell_spans_a_gap(self) -> None:
        for name, measure, size in [
            ("gap_callable.vtu", "Volume", 8),
            ("gap_shapes.vtu", "Area", 4),
            ("gap_corner.vtu", "Area", 1.2 * 1.01 + 0.8 * 0.99),
            ("gap_surface.vtu", "Area", 4 * 1.8**2 + 4 * 1.8 * 1.798),
        ]:
            with self.subTest(name):
                grid = self.read(name)
                self.assert_close(sum(sizes(grid, measure)), size, 2e-3)
                side = [value for (value,) in tuples(grid.GetPointData().GetArray("side"))]
                self.assertEqual({round(value, 5) for value in side}, {0, 1})
                for cell in range(grid.GetNumberOfCells()):
                    ids = grid.GetCell(cell).GetPointIds()
                    sides = {round(side[ids.GetId(k)]) for k in range(ids.GetNumberOfIds())}
                    self.assertEqual(len(sides), 1)

    def test_pieces_join_to_the_whole(self) -> None:
        grid = self.read("pieces.pvtu")
        self.assert_close(sum(sizes(grid, "Volume")), 4.5)
        positions = grid.GetPointData().GetArray("position")
        self.assertEqual(tuples(positions), tuples(grid.GetPoints().GetData()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([sys.argv[1], scratch], check=True)
        Samples.folder = Path(scratch)
        unittest.main(argv=sys.argv[:1])
