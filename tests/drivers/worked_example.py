"""Runs a worked example and checks each line of the form `name = found, exactly expected`."""

import re
import subprocess
import sys
import tempfile

with tempfile.TemporaryDirectory() as folder:
    output = subprocess.check_output([sys.argv[1]], cwd=folder, text=True)
print(output)
pairs = re.findall(r"= *(\S+), exactly (\S+)", output)
if not pairs:
    sys.exit("the example printed no exact answer")
for found, exact in pairs:
    if not abs(float(found) - float(exact)) <= 1e-6 * abs(float(exact)):
        sys.exit(f"{found} is not {exact}")
