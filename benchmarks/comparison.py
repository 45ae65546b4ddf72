"""Times an audit of two batch estimators on the paper's three tables. See docs/performance.md.

python benchmarks/comparison.py --data DIR
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from vflproofs import attacks, results

TARGET, JOBS = 120, 2


def clamped_star(A, b):
    return (0.5 + (b - A.sum(axis=1) / 2) @ np.linalg.pinv(A, 1e-12).T).clip(0, 1)


def halfway(A, b):
    return (attacks.rcc2(A, b, infeasible="nearest") + clamped_star(A, b)) / 2


if __name__ == "__main__":
    targets = [f"{__file__}:{each.__name__}" for each in (clamped_star, halfway)]
    with TemporaryDirectory() as out:
        words = ["audit", *targets, "--kind=batch", f"--jobs={JOBS}", f"--out={out}", *sys.argv[1:]]
        start = perf_counter()
        subprocess.run([sys.executable, "-m", "vflproofs", *words], check=True)
        seconds, curves = perf_counter() - start, results.load(Path(out))["curves"]
    own = sum(sum(curve.get("seconds", ())) for curve in curves) / JOBS
    print("\n| seconds | the functions' own | beyond that | at most |\n|---|---|---|---|")
    print(f"| {seconds:.0f} | {own:.1f} | {seconds - own:.0f} | {TARGET} |")
    sys.exit(seconds - own > TARGET)
