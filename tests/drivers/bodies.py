"""What an STL file stands for, in any unit, place and turn, and as exporters write it."""

import math
import random
import struct
import sys
import unittest

from parts import (ANALYZE_PART, MASS_PROPERTIES, PartTest, binary, block, extruded, inside_out,
                   polygon, ring, solid)

CUBE = block((0, 0, 0), (10, 10, 10))
# A fork in mm, with a slanted slot of 0.1.
FORK = extruded([[(0, 0), (20, 0), (20, 10), (20, 10.1), (20, 20), (0, 20)],
                 [(20, 0), (60, 0), (60, 14), (20, 10)],
                 [(20, 10.1), (60, 14.1), (60, 20), (20, 20)]], 0, 5)


def turned(x, angles):
    for axis, angle in enumerate(angles):
        a, b = (axis + 1) % 3, (axis + 2) % 3
        x = list(x)
        x[a], x[b] = (math.cos(angle) * x[a] - math.sin(angle) * x[b],
                      math.sin(angle) * x[a] + math.cos(angle) * x[b])
    return x


def words(x):
    return ",".join(map(repr, x))


class Bodies(PartTest):
    def file(self, content):
        path = self.folder / "part.stl"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return f"--stl={path}"

    def test_scaling_moving_and_turning_change_no_result(self):
        draw = random.Random(23)
        measures = self.report(MASS_PROPERTIES, self.stl(FORK))
        self.assert_close(measures["volume"], 6000 - 20, 1e-12)
        energies = []
        for trial in range(24):
            scale = [1, 1e-3, 1 / 25.4, 10 ** draw.uniform(-6, 4)][trial % 4]
            angles = [draw.uniform(0, 7) if trial >= 8 or trial == 3 else 0 for _ in range(3)]
            offset = [draw.uniform(-200, 200) if trial >= 2 else 0 for _ in range(3)]

            def placed(x):
                return [scale * (own + shift) for own, shift in zip(turned(x, angles), offset)]

            moved = [[placed(corner) for corner in triangle] for triangle in FORK]
            part = self.file([solid(moved), binary(moved), solid(moved, digits=".6e")][trial % 3])
            with self.subTest(trial=trial, scale=scale):
                found = self.report(MASS_PROPERTIES, part)
                self.assert_close(found["volume"] / scale**3, measures["volume"], 1e-4)
                self.assert_close(found["boundary_area"], measures["boundary_area"] * scale**2,
                                  1e-4)
                if trial >= 4:
                    continue
                force = [scale**2 * x for x in turned((0, 100, 0), angles)]
                report = self.analyze(part, f"--fix=face({words(placed((0, 5, 2)))})",
                                      f"--force=face({words(placed((60, 17, 2)))}): {words(force)}",
                                      "--accuracy=0.03")
                energies.append(report["strain_energy"] / scale**3)
        self.assertLess(max(energies) / min(energies), 1.03)

    def test_a_gap_that_the_digits_cannot_tell_from_contact_is_named(self):
        pair = block((0, 0, 0), (10, 10, 10)) + block((10.01, 0, 0), (20, 10, 10))
        moved = [[turned(corner, (0.3, 0.4, 0.5)) for corner in triangle] for triangle in pair]
        part = self.file(solid(moved, digits=".2f"))
        flags = [part, "--elements=3", "--degree=1", "--fix=x<1", "--density=1", "--gravity=0,0,1"]
        self.assertIn("too few digits", " ".join(self.analyze(*flags)["warnings"]))
        fine = self.report(MASS_PROPERTIES, self.file(solid(moved, digits=".6f")))
        self.assert_close(fine["boundary_area"], 1199.6, 1e-5)

    def test_bodies_that_rounding_may_have_joined_along_an_edge_are_refused(self):
        ridge = extruded([[(0, 0), (1.2, 2.2), (-1.1, 2.3)]], 1, 3)
        pair = block((-3, -2, 0), (3, 0, 4)) + ridge
        part = self.file(binary([[turned(x, (0.3, 0.4, 0.5)) for x in each] for each in pair]))
        flags = ["--elements=3", "--degree=1", "--fix=y<-1", "--density=1", "--gravity=0,0,1"]
        self.assertIn("meet only along an edge", self.refusal(ANALYZE_PART, part, *flags))

    def test_files_as_exporters_write_them(self):
        clean = binary(CUBE)
        uncounted = clean[:80] + struct.pack("<I", 0) + clean[84:]
        text = solid(CUBE)
        for name, content in {
            "a colour": text.replace("\n", "\ncolor 0.8 0.8 0.8 1\n", 1),
            "a colour to a facet": text.replace("endloop", "endloop\ncolor 1 0 0"),
            "no count": uncounted,
            "padding": clean + bytes(340),
            "no count, and padding": uncounted + bytes(340),
            "padded text": text + "\0" * 100,
        }.items():
            with self.subTest(name):
                self.assert_close(self.report(MASS_PROPERTIES, self.file(content))["volume"], 1000,
                                  1e-12)
        self.assertIn("damaged", self.refusal(MASS_PROPERTIES, self.file(clean + clean[84:])))

    def test_names_may_have_quotes_in_the_file_or_in_the_flag(self):
        bar = block((0, 0, 0), (50, 10, 10))
        part = self.file(solid(bar[:2], '"left end"') + solid(bar[2:4], '"right"') + solid(bar[4:]))
        report = self.analyze(part, "--elements=4", "--poisson=0", '--fix=solid("left end")',
                              "--force=solid(right): 1000,0,0")
        self.assert_close(report["strain_energy"], 1000**2 * 50 / (2 * 210e3 * 100), 1e-7)

    def test_a_wall_between_two_bodies_may_be_written_once(self):
        left, right = block((0, 0, 0), (20, 10, 10)), block((20, 0, 0), (50, 10, 10))
        cavity = inside_out(block((2, 2, 2), (4, 4, 4)))
        for wall in [left[2:4], right[:2]]:
            for hollow in [[], cavity]:
                bar = left[:2] + left[4:] + wall + right[2:] + hollow
                report = self.report(MASS_PROPERTIES, self.stl(bar))
                self.assert_close(report["volume"], 4992 if hollow else 5000, 1e-12)
                self.assert_close(report["boundary_area"], 2224 if hollow else 2200, 1e-12)

    def test_a_pin_with_other_facets_than_its_bore_needs_a_gap_to_bond(self):
        housing = extruded(ring(10, 20, 48), 0, 10)
        flags = ["--poisson=0", "--elements=6", "--degree=2", "--fix-z=z<0.001",
                 "--fix-x=abs(x)<0.1 && z<0.001 && abs(y)>12",
                 "--fix-y=abs(y)<0.1 && z<0.001 && abs(x)>12", "--pressure=face(19.9,1.3,5): 100"]
        part = self.file(binary(housing + extruded([polygon(10, 24)], 0, 10)))
        message = self.refusal(ANALYZE_PART, part, *flags)
        self.assertIn("different facets", message)
        gap = message.split("--bond-gap ")[1].split()[0]
        bonded = self.report(ANALYZE_PART, part, *flags, f"--bond-gap={gap}")
        self.assert_close(bonded["volume"], 24 * math.sin(math.pi / 24) * 400 * 10, 1e-5)
        self.assert_close(bonded["strain_energy"], 100**2 * bonded["volume"] / 210e3, 1e-3)
        apart = self.report(MASS_PROPERTIES, part, "--bond-gap=0")
        self.assertLess(apart["volume"], bonded["volume"] - 20)
        # Like facets touch, and need no flag.
        part = self.file(binary(housing + extruded([polygon(10, 48)], 0, 10)))
        self.assert_close(self.report(ANALYZE_PART, part, *flags)["strain_energy"],
                          bonded["strain_energy"], 1e-3)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
