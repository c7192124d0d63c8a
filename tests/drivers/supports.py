"""Supports that are narrow, moved or on round faces, and parts that are thin."""

import math
import sys
import unittest

from parts import ANALYZE_PART, BEAM, PartTest, block, extruded, polygon, ring


class Supports(PartTest):
    def test_a_support_on_an_edge_does_not_give_way(self):
        girder = self.stl(block((0, 0, 0), (6000, 200, 300)))
        for width in [1e-3, 1]:
            for grid in ["--accuracy=0.01", "--elements=20"]:
                report = self.analyze(girder, grid, "--poisson=0", f"--fix=x<{width} && z<{width}",
                                      f"--fix-z=x>{6000 - width} && z<{width}",
                                      "--pressure=z>299.999: 0.1", "--probe=3000,100,150")
                # Timoshenko's beam sags by 3.589, and the edges sink in by up to 1% of that.
                self.assert_close(report["probes"][0]["displacement"][2], -3.6, 0.01)

    def test_the_part_sinks_in_around_a_narrow_strip(self):
        report = self.analyze(self.stl(BEAM), "--poisson=0", "--pressure=z>9.999: 0.1",
                              "--fix=x<0.001 && z<0.001", "--fix-z=x>99.999 && z<0.001")
        # From plane biquadratic elements that are graded towards the strips' borders.
        self.assert_close(report["strain_energy"], 0.26207, 0.01)
        self.assertLess(report["unknowns"], 30000)

    def test_a_spot_far_below_a_cell_has_its_energy(self):
        # Boussinesq's half space, under a force of 1 on a circle or with a bell's profile.
        compliance = (1 - 0.3**2) / 210e3
        square = "((x-3.3)^2+(y-4.1)^2)"
        for load, energy in [
            (f"--force=z>9.999 && {square}<1e-4: 0,0,-1", 8 * compliance / (3 * math.pi**2 * 0.01)),
            (f"--pressure=z>9.999: 1e-3+exp(-{square}/1e-6)/(pi*1e-6)",
             compliance / (2 * math.sqrt(2 * math.pi) * 0.001)),
        ]:
            report = self.analyze(self.stl(block((0, 0, 0), (10, 10, 10))), "--fix=z<0.001", load)
            self.assert_close(report["strain_energy"], energy, 0.01)
            self.assertLess(len(report["steps"]), 10)

    def test_a_support_on_a_point_is_followed_only_if_it_bears_a_force(self):
        rod = [self.stl(block((0, 0, 0), (300, 5, 5))), "--fix=x<0.001"]
        corner = "x>299.999 && z<0.001 && y<0.001"
        propped = self.analyze(*rod, f"--fix-z={corner}", "--pressure=z>4.999: 0.001")
        # On a rigid prop, beam theory gives q^2 L^5 / (640 E I).
        rigid = 0.005**2 * 300**5 / (640 * 210e3 * 5**4 / 12)
        self.assertGreater(propped["strain_energy"], 1.15 * rigid)
        idle = self.analyze(*rod, f"--fix-z={corner}", "--poisson=0", "--force=x>299.999: 1,0,0")
        self.assertLess(idle["levels"], 4)

    def test_a_rigid_motion_of_the_supports_changes_no_stress(self):
        flags = [self.stl(BEAM), "--poisson=0", "--force=x>99.999: 0,0,-1e-3", "--probe=100,5,5"]
        for grid in [[], ["--elements=10"]]:
            fixed = self.analyze(*flags, *grid, "--fix=x<0.001")
            for value, tip in [("0,0,20", 20), ("-z/10, 0, 2e4", 2e4 + 10)]:
                moved = self.analyze(*flags, *grid, f"--displace=x<0.001: {value}")
                self.assert_close(moved["strain_energy"], fixed["strain_energy"], 1e-4)
                self.assert_close(moved["reactions"][0]["moment"][1], -0.1, 1e-4)
                self.assert_close(moved["probes"][0]["displacement"][2] - tip,
                                  fixed["probes"][0]["displacement"][2], 1e-4)

    def test_a_rigid_motion_alone_needs_no_refinement(self):
        report = self.report(ANALYZE_PART, self.stl(BEAM), "--displace=x<0.001: 3,0.1*z,4-0.1*y")
        self.assertLess(report["max_von_mises"], 1e-6)
        self.assertEqual(len(report["steps"]), 1)

    def test_a_taper_slides_as_a_cone(self):
        slope = math.tan(math.radians(3))
        half = extruded([polygon(10, 48)[:25]], 0, 40)
        plug = [[(x * (1 + slope * z / 10), y * (1 + slope * z / 10), z) for x, y, z in triangle]
                for triangle in half]
        report = self.report(ANALYZE_PART, self.stl(plug), "--elements=8", "--degree=2",
                             "--fix-y=y<0.001", "--slide=face(0,10.1,2)",
                             "--pressure=z<0.001 || z>39.999: 100", "--probe=0,3,0")
        # It shrinks evenly towards the apex.
        bulk = 210e3 / (3 * (1 - 2 * 0.3))
        self.assert_close(report["strain_energy"], 100**2 * report["volume"] / (2 * bulk), 0.01)
        self.assert_close(report["probes"][0]["displacement"][2], -100 * 10 / slope / (3 * bulk),
                          0.02)

    def test_face_and_slide_agree_on_what_is_round(self):
        for sides, is_round in [(8, False), (10, True), (12, True), (13, True)]:
            flags = [self.stl(extruded(ring(4, 9, sides), 0, 10)), "--elements=4", "--degree=1"]
            report = self.analyze(*flags, "--fix=z<0.001", "--pressure=face(3.7,0.8,5): 10",
                                  "--force=z>9.999: 1,0,0")
            facet = 80 * math.sin(math.pi / sides)
            self.assert_close(report["selections"][2]["area"], sides * facet if is_round else facet,
                              1e-9)
            # A round bore lets the ring spin.
            flags += ["--fix-z=z<0.001", "--slide=x^2+y^2<16.1 && 1<z<9", "--force=z>9.999: 1,0,0"]
            if is_round:
                self.assertIn("not held", self.refusal(ANALYZE_PART, *flags))
            else:
                self.analyze(*flags)

    def test_a_thin_sheet_bends(self):
        for thickness in [0.5, 0.2]:
            report = self.report(ANALYZE_PART, self.stl(block((0, 0, 0), (200, 40, thickness))),
                                 "--elements=20", "--poisson=0", "--fix=x<0.001",
                                 "--force=x>199.999: 0,0,-0.1")
            self.assert_close(report["max_displacement"],
                              0.1 * 200**3 / (3 * 210e3 * 40 * thickness**3 / 12), 0.01)

    def test_a_sheet_too_thin_for_rounding_is_refused(self):
        self.assertIn("times as long as it is thick",
                      self.refusal(ANALYZE_PART, self.stl(block((0, 0, 0), (200, 40, 0.02))),
                                   "--elements=6", "--fix=x<0.001", "--force=x>199.999: 0,0,-0.1"))

    def test_many_supports_in_one_cell_each_bear_their_share(self):
        strips = [f"--fix=z<0.001 && {k}<x<{k + 0.5}" for k in range(0, 100, 2)]
        flags = [self.stl(BEAM), "--elements=4", "--degree=2", "--force=z>9.999: 0,0,-50"]
        each = self.analyze(*flags, *strips, strips[7])
        self.assertEqual(each["reactions"][50]["force"], [0, 0, 0])
        self.assert_close(each["reactions"][25]["force"][2], 1, 0.05)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
