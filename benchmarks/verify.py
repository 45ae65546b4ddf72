"""Runs the whole of `vflproofs verify` on several seeds, and times it. See docs/performance.md.

python benchmarks/verify.py [--seeds N] [--first SEED] [flags of verify]
"""

import argparse
import subprocess
import sys
from pathlib import Path
from time import perf_counter

from vflproofs import results

TARGET = 180  # seconds, for the default run on two cores

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first", type=int, default=0)
    options, flags = parser.parse_known_args()
    print("| seed | seconds | cases | as expected |\n|---|---|---|---|")
    failed = False
    for seed in range(options.first, options.first + options.seeds):
        out, start = Path("reports", "seeds", str(seed)), perf_counter()
        (out / "results.json").unlink(missing_ok=True)
        words = ["verify", "--quiet", "--jobs=2", f"--seed={seed}", f"--out={out}", *flags]
        code = subprocess.run([sys.executable, "-m", "vflproofs", *words], check=False).returncode
        seconds, found = perf_counter() - start, results.load(out)["results"]
        cases = sum(result["cases"] + result["real_cases"] for result in found)
        expected = sum(result["verdict"] == result["expected"] for result in found)
        slow = seconds > TARGET and not flags
        time = f"{seconds:.0f}" + " MISSED" * slow
        print(f"| {seed} | {time} | {cases:,} | {expected} of {len(found)} |", flush=True)
        failed |= bool(code or slow)
    sys.exit(failed)
