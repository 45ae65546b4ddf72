"""Times `vflproofs reproduce` from nothing, on two cores. See docs/performance.md.

python benchmarks/reproduce.py --data DIR [flags of reproduce]

With --protocol authors --compare FILE it also holds our curves to the authors'.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from time import perf_counter

from vflproofs import results

OUT = Path("reports", "benchmark")
# What other seeds of Adam, and the authors' sampling, leave between two right runs.
TOLERANCES = {
    "ls": {"bank": 4e-2, "robot": 4e-3, "satellite": 3e-3},
    "half_star": {"bank": 4e-3, "robot": 2e-3, "satellite": 3e-4},
    "rcc2": {"robot": 5e-3, "satellite": 5e-3},
    "half": {"bank": 3e-3, "robot": 3e-3, "satellite": 3e-3},
}

if __name__ == "__main__":
    shutil.rmtree(OUT, ignore_errors=True)
    start, words = perf_counter(), ["reproduce", "--jobs=2", f"--out={OUT}", *sys.argv[1:]]
    subprocess.run([sys.executable, "-m", "vflproofs", *words], check=True)
    seconds, run = perf_counter() - start, results.load(OUT)
    rows = [("seconds", seconds, 120 if run["quick"] else 1800)]
    for curve in (
        run["comparison"] or () if run["protocol"] == "authors" and not run["quick"] else ()
    ):
        allowed = TOLERANCES.get(curve["series"], {}).get(curve["dataset"])
        if allowed and not curve["reason"]:
            rows.append((f"{curve['series']} on {curve['dataset']}", abs(curve["gap"]), allowed))
    print("\n| | measured | at most |\n|---|---|---|")
    for name, measured, limit in rows:
        print(f"| {name} | {measured:.3g}{' MISSED' * (measured > limit)} | {limit:g} |")
    sys.exit(any(measured > limit for _, measured, limit in rows))
