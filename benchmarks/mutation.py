"""Runs mutmut, and holds the share of killed mutants to its targets. See docs/development.md.

python benchmarks/mutation.py
"""

import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

TARGETS = {"attacks": 0.95, "defenses": 0.95, "model": 0.95, "geometry": 0.85}
MUTMUT = Path(sys.executable).with_name("mutmut")

if __name__ == "__main__":
    subprocess.run([MUTMUT, "run"], check=True, env=os.environ | {"OMP_NUM_THREADS": "1"})
    counts = {part: Counter() for part in TARGETS}
    for line in subprocess.check_output([MUTMUT, "results", "--all=true"], text=True).splitlines():
        name, status = line.strip().split(": ")
        counts[name.split(".")[1]][status] += 1
    print(
        "| part | mutants | killed | of them, by a timeout | share | target |\n" + "|---" * 6 + "|"
    )
    missed = False
    for part, count in counts.items():
        killed = count["killed"] + count["timeout"]
        share = killed / count.total()
        missed |= share < TARGETS[part]
        cells = f"{count.total():,}", f"{killed:,}", count["timeout"], f"{share:.1%}"
        print(f"| `{part}` |", *(f"{cell} |" for cell in cells), f"{TARGETS[part]:.0%} |")
    sys.exit(missed)
