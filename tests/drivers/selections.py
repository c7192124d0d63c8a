"""Checks the areas that analyze_part selects against closed forms."""

import json
import math
import sys
import unittest

from parts import ANALYZE_PART, BEAM, PartTest, block, solid

COARSE = ["--elements=7", "--degree=1", "--fix=x<0.001"]


class Selections(PartTest):
    def check_areas(self, part: str, areas: dict[str, float]) -> None:
        report = self.analyze(part, *COARSE, *(f"--traction={where}: 0,0,1" for where in areas))
        for selection, area in zip(report["selections"][1:], areas.values(), strict=True):
            with self.subTest(selection["flag"]):
                self.assert_close(selection["area"], area, 1e-7)
        self.assert_close(report["applied_force"][2], sum(areas.values()), 1e-7)
        # The grids are far too coarse for the energy, which is not the point here.
        self.assertEqual([w for w in report["warnings"] if "strain energy" not in w], [])

    def test_conditions_mean_what_they_say(self) -> None:
        self.check_areas(self.stl(BEAM), {
            "95<x<101": 300,
            "101>x>=95": 300,
            "(95<x<101) && !(y<5)": 150,
            "z<0.001": 1000,
            "z<=0": 1000,
            "z==10": 1000,
            "z>9.999 && x>99": 10,
            "z>9.999 && abs(x-52)<0.5": 10,
            "z>9.999 && (x-41)^2+(y-7)^2<1e-4": math.pi * 1e-4,
            "z>9.999 && sqrt(1-(x-41)^2-(y-7)^2)>0.6": math.pi * 0.64,
            "z>9.999 && sqrt(9-(x-41)^2-(y-6)^2)>=0": math.pi * 9,
            "z>9.999 && max(abs(x-33),abs(y-3))<0.01": 4e-4,
            "y<0.001 && (20<x<20.1 || 70<x<70.2)": 3,
            "(z>9.999)*(30<x<30.01)": 0.1,
            "x<50 ? z>9.999 : y>9.999 && x<60": 600,
            "x>99.999 || 91<x<91.02": 100.8,
            "x>99.9": 104,
            "50/x>10": 300,
            "x>500*z": 1022,
            "z*x<2.5": 1102.75 + 5 * (1 + math.log(400)),
            "z>9.999 && 10<x<20 && y<5+sin(2*pi*x/10)": 50,
            "z>9.999 && x<96 && sin(pi*x/3)>0.5": 320,
            "z>9.999 && 10<x<30 && sin(5*pi*x)>0.5": 200 / 3,
            "z>9.999 && exp(-((x-73.3)^2+(y-4.1)^2)/1e-4)>0.5": math.pi * math.log(2) * 1e-4,
            "1": 4200,
        })

    def test_surfaces_are_selected_without_a_formula(self) -> None:
        pad = [[(41, 2, 10), (41.5, 2, 10), (41, 2.2, 10)]]
        (self.folder / "pad (1).stl").write_text(solid(pad))
        boss = block((60, 2, 8), (64, 6, 13))
        path = self.folder / "part.stl"
        path.write_text(solid(BEAM, "beam") + solid(boss, "the boss") + solid(pad, "pad"))
        self.check_areas(f"--stl={path}", {
            f"stl({self.folder}/pad (1).stl)": 0.05,
            "solid(pad)": 0.05,
            "solid(the boss)": 16 + 4 * 12,
            "face(10, 5, 10)": 1000 - 16,
            "face(62, 4, 13.5)": 16,
        })
        config = self.folder / "config.json"
        config.write_text(json.dumps({"stl": "part.stl", "force": "stl(pad (1).stl): 0,0,1"}))
        report = self.analyze(f"--config={config}", *COARSE)
        self.assert_near(report["selections"][1]["centroid"], [41 + 1 / 6, 2 + 0.2 / 3, 10], 1e-9)

    def test_a_patch_that_overhangs_gets_a_warning(self) -> None:
        (self.folder / "pad.stl").write_text(solid([[(1, 8, 10), (3, 8, 10), (1, 12, 10)]]))
        report = self.analyze(self.stl(BEAM), *COARSE, f"--pressure=stl({self.folder}/pad.stl): 1")
        self.assert_close(report["selections"][1]["area"], 3, 1e-9)
        self.assertIn("its triangles have 4", report["warnings"][0])

    def test_a_pattern_without_end_gets_a_warning(self) -> None:
        report = self.analyze(self.stl(BEAM), *COARSE, "--traction=sin(5/z)<z-x: 0,0,1")
        self.assertIn("could not be placed exactly", report["warnings"][0])

    def test_mistakes_are_refused_with_their_cause(self) -> None:
        for where, cause in [
            ("solid(lid)", "its solids are ('part')"),
            ("stl(none.stl)", "cannot read"),
            ("face(1,2)", "three numbers"),
            ("face(50,0,0)", "equally near"),
            ("face(50,5,0) && x<3", "alone"),
            ("x<3 && y", "must be a condition"),
            ("x<3 &&", "bad expression"),
            ("x<3: 1", "takes no values"),
        ]:
            with self.subTest(where):
                flags = [self.stl(BEAM), *COARSE, "--pressure=z>9: 1", f"--slide={where}"]
                self.assertIn(cause, self.refusal(ANALYZE_PART, *flags))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
