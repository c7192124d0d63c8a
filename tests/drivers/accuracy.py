"""The error estimate and --accuracy of analyze_part. The arguments are as for parts.py."""

import base64
import json
import re
import resource
import struct
import subprocess
import sys
import unittest

from parts import ANALYZE_PART, PartTest, block, run

# A body, its box, support and load, then CalculiX's converged energy and the accuracy to ask for.
MACHINE_PARTS = {
    "fork": ("0<x<100 && 0<y<21 && 0<z<10 && !(x>20 && 10<y<11) && (x-20)^2+(y-10.5)^2>4",
             "-1,-1,-1,101,22,11", "x<0.001", "x>99.999 && y>10.5: 0,100,0", 7.328, 0.002),
    "ring": ("576<x^2+y^2<900 && 0<z<10 && !(x>0 && -0.5<y<0.5)", "-31,-31,-1,31,31,11",
             "x>0 && abs(y+0.5)<0.001", "x>0 && abs(y-0.5)<0.001: 0,0,20", 1.1353, 0.005),
    "lug": ("(abs(x)<40 && abs(y)<25 && 0<z<10 && (abs(x)-31)^2+(abs(y)-16)^2>16) || (abs(y)<8"
            " && (abs(x)<20 && 0<z<40 || x^2+(z-40)^2<400) && x^2+(z-40)^2>81)",
            "-41,-26,-1,41,26,61", "z<0.001", "x^2+(z-40)^2<81.01: 5000,1000,5000", 30.26, 0.01),
    "channel": ("0<x<200 && 0<y<40 && 0<z<30 && !(1.5<y<38.5 && z>1.5) && (x-50)^2+(y-20)^2>64"
                " && (x-100)^2+(y-20)^2>64 && (x-150)^2+(y-20)^2>64", "-1,-1,-1,201,41,31",
                "x<0.001", "x>199.999: 0,50,-200", 24.09, 0.005),
}


def machine_part(name):
    body, box, fix, force, energy, accuracy = MACHINE_PARTS[name]
    flags = [f"--level-set={body}", f"--box={box}", f"--fix={fix}", f"--force={force}"]
    return flags, energy, accuracy


def cell_array(path, name):
    cells = path.read_text().partition("<CellData>")[2]
    data = base64.b64decode(re.search(f'Name="{name}"[^>]*>\n(.*)\n', cells)[1])[8:]
    return struct.unpack(f"{len(data) // 8}d", data)


