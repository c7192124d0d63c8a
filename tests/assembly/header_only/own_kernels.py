"""own_kernels.py NM PROGRAM DEGREE...: the program holds the kernels of these degrees alone."""

import re
import subprocess
import sys

nm, program, *degrees = sys.argv[1:]
symbols = subprocess.check_output([nm, "-C", program], text=True)
found = {int(order) - 1 for order in re.findall(r"detail::contract<(\d+)>", symbols)}
if found != {int(degree) for degree in degrees}:
    sys.exit(f"the program has kernels for the degrees {sorted(found)}, not {degrees}")
