"""No feature of a formula is too narrow to be found, and none is too deep to be refused."""

import json
import math
import sys
import unittest

from parts import ANALYZE_PART, BEAM, MASS_PROPERTIES, PartTest, block, run

SLAB = ["--box=0,0,0,100,100,30", "--elements=8"]
SPOT = "((x-73.3)^2+(y-4.1)^2)"


class Formulas(PartTest):
    def test_a_load_has_its_total_however_narrow(self):
        flags = [self.stl(BEAM), "--elements=10", "--degree=2", "--fix=x<0.001"]
        for value, total in {
            f"0.01+1000*({SPOT}<0.04)": 10 + 40 * math.pi,
            f"1000*exp(-{SPOT}/1e-4)": 0.1 * math.pi,
            f"sqrt(max(0,1-{SPOT}/0.04))": 0.08 * math.pi / 3,
            f"max(0,sqrt(1-{SPOT}/0.04))": 0.08 * math.pi / 3,
            f"1/(1+1e4*{SPOT})^3": 0.5e-4 * math.pi,
            "exp(-((x-0.3*y-50)/0.1)^2)": math.sqrt(math.pi),
            "abs(x-33.3)<0.001 ? 5 : 0": 0.1,
            "1+sin(10*x)": 1001 - math.cos(1000),
            "rint(x/7)": 7140,
            "x*y": 250_000,
        }.items():
            with self.subTest(value):
                report = self.analyze(*flags, f"--pressure=z>9.999: {value}")
                self.assert_close(report["applied_force"][2], -total, 1e-6)

    def test_a_spot_acts_as_it_does_in_where_on_refined_cells(self):
        flags = [self.stl(BEAM), "--fix=x<0.001", "--accuracy=0.003"]
        inside = self.analyze(*flags, f"--pressure=z>9.999: 1000*({SPOT}<0.04)")
        outside = self.analyze(*flags, f"--pressure=z>9.999 && {SPOT}<0.04: 1000")
        self.assertGreater(inside["levels"], 1)
        self.assert_close(inside["strain_energy"], outside["strain_energy"], 1e-3)

    def test_a_spot_on_a_curved_face(self):
        report = self.analyze("--level-set=y^2+z^2-25", "--box=0,-6,-6,50,6,6", "--elements=8",
                              "--degree=2", "--fix=x<0.001",
                              "--traction=z>0: 0,0,exp(-((x-33.3)^2+(y-3)^2)/1e-4)")
        self.assert_close(report["applied_force"][2], math.pi * 1e-4 / 0.8, 1e-5)

    def test_a_load_without_a_total_is_refused(self):
        flags = [self.stl(BEAM), "--elements=10", "--degree=1", "--fix=x<0.001"]
        for value in [f"1/{SPOT}", "1/x", "1/(100-x)", "1/y^2"]:
            self.assertIn("cannot be integrated",
                          self.refusal(ANALYZE_PART, *flags, f"--pressure=z>9.999: {value}"))

    def test_a_bump_has_its_volume_or_the_tolerance_is_not_claimed(self):
        r2 = "((x-33)^2+(y-41)^2)"
        for height, volume, is_smooth in [
            (f"20*exp(-{r2})", 20 * math.pi, True),
            (f"20*exp(-100*{r2})", 0.2 * math.pi, True),
            (f"20/(1+100*{r2})^3", 0.1 * math.pi, True),
            (f"20*max(0,1-{r2})^2", 20 * math.pi / 3, False),
            (f"20*({r2}<1)", 20 * math.pi, True),
        ]:
            with self.subTest(height):
                report = self.report(MASS_PROPERTIES, *SLAB, f"--level-set=z-5-{height}")
                self.assertEqual(report["accuracy"]["tolerance_met"], is_smooth)
                self.assert_close(report["volume"] - 50_000, volume, 1e-5 if is_smooth else 0.01)
                self.assertAlmostEqual(report["volume"] - 50_000, volume,
                                       delta=1e-5 + report["accuracy"]["volume_error"])

    def test_an_accuracy_is_not_claimed_for_a_load_that_is_in_doubt(self):
        result = run(ANALYZE_PART, self.stl(BEAM), "--elements=6", "--accuracy=0.02", "--json",
                     "--fix=x>99.999", "--traction=x<0.001 && z<1 && sin(5/z)<0: 0,0,1")
        self.assertIn("is only known to", result.stderr)
        self.assertEqual(result.returncode, 3, result.stderr)
        self.assertFalse(json.loads(result.stdout)["accuracy_reached"])
        # No rule has the risers of these stairs.
        result = run(ANALYZE_PART, "--box=0,0,0,10,10,10", "--level-set=z-5.2-rint(x/4)",
                     "--accuracy=0.05", "--fix=z<0.001", "--pressure=z>4 && 1<x<9 && 1<y<9: 1",
                     "--json")
        self.assertIn("is only known to", result.stderr)
        self.assertEqual(result.returncode, 3, result.stderr)
        self.assertFalse(json.loads(result.stdout)["accuracy_reached"])

    def test_an_angle_makes_no_material_on_an_empty_axis(self):
        report = self.analyze("--box=-10,-10,0,10,10,9", "--elements=8", "--degree=1",
                              "--level-set=7+0.75*sin(2*pi*z/3-atan2(y,x))-sqrt(x^2+y^2)",
                              "--fix=z<0.001", "--force=z>8.999: 0,0,-1000")
        self.assert_close(report["volume"], 9 * (400 - math.pi * (49 + 0.75**2 / 2)), 1e-7)
        self.assertEqual(report["loose_pieces"], 0)

    def test_deep_and_long_formulas_are_read_up_to_their_limits(self):
        for formula, volume in [
            ("abs(" * 500 + "x-50" + ")" * 500 + "-10", 60_000),
            ("abs(" * 500 + "x-50" + ")-0.01" * 500 + "-10", 90_000),
            ("(" * 1000 + "x-50" + ")" * 1000, 150_000),
            ("x-50" + "+0.001" * 10_000, 120_000),
            ("".join(f"min(abs(x-{k})-0.1," for k in range(1, 99, 2)) + "1" + ")" * 49, 29_400),
        ]:
            with self.subTest(formula[:30]):
                report = self.report(MASS_PROPERTIES, *SLAB, f"--level-set={formula}")
                self.assert_close(report["volume"], volume, 1e-9)
        for formula, cause in [
            ("(" * 1001 + "x" + ")" * 1001, "more than 1000 deep"),
            ("-" * 50_000 + "x", "more than 1000 deep"),
            ("x" + "+1" * 50_000, "more than 100000 characters"),
            ("(" * 40 + "x<1" + "?y<1:z<1)" * 40, "too many cases"),
        ]:
            with self.subTest(cause):
                self.assertIn(cause, self.refusal(MASS_PROPERTIES, *SLAB, f"--level-set={formula}"))

    def test_a_grid_that_cannot_fit_is_refused_before_it_is_cut(self):
        flags = [self.stl(block((0, 0, 0), (9, 9, 9))), "--fix=x<0.001", "--force=x>8: 1,0,0"]
        self.assertIn("a grid of (1200, 1200, 1200) cells needs",
                      self.refusal(ANALYZE_PART, *flags, "--elements=1200"))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
