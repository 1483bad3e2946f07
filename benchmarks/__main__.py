"""Run every benchmark, in about an hour: python -m benchmarks FOLDER-OF-REFERENCE-DATA"""

import subprocess
import sys
from pathlib import Path

from benchmarks.timing import machine

data = Path(sys.argv[1])
print(machine(), flush=True)
for module, *arguments in (
    ["fault_trees", data / "aralia"],
    ["whole_plants", data],
    ["long_logs"],
    ["working_plant"],
    ["weibull_fit"],
    ["page"],
    ["record"],
    ["work_orders"],
    ["state", data],
    ["planning"],
    ["barriers"],
    ["growth"],
    ["uncertainty"],
    ["uncertainty", data / "aralia"],
    ["bound_coverage"],
    ["learning", data / "conditions"],
):
    subprocess.run([sys.executable, "-m", f"benchmarks.{module}", *arguments], check=True)
