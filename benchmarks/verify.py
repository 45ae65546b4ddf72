"""Runs the whole of `vflproofs verify` on several seeds, and times it. See docs/performance.md.

python benchmarks/verify.py [--seeds N] [--first SEED] [--peer COMMIT] [flags of verify]
"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

from vflproofs import results

ROOT = Path(__file__).resolve().parents[1]
TARGET = 0.5  # of the peer's time


class Run(NamedTuple):
    seconds: float
    cases: int
    controls: int
    unexpected: list[str]


def run(checkout, seed, flags, out):
    """Python takes the package from the folder that it starts in."""
    (out / "results.json").unlink(missing_ok=True)
    words = ["verify", "--quiet", "--jobs=2", f"--seed={seed}", f"--out={out}", *flags]
    start = perf_counter()
    subprocess.run([sys.executable, "-m", "vflproofs", *words], cwd=checkout, check=False)
    seconds, found = perf_counter() - start, results.load(out)["results"]
    cases = sum(result["cases"] + result["real_cases"] for result in found)
    controls = sum(len(result["controls"]) for result in found)
    return Run(seconds, cases, controls, [r["id"] for r in found if results.surprising(r)])


def run_commit(commit, seed, flags):
    with TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
        for part in ("properties", "proofs"):  # as installing would
            if Path(folder, part, "__init__.py").exists():
                Path(folder, part).rename(Path(folder, "vflproofs", part))
        return run(folder, seed, flags, Path(folder, "out"))


def show(name, seed, found):
    cells = name, seed, f"{found.seconds:.0f}", f"{found.cases:,}", found.controls
    print("|", *(f"{cell} |" for cell in cells), *found.unexpected or ["none"], "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--peer")
    options, flags = parser.parse_known_args()
    print("| code | seed | seconds | cases | controls | unexpected |\n" + "|---" * 6 + "|")
    failed = False
    for seed in range(options.first, options.first + options.seeds):
        ours = run(Path.cwd(), seed, flags, Path("reports", "seeds", str(seed)).resolve())
        show("this", seed, ours)
        failed |= bool(ours.unexpected)
        if options.peer:
            show(options.peer, seed, peer := run_commit(options.peer, seed, flags))
            print(f"| ratio | {seed} | {ours.seconds / peer.seconds:.2f} | | | |")
            failed |= ours.seconds > TARGET * peer.seconds
            failed |= ours.cases < peer.cases or ours.controls < peer.controls
    sys.exit(failed)
