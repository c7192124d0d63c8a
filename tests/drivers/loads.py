"""Checks analyze_part's loads, supports, results and load cases against closed forms."""

import json
import math
import sys
import unittest
from typing import Any

from parts import ANALYZE_PART, PartTest, block

# A bar of 20 x 2 x 3, in which no stress spreads sideways.
BAR = block((0, 0, 0), (20, 2, 3))
FLAGS = ["--elements=5,1,1", "--young=1000", "--poisson=0"]
INERTIA = 2 * 3**3 / 12
CURVATURE = 9 / (1000 * INERTIA)


class Loads(PartTest):
    def test_bending_by_a_moment_a_traction_a_pressure_or_a_displacement(self) -> None:
        for load in [
            "--moment=x>19.999: 0,9,0",
            "--traction=x>19.999: 2*(z-1.5), 0, 0",
            "--pressure=x>19.999: z>-1 ? min(9, 3-2*z) : 0",
            f"--displace=x>19.999: {CURVATURE}*x*(z-1.5), 0, -{CURVATURE}*x^2/2",
            f"--displace-x=x>19.999: {CURVATURE}*20*(z-1.5)",
        ]:
            with self.subTest(load):
                flags = [*FLAGS, "--fix=x<0.001", load, "--probe=10,1,3", "--probe=20,0,1.5"]
                report = self.report(ANALYZE_PART, self.stl(BAR), *flags)
                top, tip = report["probes"]
                self.assert_near(sum(top["stress"], []), [3] + 8 * [0], 1e-6)
                self.assert_close(top["von_mises"], 3, 1e-6)
                self.assert_near(tip["displacement"], [0, 0, -200 * CURVATURE], 1e-7)
                self.assert_near(report["reactions"][0]["moment"], [0, -9, 0], 1e-5)
                self.assert_close(report["strain_energy"], 9 * CURVATURE * 10, 1e-6)

    def test_a_torque_twists_a_round_shaft(self) -> None:
        shaft = ["--level-set=y^2+z^2-1", "--box=0,-1.1,-1.1,5,1.1,1.1", "--elements=2,3,3"]
        flags = ["--young=260", "--fix=face(0,0,0)", "--moment=face(5,0,0): 2,0,0"]
        report = self.report(ANALYZE_PART, *shaft, *flags, "--degree=2", "--probe=5,0.6,0.8")
        twist = 2 * 5 / (100 * math.pi / 2)
        self.assert_near(report["probes"][0]["displacement"], [0, -0.8 * twist, 0.6 * twist], 1e-7)
        self.assert_near(report["applied_moment"], [2, 0, 0], 1e-7)

    def test_a_ring_that_slides_in_a_rigid_bore_meets_lame(self) -> None:
        quarter = ["--level-set=1<x^2+y^2<4", "--box=0,0,0,2.1,2.1,1", "--elements=7,7,1"]
        flags = [f"--slide={where}" for where in ["x<1e-9", "y<1e-9", "z<1e-9", "x^2+y^2>3.999"]]
        flags += ["--pressure=face(0.7,0.7,0.5): 5", "--young=1", "--poisson=0", "--degree=4"]
        report = self.analyze(*quarter, *flags, "--probe=0.6,0.8,0.5")
        # u = 4/r - r, and the radial stress is -1 - 4/r^2.
        self.assert_near(report["probes"][0]["displacement"], [1.8, 2.4, 0], 1e-3)
        self.assert_near(report["reactions"][3]["force"], [-4, -4, 0], 1e-2)

    def test_each_support_has_its_reaction(self) -> None:
        flags = ["--fix=x<0.001", "--fix=x>19.999", "--traction=z<0.001 && x<10: 1,0,0"]
        left, right = self.analyze(self.stl(BAR), *FLAGS, *flags)["reactions"]
        self.assert_close(left["force"][0], -15, 1e-6)
        self.assert_close(right["force"][0], -5, 1e-6)

    def test_a_load_on_a_support_stresses_nothing(self) -> None:
        flags = [f"--fix-{axis}={axis}<1e-9" for axis in "xyz"] + ["--pressure=x>-1: 1"]
        report = self.report(ANALYZE_PART, self.stl(BAR), *FLAGS, *flags)
        self.assertLess(report["max_von_mises"], 1e-7)

    def test_loads_that_lie_wholly_on_supports_are_refused_by_name(self) -> None:
        flags = [self.stl(BAR), *FLAGS, "--fix=x>19.999", "--fix=x<0.001 && z<1.3"]
        message = self.refusal(ANALYZE_PART, *flags, "--force=x<0.001 && z<1: 1,2,3")
        self.assertIn('--force "x<0.001 && z<1: 1,2,3" is borne by --fix "x<0.001 &&', message)
        self.assertNotIn("x>19.999", message)
        report = self.analyze(*flags, "--force=x<0.001 && z<1.4: 1,2,3")
        self.assertGreater(report["strain_energy"], 0)
        loads = ["--force=x>19.999: 0,0,1e7", "--force=9<x<11: 0,0,1"]
        self.assertGreater(self.analyze(*flags, *loads)["strain_energy"], 0)

    def config(self, **settings: Any) -> str:
        self.stl(BAR)
        path = self.folder / "config.json"
        common = {"stl": "part.stl", "young": 1000, "poisson": 0, "fix": "x<0.001"}
        path.write_text(json.dumps({**common, "cell-size": 5, **settings}))
        return f"--config={path}"

    def test_cases_share_what_stands_outside_them(self) -> None:
        cases = [
            {"name": "pull hard", "force": "x>19.999: 12,0,0"},
            {"name": "bend", "moment": ["x>19.999: 0,9,0"], "probe": [[0, 0, 0]]},
            {"displace-x": "x>19.999: -0.1", "vtu": str(self.folder / "own.vtu")},
            {"gravity": [3, 0, 0]},
        ]
        picture = str(self.folder / "bar.vtu")
        config = self.config(cases=cases, probe=[20, 1, 1.5], density=2, vtu=picture)
        found = self.report(ANALYZE_PART, config)["cases"]
        self.assertEqual([case["name"] for case in found], ["pull hard", "bend", "3", "4"])
        tips = [[0.04, 0, 0], [0, 0, -200 * CURVATURE], [-0.1, 0, 0], [1.2, 0, 0]]
        for case, tip in zip(found, tips, strict=True):
            self.assert_near(case["probes"][0]["displacement"], tip, 1e-6)
        self.assert_close(found[1]["probes"][1]["stress"][0][0], -3, 1e-6)
        self.assert_near(found[2]["reactions"][1]["force"], [-30, 0, 0], 1e-5)
        written = {path.name for path in self.folder.glob("*.vtu")}
        self.assertEqual(written, {"bar-pull_hard.vtu", "bar-bend.vtu", "own.vtu", "bar-4.vtu"})

    def test_the_command_line_overrides_the_other_way_to_say_a_thing(self) -> None:
        config = self.config(pressure="x>19.999: 1", vtu=None)
        self.assertEqual(self.analyze(config, "--elements=2,1,1")["elements"], [2, 1, 1])
        report = self.analyze(config, "--level-set=z-1", "--box=0,0,0,20,2,3")
        self.assert_close(report["volume"], 40, 1e-12)
        self.assertNotIn("vtu", report)
        config = self.config(cases=[{"gravity": [1, 0, 0]}], density=1)
        case = self.report(ANALYZE_PART, config, "--gravity=0,2,0")["cases"][0]
        self.assert_near(case["applied_force"], [0, 240, 0], 1e-9)

    def test_mistakes_are_refused_with_their_cause(self) -> None:
        push = {"pressure": "x>19.999: 1"}
        for settings, flags, cause in [
            (push, ["--poisson", ""], "empty"),
            (push, ["--poisson=0,3"], "decimal point"),
            (push, ["--young=210'000"], "not a number"),
            (push, ["--presure=x>1: 1"], "Did you mean --pressure?"),
            (push, ["--probe=10,1,3.1"], "outside the part"),
            (push, ["--probe=10,1"], "three numbers"),
            (push, ["--force=x>19.999: x,0,0"], "cannot depend"),
            (push, ["--traction=x>19.999: sqrt(z-1),0,0"], "not finite"),
            (push, ["--displace-x=x<1: 1"], "different values"),
            ({"presure": "x>1: 1"}, [], 'Did you mean "pressure"?'),
            ({"cell_size": 3}, [], 'Did you mean "cell-size"?'),
            ({"youngs_modulus": 3}, [], 'Did you mean "young"?'),
            ({**push, "young": "2,5"}, [], "decimal point"),
            ({**push, "fix": [None]}, [], "null"),
            ({"cases": push}, [], "list of objects"),
            ({"cases": [{**push, "young": 1}]}, [], "all cases share it"),
            ({"cases": [{"froce": "x>1: 1,0,0"}]}, [], 'Did you mean "force"?'),
            ({"cases": [push, {"name": "idle"}]}, [], 'in case "idle": the part has no load'),
            ({"cases": 2 * [{**push, "name": "a"}]}, [], "two cases"),
        ]:
            with self.subTest(cause):
                self.assertIn(cause, self.refusal(ANALYZE_PART, self.config(**settings), *flags))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
