"""Runs elasticity_petsc on one to four ranks against elasticity_benchmark.

The arguments are the two drivers, then mpiexec with its flag for the number of ranks.
"""

import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

SERIAL, DISTRIBUTED, MPIEXEC, RANKS_FLAG = sys.argv[1:]


def run(*command: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(command, capture_output=True, text=True, check=False, timeout=600)


def on_ranks(ranks: int, *arguments: str) -> list[str]:
    return [MPIEXEC, RANKS_FLAG, str(ranks), DISTRIBUTED, *arguments]


class Driver(unittest.TestCase):
    def report(self, *command: str) -> Any:
        result = run(*command, "--json")
        self.assertEqual(result.returncode, 0, result.stderr)
        return json.loads(result.stdout)

    def assert_fails(self, command: list[str], message: str) -> None:
        result = run(*command)
        self.assertNotEqual(result.returncode, 0)
        self.assertEqual(result.stderr.count(message), 1, result.stderr)
        self.assertEqual(result.stdout, "")

    def compare(self, all_ranks: list[int], case: str, *petsc_options: str) -> None:
        serial = self.report(SERIAL, *case.split())
        for ranks in all_ranks:
            with self.subTest(case=case, ranks=ranks):
                found = self.report(*on_ranks(ranks, *petsc_options, *case.split()))
                self.assertEqual(list(found), list(serial))
                self.assertEqual(list(found["seconds"]), list(serial["seconds"]))
                for key, value in serial.items():
                    if key in ("trace", "frobenius"):
                        self.assertLess(abs(found[key] / value - 1), 1e-12, key)
                    elif key == "errors" and value:
                        for name, error in value.items():
                            self.assertAlmostEqual(found[key][name], error, delta=1e-8, msg=name)
                    elif key not in ("seconds", "iterations", "residual"):
                        self.assertEqual(found[key], value, key)

    def test_one_to_four_ranks_give_the_serial_results(self) -> None:
        self.compare([1, 2, 3, 4], "--problem=cavity --degree=2 --elements=8")
        self.compare([1, 2, 3, 4], "--problem=plate2d --degree=4 --elements=20")

    def test_other_degrees_and_materials(self) -> None:
        self.compare([2], "--problem=cavity --degree=4 --elements=5")
        self.compare([3], "--problem=plate --degree=3 --elements=7")
        self.compare([4], "--problem=cavity --degree=3 --elements=9 --material=graded")

    def test_the_smoother_is_damped_enough_on_every_level(self) -> None:
        found = self.report(*on_ranks(2, "--problem=plate2d", "--degree=4", "--elements=160"))
        self.assertLessEqual(found["iterations"], 15)

    def test_a_rank_without_rows(self) -> None:
        # Of the four functions, the one at the origin is fixed in both directions.
        self.compare([4], "--problem=plate2d --degree=1 --elements=1")

    def test_options_reach_petsc(self) -> None:
        self.compare([2], "--problem=plate2d", "-pc_type", "jacobi", "-ksp_max_it", "5000")
        self.assert_fails(on_ranks(2, "--problem=plate2d", "-ksp_max_it", "2"), "after 2 iter")
        self.assert_fails(on_ranks(2, "--problem=plate2d", "-pc_type", "nonsense"), "nonsense")
        unsolved = ["--problem=plate2d", "-ksp_type", "preonly", "-pc_type", "jacobi"]
        self.assert_fails(on_ranks(1, *unsolved), "did not converge")

    def test_pieces_hold_each_cell_once(self) -> None:
        def cells(path: Path) -> int:
            pieces = ElementTree.parse(path).iter("Piece")
            return sum(int(piece.attrib["NumberOfCells"]) for piece in pieces)

        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            self.report(SERIAL, "--elements=5", f"--vtu={folder}/whole.vtu")
            self.report(*on_ranks(3, "--elements=5", f"--vtu={folder}/set.pvtu"))
            pieces = ElementTree.parse(folder / "set.pvtu").iter("Piece")
            counts = [cells(folder / piece.attrib["Source"]) for piece in pieces]
            self.assertEqual(len(counts), 3)
            self.assertEqual(sum(counts), cells(folder / "whole.vtu"))

    def test_an_error_on_one_rank_ends_all(self) -> None:
        with tempfile.TemporaryDirectory() as name:
            (Path(name) / "set_1.vtu").mkdir()
            command = on_ranks(3, "--problem=plate2d", f"--vtu={name}/set.pvtu")
            result = run(*command, "--json")
            self.assertNotEqual(result.returncode, 0)
            self.assertEqual(result.stderr.count("on rank 1: cannot write"), 1, result.stderr)
            self.assertIn("errors", json.loads(result.stdout))
        second_alone = [":", *on_ranks(1, "--degree=99")[1:]]
        self.assert_fails(on_ranks(1) + second_alone, "error on rank 1: --degree")

    def test_the_plan_counts_repeated_work(self) -> None:
        alone = self.report(*on_ranks(1, "--elements=12", "--plan=1"))
        self.assertEqual((alone["ranks_per_row"], alone["ranks_per_cut_cell"]), (1, 1))
        many = self.report(*on_ranks(1, "--elements=12", "--plan=16"))
        self.assertGreater(many["ranks_per_cut_cell"], 1)
        self.assertLess(many["largest_cost_over_mean"], 1.5)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
