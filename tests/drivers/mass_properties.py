"""Runs the mass_properties driver, whose path is the one argument, as a user would."""

import json
import math
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

Case = dict[str, Any]
UNIT_SQUARE = ["--box=0,0,1,1", "--elements=4,4"]
DISC = "--level-set=(x-0.5)^2+(y-0.4)^2-0.09"


def run(*arguments: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run([sys.argv[1], *arguments], capture_output=True, text=True, check=False)


def arguments_of(case: Case) -> list[str]:
    return [
        "--box=" + ",".join(map(repr, case["box"])),
        "--elements=" + ",".join(map(str, case["elements"])),
        *("--level-set=" + text for text in case["level_sets"]),
    ]


class Driver(unittest.TestCase):
    def report(self, *arguments: str) -> Case:
        result = run(*arguments, "--json")
        self.assertEqual(result.returncode, 0, result.stderr)
        report: Case = json.loads(result.stdout)
        return report

    def refusal(self, *arguments: str) -> str:
        result = run(*arguments)
        self.assertGreater(result.returncode, 0)
        self.assertEqual(result.stdout, "")
        return result.stderr

    def check(self, case: Case) -> None:
        """The tolerance is relative, to the box where the answer is 0. Areas get 100 times it."""
        report = self.report(*arguments_of(case))
        dimension = len(case["elements"])
        box = case["box"]
        size = math.prod(box[dimension + d] - box[d] for d in range(dimension))
        for key, factor, scale in (
            ("volume", 1, size),
            ("boundary_area", 100, size ** (1 - 1 / dimension)),
        ):
            if case[key] is not None:
                allowed = factor * case["tolerance"] * (case[key] or scale)
                self.assertAlmostEqual(report[key], case[key], delta=allowed, msg=key)

    def test_exact_domains_meet_their_tolerances(self) -> None:
        text = (Path(__file__).parents[1] / "geometry" / "exact_domains.json").read_text()
        for case in json.loads(text):
            with self.subTest(case["name"]):
                self.check(case)

    def test_corners_from_min_max_and_abs_keep_full_order(self) -> None:
        root = math.sqrt(2)
        for text, volume, area in (
            ("abs(x) + 2*abs(y)/2 - 5e-1", 0.5, 2 * root),
            ("0.5-max(abs(x+y),abs(x-y))", 3.5, 2 * root),
            ("-(0.3 - min(abs(x), abs(y), 1))", 4 - 1.4**2, 5.6),
            ("abs(abs(x-1e-1)-0.5)-0.1", 0.8, 8),
            ("max(x,-y)*-1", 3, 2),
            ("1/abs(x-2)-0.5", 2, 2),
            ("abs(x)^-0-2*y", 1, 2),
            ("x*abs(y-2)", 2, 2),
            ("abs(x-2)<9?x:y", 2, 2),
            ("min(0,x-0.3)", 2.6, 2),
            ("x^2+y^2<0.25", math.pi / 4, math.pi),
            ("-0.2<x<=0.3 && !(abs(y)>0.5)", 0.5, 3),
            ("x>0.5 || y>0.5", 1.75, 3),
            ("y-(x>0.13?0.5:0.1)", 1.13 * 1.1 + 0.87 * 1.5, 2.4),
            ("y-0.2*sign(x-0.1)", 1.96, 2.4),
            ("0.04<x^2+y^2<0.64 && abs(atan2(y,x))<1", 0.6, 3.2),
            ("0.04<x^2+y^2<0.64 && atan2(y,x)>1", 0.3 * (math.pi - 1), 0.2 + math.pi),
        ):
            with self.subTest(text):
                self.check(
                    {
                        "box": [-1, -1, 1, 1],
                        "elements": [3, 5],
                        "level_sets": [text],
                        "volume": volume,
                        "boundary_area": area,
                        "tolerance": 1e-10,
                    }
                )

    def test_centroid_and_inertia_of_a_disc(self) -> None:
        report = self.report(*UNIT_SQUARE, DISC)
        moment = math.pi * 0.3**4 / 4
        found = report["centroid"] + report["inertia"][0] + report["inertia"][1]
        for value, exact in zip(found, [0.5, 0.4, moment, 0, 0, moment], strict=True):
            self.assertAlmostEqual(value, exact, delta=1e-12)
        self.assertEqual(report["cut_cells"], 10)
        self.assertTrue(report["accuracy"]["tolerance_met"])

    def test_an_empty_domain_has_no_volume(self) -> None:
        report = self.report(*UNIT_SQUARE, "--level-set=1")
        self.assertEqual((report["volume"], report["cut_cells"]), (0, 0))

    def test_a_missed_tolerance_is_reported(self) -> None:
        arguments = [
            "--box=0,0,0,1,1,1",
            "--elements=1,1,1",
            "--level-set=max(x+0.1*z,y)^2-0.36",
        ]
        self.assertIn("the tolerance was not reached", run(*arguments).stderr)
        report = self.report(*arguments)
        accuracy = report["accuracy"]
        self.assertFalse(accuracy["tolerance_met"])
        self.assertEqual(accuracy["cells"], [{"lower": [0, 0, 0], "upper": [1, 1, 1]}])
        self.assertAlmostEqual(report["volume"], 0.33, delta=accuracy["volume_error"])

    def test_a_bad_expression_gets_its_position(self) -> None:
        for text, position in (("x+foo", 2), ("x+z", 2), ("x=1", 1), ("x-0,5", 3)):
            with self.subTest(text):
                message = self.refusal(*UNIT_SQUARE, "--level-set=" + text)
                self.assertIn(f"position {position}", message)

    def test_what_has_no_sides_is_no_level_set(self) -> None:
        for text, cause in (
            ("(x<0.3)*(y<0.3)", "condition"),
            ("x<0.3 ? 1 : 0", "condition"),
            ("x==0.3", "equality"),
            ("max(0,x-0.3)", "never negative"),
        ):
            with self.subTest(text):
                self.assertIn(cause, self.refusal(*UNIT_SQUARE, "--level-set=" + text))

    def test_nan_gets_its_point(self) -> None:
        message = self.refusal(*UNIT_SQUARE, "--level-set=sqrt(x-0.1)-0.5")
        self.assertRegex(message, r"NaN at \(0(\.0\d*)?, [\d.]+\)")
        speck = "--level-set=sqrt((x-0.33)^2+(y-0.17)^2-1e-5)+9"
        self.assertRegex(self.refusal(*UNIT_SQUARE, speck), r"NaN at \(0\.3[23]")

    def test_a_bad_grid_or_tolerance_is_refused(self) -> None:
        for arguments, part in (
            (["--box=0,0,1", "--elements=2,2"], "--box has 3 numbers"),
            (["--box=0,0,1,1", "--elements=2,2,2"], "--elements has 3 numbers"),
            (["--box=1,0,0,1", "--elements=2,2"], "the lower one first"),
            (["--box=0,0,1,1", "--elements=0,2"], "at least 1"),
            ([*UNIT_SQUARE, "--tolerance=0"], "the tolerance is 0"),
        ):
            with self.subTest(part):
                self.assertIn(part, self.refusal(*arguments, DISC))

    def test_the_picture_is_written_or_refused(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "disc.vtu")
            self.report(*UNIT_SQUARE, DISC, f"--vtu={path}")
            self.assertRegex(path.read_bytes(), rb'NumberOfCells="[1-9]')
            missing = Path(folder, "missing", "disc.vtu")
            message = self.refusal(*UNIT_SQUARE, DISC, f"--vtu={missing}")
            self.assertIn(str(missing), message)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