class Accuracy(PartTest):
    def angle(self):
        """It has a sharp inner corner along x = z = 4."""
        part = self.stl(block((0, 0, 0), (4, 6, 20)) + block((0, 0, 0), (24, 6, 4)))
        return [part, "--fix=z>19.999", "--force=x>23.999: 0,0,-10"]

    def test_machine_parts_reach_their_accuracy_with_honest_estimates(self):
        for name in MACHINE_PARTS:
            with self.subTest(name):
                flags, energy, accuracy = machine_part(name)
                report = self.analyze(*flags, f"--accuracy={accuracy}")
                self.assertTrue(report["accuracy_reached"])
                self.assertLessEqual(report["estimated_error"], accuracy)
                self.assert_close(report["strain_energy"], energy, accuracy)
                self.assertEqual(report["warnings"], [])
                for step in report["steps"]:
                    error = abs(step["strain_energy"] / energy - 1)
                    # Below that, the reference's own error would show.
                    if error > 0.002:
                        self.assertTrue(0.5 < step["estimated_error"] / error < 3, step)

    def test_a_coarse_grid_warns_of_the_slot_that_it_cannot_open(self):
        flags, energy, _ = machine_part("fork")
        for elements in ("12,3,2", "18,4,2", "25,6,3"):
            report = self.analyze(*flags, "--degree=2", f"--elements={elements}")
            error = 1 - report["strain_energy"] / energy
            self.assertTrue(0.5 < report["estimated_error"] / error < 3)
            self.assertIn("off by an estimated", report["warnings"][0])
            self.assertNotIn("steps", report)

    def test_a_sharp_corner_is_singular_and_a_hole_settles(self):
        report = self.analyze(*self.angle(), "--accuracy=0.01")
        self.assertEqual(report["max_von_mises_trend"], "singular")
        self.assert_near(report["max_von_mises_at"][::2], [4, 4], 0.2)
        self.assertIn("keeps growing", run(ANALYZE_PART, *self.angle(), "--accuracy=0.05").stdout)

        plate = ["--level-set=1-x^2-y^2", "--box=0,0,0,100,100,0.5", "--poisson=0", "--degree=3",
                 "--fix-x=x<1e-6", "--fix-y=y<1e-6", "--fix-z=z<1e-6", "--traction=x>99.999: 1,0,0"]
        report = self.analyze(*plate, "--accuracy=1e-7")
        self.assertEqual(report["max_von_mises_trend"], "settled")
        self.assert_close(report["max_von_mises"], 3, 0.01)

    def test_the_first_grid_may_be_given_and_the_picture_shows_the_last(self):
        picture = self.folder / "angle.vtu"
        report = self.analyze(*self.angle(), "--accuracy=0.03", "--degree=3", "--elements=8,2,7",
                              f"--vtu={picture}")
        self.assertEqual((report["degree"], report["elements"]), (3, [8, 2, 7]))
        self.assertEqual(report["unknowns"], report["steps"][-1]["unknowns"])
        self.assertEqual(set(cell_array(picture, "level")), set(range(report["levels"])))
        shown = sum(set(cell_array(picture, "error"))) / report["strain_energy"]
        self.assertTrue(0.3 < shown / report["estimated_error"] < 1.05, shown)

    def test_a_limit_gives_the_best_result_and_a_status_of_its_own(self):
        command = [ANALYZE_PART, *self.angle(), "--accuracy=1e-6", "--json"]

        def little_memory():
            resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20))

        for result, cause in (
            (run(*command, "--max-steps=2"), "limit of 2 step"),
            (subprocess.run(command, capture_output=True, text=True, preexec_fn=little_memory,
                            env={"OMP_NUM_THREADS": "1"}), "Memory ran out"),
        ):
            self.assertEqual(result.returncode, 3, result.stderr)
            self.assertIn("step 2:", result.stderr)
            report = json.loads(result.stdout)
            self.assertFalse(report["accuracy_reached"])
            self.assertRegex(report["warnings"][0], f"NOT reached.*{cause}")
            self.assertEqual(report["estimated_error"], report["steps"][-1]["estimated_error"])

    def test_each_case_of_a_config_file_is_refined_for_itself(self):
        self.stl(block((0, 0, 0), (40, 6, 4)) + block((10, 0, 4.2), (12, 2, 5)))
        config = self.folder / "beam.json"
        config.write_text(json.dumps({
            "stl": "part.stl", "poisson": 0, "accuracy": 0.002, "drop-specks": True,
            "fix": "x<0.001", "elements": 10,
            "cases": [{"force": "x>39.999: 24,0,0"}, {"force": "20<x<21 && z>3.999: 0,0,-1"}],
        }))
        pulled, pressed = self.report(ANALYZE_PART, f"--config={config}")["cases"]
        self.assertEqual(len(pulled["steps"]), 1)
        self.assert_close(pulled["strain_energy"], 24 * 40 / 210e3 / 2, 1e-7)
        self.assertGreater(pressed["levels"], 1)
        self.assert_near(pressed["reaction_force"], [0, 0, 1], 1e-6)

    def test_bad_limits_are_refused(self):
        for flags in (["--accuracy=0"], ["--accuracy=1"], ["--accuracy=nan"], ["--time-limit=0"],
                      ["--max-steps=3", "--elements=4"], ["--accuracy=0.1", "--max-steps=0"]):
            self.assertIn("--", self.refusal(ANALYZE_PART, *self.angle(), *flags))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
