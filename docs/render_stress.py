"""Draws the von Mises stress or the selections of a VTU file from analyze_part as a PNG file.

xvfb-run python3 docs/render_stress.py bracket.vtu docs/images/bracket.png --limit 200 --cells
"""

import argparse
from typing import Any

import vtkmodules.vtkRenderingFreeType  # Importing these two registers VTK's back ends.
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
from vtkmodules.vtkFiltersCore import vtkPolyDataNormals
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter
from vtkmodules.vtkIOImage import vtkPNGWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor
from vtkmodules.vtkRenderingCore import (
    vtkActor,
    vtkColorTransferFunction,
    vtkLightKit,
    vtkPolyDataMapper,
    vtkRenderer,
    vtkRenderWindow,
    vtkWindowToImageFilter,
)

RAMP = [
    (0.16, 0.24, 0.62),
    (0.13, 0.60, 0.80),
    (0.45, 0.80, 0.50),
    (0.99, 0.86, 0.25),
    (0.96, 0.48, 0.14),
    (0.75, 0.08, 0.10),
]


def read_surface(path: str, selections: bool) -> Any:
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(path)
    skin = vtkDataSetSurfaceFilter()
    skin.SetInputConnection(reader.GetOutputPort())
    smooth = vtkPolyDataNormals()
    smooth.SetInputConnection(skin.GetOutputPort())
    smooth.ConsistencyOff()
    smooth.Update()
    surface = smooth.GetOutput()
    name = "selection" if selections else "von_mises"
    arrays = surface.GetCellData() if selections else surface.GetPointData()
    if arrays.SetActiveScalars(name) < 0:
        raise SystemExit(f"{path} holds no {name} field")
    return surface


def cell_outlines(surface: Any) -> Any:
    """The edges at which the array `error` changes, since each cell of the grid has its own."""
    errors, levels = (surface.GetCellData().GetArray(name) for name in ("error", "level"))
    sides: dict[tuple[Any, ...], list[tuple[int, int, int]]] = {}
    for number in range(surface.GetNumberOfCells()):
        polygon = surface.GetCell(number)
        ids = [polygon.GetPointId(k) for k in range(polygon.GetNumberOfPoints())]
        for ends in zip(ids, ids[1:] + ids[:1]):
            key = tuple(sorted(tuple(round(x, 7) for x in surface.GetPoint(i)) for i in ends))
            sides.setdefault(key, []).append((number, *ends))
    lines = vtkCellArray()
    for owners in sides.values():
        first, last = owners[0][0], owners[-1][0]
        meets_coarser_cell = first == last and levels.GetValue(first) > 0
        if meets_coarser_cell or errors.GetValue(first) != errors.GetValue(last):
            lines.InsertNextCell(2, owners[0][1:])
    outlines = vtkPolyData()
    outlines.SetPoints(surface.GetPoints())
    outlines.SetLines(lines)
    mapper = vtkPolyDataMapper()
    mapper.SetInputData(outlines)
    mapper.SetResolveCoincidentTopologyToPolygonOffset()
    mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, -200)
    actor = vtkActor()
    actor.SetMapper(mapper)
    actor.GetProperty().SetColor(0.05, 0.05, 0.1)
    actor.GetProperty().SetLighting(False)
    return actor


def colour_bar(colours: Any, title: str) -> Any:
    bar = vtkScalarBarActor()
    bar.SetLookupTable(colours)
    bar.SetTitle(title)
    bar.SetLabelFormat("%.3g")
    bar.SetOrientationToHorizontal()
    bar.SetPosition(0.56, 0.04)
    bar.SetPosition2(0.38, 0.11)
    bar.UnconstrainedFontSizeOn()
    bar.SetVerticalTitleSeparation(10)
    for style in (bar.GetTitleTextProperty(), bar.GetLabelTextProperty()):
        style.SetColor(0.1, 0.1, 0.1)
        style.SetFontSize(18)
        style.BoldOff()
        style.ItalicOff()
        style.ShadowOff()
    return bar


def main() -> None:
    parser = argparse.ArgumentParser(description="Draws the von Mises stress of a VTU file.")
    parser.add_argument("vtu")
    parser.add_argument("png")
    parser.add_argument("--limit", type=float, help="the stress drawn in red (default: largest)")
    parser.add_argument("--view", type=float, nargs=3, default=[1.0, -1.25, 0.75])
    parser.add_argument("--title", default="von Mises stress (MPa)")
    parser.add_argument("--selections", action="store_true", help="draw these instead")
    parser.add_argument("--cells", action="store_true", help="outline the cells of the grid")
    arguments = parser.parse_args()

    surface = read_surface(arguments.vtu, arguments.selections)
    limit = arguments.limit or surface.GetScalarRange()[1]
    colours = vtkColorTransferFunction()
    for step, colour in enumerate(RAMP):
        colours.AddRGBPoint(limit * step / (len(RAMP) - 1), *colour)
    mapper = vtkPolyDataMapper()
    mapper.SetInputData(surface)
    mapper.SetLookupTable(colours)
    mapper.UseLookupTableScalarRangeOn()
    mapper.InterpolateScalarsBeforeMappingOn()
    part = vtkActor()
    part.SetMapper(mapper)
    part.GetProperty().SetAmbient(0.3)

    scene = vtkRenderer()
    scene.SetBackground(1, 1, 1)
    scene.AddActor(part)
    if arguments.cells:
        scene.AddActor(cell_outlines(surface))
    bar = colour_bar(colours, "selection" if arguments.selections else arguments.title)
    bar.SetNumberOfLabels(int(limit) + 1 if arguments.selections else 5)
    scene.AddActor2D(bar)
    vtkLightKit().AddLightsToRenderer(scene)
    scene.GetActiveCamera().SetPosition(*arguments.view)
    scene.GetActiveCamera().SetViewUp(0, 0, 1)
    scene.ResetCamera()
    scene.GetActiveCamera().Zoom(1.3)
    window = vtkRenderWindow()
    window.SetSize(900, 640)
    window.AddRenderer(scene)
    window.Render()

    image = vtkWindowToImageFilter()
    image.SetInput(window)
    writer = vtkPNGWriter()
    writer.SetFileName(arguments.png)
    writer.SetInputConnection(image.GetOutputPort())
    writer.Write()


if __name__ == "__main__":
    main()
