"""However a run ends, it loses no file and no finished result."""

import json
import resource
import signal
import subprocess
import sys
import unittest

from parts import ANALYZE_PART, BEAM, MASS_PROPERTIES, PartTest, block, run, solid

LOADS = ["--fix=x<0.001", "--force=x>99.999: 0,0,-50"]
COARSE = ["--elements=4", "--degree=2"]
ENDLESS = ["--accuracy=1e-9", "--max-steps=1000", "--json"]


class Endings(PartTest):
    def config(self, **settings):
        path = self.folder / "config.json"
        path.write_text(json.dumps(settings))
        return f"--config={path}"

    def contents(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir() if path.exists()}

    def test_without_a_grid_it_refines_to_one_percent(self):
        fork = block((0, 0, 0), (20, 10, 10)) + block((20, 0, 0), (60, 4.9, 10))
        fork += block((20, 5.1, 0), (60, 10, 10))
        flags = [self.stl(fork), "--fix=x<0.001", "--force=x>59.999 && y>5: 0,100,0"]
        report = self.analyze(*flags)
        self.assertTrue(report["accuracy_reached"])
        self.assertEqual(report["steps"], [{**step, "seconds": own["seconds"]} for step, own in zip(
            self.analyze(*flags, "--accuracy=0.01")["steps"], report["steps"], strict=True)])
        self.assertNotIn("steps", self.analyze(*flags, *COARSE))

    def check_stopped(self, output, cause):
        report = json.loads(output)
        self.assertEqual(report["stopped_by"], cause)
        self.assertFalse(report["accuracy_reached"])
        self.assertEqual(report["unknowns"], report["steps"][-1]["unknowns"])
        self.assert_close(report["reaction_force"][2], 50, 1e-6)
        self.assertEqual(sorted(self.contents()), ["part.stl", "part.vtu"])

    def test_the_time_limit_gives_the_best_step(self):
        result = run(ANALYZE_PART, self.stl(BEAM), *LOADS, *COARSE, *ENDLESS, "--time-limit=3",
                     f"--vtu={self.folder}/part.vtu")
        self.assertEqual(result.returncode, 3, result.stderr)
        self.check_stopped(result.stdout, "time_limit")
        self.assertIn("before the first solution",
                      self.refusal(ANALYZE_PART, self.stl(BEAM), *LOADS, "--elements=200",
                                   "--time-limit=1e-6"))

    def signalled(self, number, *flags):
        command = [ANALYZE_PART, self.stl(BEAM), *LOADS, *COARSE, *ENDLESS, *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                              text=True) as process:
            next(line for line in process.stderr if "step 2" in line)
            process.send_signal(number)
            output = process.communicate()[0]
        return process.returncode, output

    def test_a_first_interrupt_gives_the_best_step(self):
        status, output = self.signalled(signal.SIGINT, f"--vtu={self.folder}/part.vtu")
        self.assertEqual(status, 3)
        self.check_stopped(output, "interrupt")

    def test_an_interrupt_names_the_cases_that_are_left(self):
        status, output = self.signalled(signal.SIGINT, self.config(cases=[{}, {"name": "later"}]))
        first, later = json.loads(output)["cases"]
        self.assertEqual(status, 3)
        self.assertGreater(first["strain_energy"], 0)
        self.assertIn("before this case was solved", later["error"])

    def test_a_file_that_cannot_be_finished_costs_no_result_and_no_old_file(self):
        part = self.stl(BEAM)
        (self.folder / "old.vtu").write_text("old")
        before = self.contents()
        for command in [[ANALYZE_PART, *LOADS, *COARSE], [MASS_PROPERTIES]]:
            result = subprocess.run(
                [*command, part, f"--vtu={self.folder}/old.vtu", "--json"], capture_output=True,
                text=True, check=False,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)))
            self.assertEqual(result.returncode, 1)
            self.assertIn("cannot write", result.stderr)
            self.assert_close(json.loads(result.stdout)["volume"], 1e4, 1e-12)
            self.assertEqual(self.contents(), before)

    def test_a_case_that_fails_costs_no_other(self):
        cases = [{"fix": "x<0.001"}, {"name": "loose", "fix-x": "x<0.001"}, {"fix": "x<0.001"}]
        flags = [self.stl(BEAM), *COARSE, LOADS[1], self.config(cases=cases)]
        result = run(ANALYZE_PART, *flags, "--json")
        first, loose, last = json.loads(result.stdout)["cases"]
        self.assertEqual(result.returncode, 1)
        self.assertIn('error: in case "loose"', result.stderr)
        self.assertIn("not held", loose["error"])
        self.assert_close(last["strain_energy"], first["strain_energy"], 1e-9)
        self.assertRegex(run(ANALYZE_PART, *flags).stdout, r"loose\nFAILED .* not held")

    def test_no_output_replaces_an_input_or_another_output(self):
        part = self.stl(BEAM)
        (self.folder / "pad.stl").write_text(solid(BEAM[2:4]))
        (self.folder / "link.vtu").symlink_to("part.stl")
        (self.folder / "hard.vtu").hardlink_to(self.folder / "part.stl")
        (self.folder / "ahead.vtu").symlink_to("a.vtu")
        (self.folder / "other.stl").write_text("another part")
        (self.folder / "kept.vtu").write_text("kept")
        (self.folder / "kept.vtu").chmod(0o444)
        flags = [ANALYZE_PART, part, *LOADS, self.config(), f"--slide=stl({self.folder}/pad.stl)"]
        before = self.contents()
        for name, cause in [("./part.stl", "the part"), ("link.vtu", "the part"),
                            ("hard.vtu", "the part"), ("config.json", "the config file"),
                            ("pad.stl", "the patch"), ("kept.vtu", "write-protected"),
                            ("other.stl", "like a part")]:
            self.assertIn(cause, self.refusal(*flags, f"--vtu={self.folder}/{name}"))
        self.assertIn("the part", self.refusal(MASS_PROPERTIES, part, part.replace("stl=", "vtu=")))
        self.assertEqual(self.contents(), before)
        for other in ["./a.vtu", "ahead.vtu"]:
            cases = [{"vtu": f"{self.folder}/a.vtu"}, {"vtu": f"{self.folder}/{other}"}]
            self.assertIn('would replace the VTU file of case "1"',
                          self.refusal(ANALYZE_PART, part, *LOADS, self.config(cases=cases)))

    def test_a_missing_value_or_a_second_config_is_refused(self):
        flags = [self.stl(BEAM), *LOADS, *COARSE]
        self.assertIn("empty", self.refusal(ANALYZE_PART, *flags, "--vtu=", "--json"))
        self.assertIn("empty", self.refusal(MASS_PROPERTIES, flags[0], "--vtu=", "--json"))
        self.assertIn("needs a value", self.refusal(ANALYZE_PART, *flags, "--vtu", "--json"))
        self.assertIn("twice", self.refusal(ANALYZE_PART, *flags, self.config(), self.config()))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
