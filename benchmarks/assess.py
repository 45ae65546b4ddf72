"""Times `vflproofs assess` on a million rows by 20 features. See docs/performance.md."""

import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

ROWS, NAMES = 1_000_000, [f"x{i}" for i in range(20)]
CASES = {  # how the numbers are written, the classes to train on, and the passive columns
    "full precision, 2 classes": ("%.17g", 2, 10),
    "six decimals, 5 classes, all passive": ("%.6f", 5, 20),
    "whole numbers, 2 classes": ("%d", 2, 10),
    "two decimals, a network's scores": ("%.2f", None, 10),
}
PEER = "import csv, sys; sum(1 for _ in csv.reader(open(sys.argv[1])))"


def write(path, style, k):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(ROWS, 20)) + rng.normal(size=(ROWS, 1))
    if k is None:
        hidden = np.tanh(X.round(2) @ rng.normal(size=(20, 8)) / 5)
        np.savetxt(path.with_name("scores.csv"), 1 / (1 + np.exp(hidden.sum(axis=1) / 2)))
        np.savetxt(path, X, style, ",", header=",".join(NAMES), comments="")
        return
    y = (X @ rng.normal(size=(20, k)) / 3 + rng.gumbel(size=(ROWS, k))).argmax(axis=1)
    table, header = np.column_stack([X, y]), ",".join([*NAMES, "y"])
    np.savetxt(path, table, [style] * 20 + ["%d"], ",", header=header, comments="")


def measure(*words):
    start, child = perf_counter(), subprocess.Popen([sys.executable, *map(str, words)])
    _, status, usage = os.wait4(child.pid, 0)
    assert not status
    return perf_counter() - start, usage.ru_maxrss / 2**20


if __name__ == "__main__":
    missed = False
    print("| table | MB | seconds | times a bare read | GB |\n|---|---|---|---|---|")
    for name, (style, k, d) in CASES.items():
        with TemporaryDirectory() as folder, ProcessPoolExecutor(1) as apart:
            # A child starts from its parent's peak memory, so this process must stay small.
            apart.submit(write, path := Path(folder, "table.csv"), style, k).result()
            model = "--label=y" if k else f"--scores={folder}/scores.csv"
            flags = model, f"--passive={','.join(NAMES[:d])}", "--quiet", f"--out={folder}/o"
            seconds, memory = measure("-m", "vflproofs", "assess", path, *flags)
            ratio, size = seconds / measure("-c", PEER, path)[0], path.stat().st_size >> 20
        print(f"| {name} | {size} | {seconds:.0f} | {ratio:.0f} | {memory:.2f} |", flush=True)
        missed |= seconds > 60 or memory > 2
    sys.exit(missed)
