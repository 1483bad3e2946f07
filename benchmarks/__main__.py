"""Every comparison with a peer, in one run: python -m benchmarks FOLDER-OF-OPEN-PSA-FILES"""

import subprocess
import sys

from benchmarks.timing import machine

print(machine(), flush=True)
for module, *arguments in (
    ["fault_trees", *sys.argv[1:]],
    ["long_logs"],
    ["working_plant"],
    ["weibull_fit"],
):
    subprocess.run([sys.executable, "-m", f"benchmarks.{module}", *arguments], check=True)
