"""Loads, supports and shapes whose detail is far finer than the first cells."""

import json
import math
import sys
import unittest

from parts import ANALYZE_PART, BEAM, PartTest, block

YOUNG = 210e3
CUBE = block((0, 0, 0), (10, 10, 10))


def pin_energy(inertia):
    """It bends as a beam of 0.3, and tilts on each half space like a rigid round punch."""
    radius = (4 * inertia / math.pi)**0.25
    return (50 * 2.85)**2 / YOUNG * (0.3 / (2 * inertia) + 3 * (1 - 0.3**2) / (4 * radius**3))


class FineDetail(PartTest):
    def assert_estimates(self, report, exact):
        error = 1 - report["strain_energy"] / exact
        self.assertGreater(error, 0.05)
        self.assertTrue(0.5 < report["estimated_error"] / error < 3, report["estimated_error"])

    def test_a_narrow_bump_in_a_displacement_has_its_energy(self):
        report = self.report(
            ANALYZE_PART, self.stl(CUBE), "--poisson=0", "--fix=z<0.001",
            "--displace-z=z>9.999: -0.001+0.01*exp(-((x-5.3)^2+(y-4.1)^2)/0.02^2)")
        # The even squeeze, and a frictionless bell on a half space.
        bell = YOUNG * 0.01**2 * 0.02 * math.pi * math.sqrt(math.pi / 2) / 8
        self.assert_close(report["strain_energy"], YOUNG * 1e-8 * 1000 / 2 + bell, 0.01)

    def test_a_ripple_in_a_pressure_counts_in_the_estimate(self):
        for waves in [7, 20]:
            report = self.analyze(self.stl(CUBE), "--poisson=0", "--fix=z<0.001", "--elements=3",
                                  f"--pressure=z>9.999: 1+20*cos({waves}*pi*x/5)")
            ripple = 20**2 * 100 / (2 * YOUNG * waves * math.pi / 5)
            self.assert_estimates(report, 1000 / (2 * YOUNG) + ripple)

    def test_fins_below_a_cell_count_in_the_estimate(self):
        fins = [block((k / 2 + 0.25, 0, 9.9), (k / 2 + 0.5, 10, 11)) for k in range(199)]
        report = self.analyze(self.stl(sum(fins, BEAM)), "--poisson=0", "--elements=36",
                              "--degree=2", "--fix=x<0.001", "--force=x>99.999: 0,0,-50")
        # They add under 1% to the stiffness of Timoshenko's beam.
        self.assert_estimates(report, 2.395)

    def test_a_pin_across_a_narrow_cut_bends(self):
        part = [*block((0, 0, 0), (197, 10, 10)), *block((197.3, 0, 0), (200, 10, 10)),
                *block((196, 4.5, 4.5), (198, 5.5, 5.5))]
        flags = ["--fix=x<0.001", "--force=x>199.999: 0,0,-50"]
        whole = self.analyze(self.stl(block((0, 0, 0), (200, 10, 10))), *flags, "--accuracy=0.001")
        pinned = self.analyze(self.stl(part), *flags)
        self.assert_close(pinned["strain_energy"], whole["strain_energy"] + pin_energy(1 / 12),
                          0.01)

    def test_a_pin_is_found_when_the_cells_are_already_about_its_size(self):
        beam = ["--box=0,0,0,200,10,10", "--fix=x<0.001", "--force=x>199.999: 0,0,-50"]
        whole = self.analyze(*beam, "--level-set=-1", "--accuracy=0.001")
        pinned = self.analyze(*beam, "--level-set=!(abs(x-197.15)<0.15 && (y-5)^2+(z-6)^2>0.25)")
        self.assert_close(pinned["strain_energy"],
                          whole["strain_energy"] + pin_energy(math.pi * 0.5**4 / 4), 0.01)

    def test_a_tiny_spot_in_a_formula_has_its_force(self):
        for radius in [1e-3, 1e-5]:
            spot = f"((x-90)^2+(y-5)^2<{radius}^2)/(pi*{radius}^2)"
            report = self.analyze(self.stl(BEAM), "--fix=x<0.001", "--elements=20",
                                  f"--pressure=z>9.999: {spot}")
            self.assert_close(report["applied_force"][2], -1, 1e-5)

    def test_only_a_case_with_a_strip_gets_thin_layers(self):
        cases = [{"force": "x>99.999: 0,0,-1"}, {"force": "x>99.999 && z>9.999: 0,0,-1"}]
        config = self.folder / "cases.json"
        config.write_text(json.dumps({"fix": "x<0.001", "cases": cases}))
        flags = [self.stl(BEAM), "--poisson=0"]
        face, edge = self.report(ANALYZE_PART, *flags, f"--config={config}")["cases"]
        alone = self.analyze(*flags, "--fix=x<0.001", f"--force={cases[0]['force']}")
        self.assertEqual(face["unknowns"], alone["unknowns"])
        self.assertGreater(edge["steps"][0]["unknowns"], 2 * face["steps"][0]["unknowns"])
        self.assert_close(edge["strain_energy"], face["strain_energy"], 0.01)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
