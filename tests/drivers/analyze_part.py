"""Runs analyze_part and mass_properties, the two arguments, on STL files made here."""

import json
import math
import os
import resource
import subprocess
import sys
import unittest
from pathlib import Path

from parts import ANALYZE_PART, MASS_PROPERTIES, PartTest, Point, Triangles, block, inside_out, run

BRACKET = Path(__file__).parents[2] / "examples" / "part" / "bracket.json"


def unit_cavity(parts: int) -> Triangles:
    def on_sphere(corner: Point) -> Point:
        spread = [math.tan(x * math.pi / 4) for x in corner]
        return tuple(x / math.hypot(*spread) for x in spread)

    cube = block((-1, -1, -1), (1, 1, 1), parts)
    return [[on_sphere(corner) for corner in reversed(triangle)] for triangle in cube]


class Parts(PartTest):
    def test_a_cantilever_meets_beam_theory(self) -> None:
        length, width, height, young = 100, 4, 5, 210e3
        stiffness = young * width * height**3 / 12
        beam = [self.stl(block((0, 0, 0), (length, width, height))), "--fix=x<0.001"]
        beam += ["--elements=30,2,2"]
        tip = self.analyze(*beam, "--force=x>99.999: 0,0,-50")
        deflection = 50 * length**3 / (3 * stiffness)
        self.assert_close(tip["max_displacement"], deflection, 0.02)
        self.assert_close(tip["strain_energy"], 50 * deflection / 2, 0.02)
        self.assert_close(tip["applied_force"][2], -50, 1e-12)

        sag = self.analyze(*beam, "--density=7.85e-9", "--gravity=0,0,-9810")
        per_length = 7.85e-9 * 9810 * width * height
        self.assert_close(sag["max_displacement"], per_length * length**4 / (8 * stiffness), 0.02)

    def test_a_strip_bends_alone_beside_another(self) -> None:
        strips = self.stl(block((0, 0, 0), (100, 10, 4)) + block((0, 0, 4.4), (100, 10, 8.4)))
        load = "--force=x>99.999 && z>4.2: 0,0,10"
        report = self.analyze(strips, "--elements=25", "--poisson=0", "--fix=x<0.001", load)
        deflection = 10 * 100**3 / (3 * 210e3 * 10 * 4**3 / 12)
        self.assert_close(report["max_displacement"], deflection, 0.005)
        self.assertEqual(report["copies"], 28 * 6 * 4)

    def test_a_loose_block_is_held_still_unless_it_is_loaded(self) -> None:
        part = self.stl(block((0, 0, 0), (100, 10, 10)) + block((80, 0, 10.5), (100, 10, 20)))
        flags = [part, "--elements=20", "--degree=2", "--poisson=0", "--fix=x<0.001"]
        report = self.analyze(*flags, "--traction=x>99.999 && z<10.2: 21,0,0")
        self.assert_close(report["max_displacement"], 21 / 210e3 * 100, 1e-6)
        self.assertEqual(report["loose_pieces"], 1)
        self.assertIn("held still", report["warnings"][0])
        result = run(ANALYZE_PART, *flags, "--force=z>19.999: 0,0,10")
        self.assertGreater(result.returncode, 0)
        self.assertIn("has a load but is not held", result.stderr)

    def test_a_wall_that_thins_to_nothing_at_a_slant_is_refused(self) -> None:
        flags = ["--box=0,0,0,1,1,1", "--elements=4", "--degree=1", "--level-set=z-0.6"]
        flags += ["--fix=x<1e-9", "--traction=x>0.999999: 1,0,0"]
        bore = "--level-set={}^2-(0.96*x+0.28*y-0.6)^2-(z+0.1)^2"
        self.assertIn("thins to nothing", self.refusal(ANALYZE_PART, *flags, bore.format(0.7)))
        self.assertEqual(self.analyze(*flags, bore.format(0.69))["loose_pieces"], 0)

    def test_sliding_supports_give_uniform_stress(self) -> None:
        bar = [self.stl(block((0, 0, 0), (2, 3, 7))), "--elements=5", "--degree=2", "--young=100"]
        bar += [f"--fix-{axis}={axis}<1e-6" for axis in "xyz"]
        for load in ["--pressure=z>6.999999: 4", "--traction=z>6.999999: 0,0,-4"]:
            with self.subTest(load):
                report = self.analyze(*bar, load)
                self.assert_close(report["max_von_mises"], 4, 1e-6)
                self.assert_close(report["strain_energy"], 4**2 / 200 * 42, 1e-6)
                self.assert_close(report["reaction_force"][2], 4 * 6, 1e-6)

    def test_a_faceted_cavity_gives_the_stress_of_the_smooth_one(self) -> None:
        octant = ["--box=0,0,0,4,4,4", "--elements=13", "--traction=z>3.9999: 0,0,10"]
        octant += [f"--fix-{axis}={axis}<1e-9" for axis in "xyz"]
        smooth = self.analyze("--level-set=1-x^2-y^2-z^2", *octant)
        faceted = self.analyze(self.stl(block((-5, -5, -5), (5, 5, 5)) + unit_cavity(48)), *octant)
        self.assert_close(faceted["max_von_mises"], smooth["max_von_mises"], 2e-3)
        self.assert_close(faceted["strain_energy"], smooth["strain_energy"], 2e-5)

    def test_the_command_line_overrides_a_configuration(self) -> None:
        picture = self.folder / "bracket.vtu"
        coarser = ["--cell-size=5", "--degree=2"]
        report = self.analyze(f"--config={BRACKET}", *coarser, f"--vtu={picture}")
        self.assert_close(report["cell_size"][0], 5, 1e-12)
        mass = self.report(MASS_PROPERTIES, f"--stl={BRACKET.with_suffix('.stl')}")
        self.assert_close(report["volume"], mass["volume"], 1e-12)
        for name in ["displacement", "stress", "von_mises"]:
            self.assertIn(f'Name="{name}"', picture.read_text())

    def test_memory_is_foreseen(self) -> None:
        cavity = inside_out(block((3, 3, 3), (37, 21, 21)))
        hollow = self.stl(block((0, 0, 0), (40, 24, 24)) + cavity)
        command = [ANALYZE_PART, hollow, "--elements=30", "--fix=x<0.001", "--json"]
        command += ["--force=x>39.999: 0,0,1"]
        one_thread = {**os.environ, "OMP_NUM_THREADS": "1"}
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=one_thread) as process:
            assert process.stdout is not None
            report = json.load(process.stdout)
            peak = 1024 * os.wait4(process.pid, 0)[2].ru_maxrss
        self.assertEqual(report["preconditioner"], "multigrid")
        self.assertLessEqual(report["iterations"], 15)
        self.assert_close(report["memory_estimate"], peak, 0.25)

        def limit() -> None:
            resource.setrlimit(resource.RLIMIT_AS, (peak * 3 // 4, peak * 3 // 4))

        result = subprocess.run(command, capture_output=True, text=True, check=False,
                                env=one_thread, preexec_fn=limit)
        self.assertRegex(result.stderr, "needs .* GiB of memory")
        self.assertEqual(result.stdout, "")

    def test_an_inner_shell_is_what_it_is_wound_as(self) -> None:
        outer, inner = block((0, 0, 0), (10, 10, 10)), block((3, 3, 3), (7, 7, 7))
        loads = ["--elements=3", "--degree=1", "--fix=x<0.001", "--pressure=x>9.999: 1"]
        for command in [[MASS_PROPERTIES], [ANALYZE_PART, *loads]]:
            for shell, flags, volume in [(inner, [], 1000), (inside_out(inner), [], 936),
                                         (inner, ["--inner-bodies"], 1000),
                                         (inner, ["--inner-bodies=false"], 936)]:
                report = self.report(*command, self.stl(outer + shell), *flags)
                self.assert_close(report["volume"], volume, 1e-12)

    def test_specks_are_dropped_as_the_error_advises(self) -> None:
        beam = block((0, 0, 0), (100, 10, 10))
        flags = ["--elements=10", "--degree=2", "--fix=x<0.001", "--density=1", "--gravity=0,0,-1"]
        for height in [10.1, 40]:
            part = self.stl(beam + block((51, 2, height), (53, 4, height + 1)))
            message = self.refusal(ANALYZE_PART, part, *flags)
            self.assertIn(f"volume of 4 around (52, 3, {height + 0.5}). --drop-specks", message)
            report = self.analyze(part, *flags, "--drop-specks")
            self.assert_close(report["applied_force"][2], -1e4, 1e-12)
            self.assertEqual(report["dropped_pieces"], 1)
        self.assertNotIn("--drop", self.refusal(ANALYZE_PART, part, *flags, "--pressure=z>39: 1"))

    def test_corners_in_a_level_set_are_exact(self) -> None:
        flags = ["--box=0,-1,-1,4,1,1", "--elements=4,3,3", "--degree=1", "--fix=x<1e-9"]
        for body in ["max(abs(y+z), abs(y-z))-0.7", "abs(y)+abs(z)<0.7"]:
            report = self.analyze(*flags, f"--level-set={body}", "--pressure=x>3.999: 1")
            self.assert_close(report["volume"], 4 * 0.98, 1e-12)
            self.assertEqual(report["warnings"], [])

    def test_mistakes_are_refused_with_their_cause(self) -> None:
        faces = block((0, 0, 0), (1, 1, 1))
        cube = self.stl(faces)
        pair = self.stl(faces + block((3, 0, 0), (4, 1, 1)), "pair.stl")
        hold, push = "--fix=x<0.001", "--force=z>0.999: 0,0,1"
        (self.folder / "typo.json").write_text('{"yung": 3}')
        (self.folder / "repeat.json").write_text('{"fix": "x<0.001", "fix": "y<0.001"}')
        for arguments, cause in [
            ([cube, "--fix=x<-1", push], "matches no surface"),
            ([cube, hold, "--force=z>2: 0,0,1"], "matches no surface"),
            ([cube, "--fix=x", push], "must be a condition"),
            ([cube, "--fix=x=0", push], "an equals sign"),
            ([cube, hold, "--force=z>0.999: 0,1"], "three numbers"),
            ([cube, push], "no support"),
            ([cube, hold], "no load"),
            ([cube, "--fix-x=x<0.001", push], "not held"),
            ([pair, hold, push], "loose piece"),
            ([cube, hold, push, "--poisson=0.5"], "Poisson"),
            ([cube, hold, push, f"--vtu={self.folder}/none/part.vtu"], "cannot write"),
            ([cube, hold, push, f"--config={self.folder}/typo.json"], "yung"),
            ([cube, push, f"--config={self.folder}/repeat.json"], "twice"),
            ([self.stl(faces[2:], "lidless.stl"), hold, push], "is open"),
            ([f"--stl={self.folder}/none.stl", hold, push], "cannot read"),
        ]:
            with self.subTest(cause):
                coarse = ["--degree=1", "--elements=8"]
                self.assertIn(cause, self.refusal(ANALYZE_PART, *coarse, *arguments))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
