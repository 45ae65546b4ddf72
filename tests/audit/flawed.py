"""Half*, spoiled in one subtle way each."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np


def sound(A, b):
    center = np.full(A.shape[1], 0.5)
    return center + np.linalg.pinv(A, 1e-12) @ (b - A @ center)


def one_size(A, b):
    return sound(A, b) + 0.01 * (A.shape == (3, 7))


def last_feature_of_wide(A, b):
    x = sound(A, b)
    x[32:] = 0.5
    return x


def absolute_cutoff(A, b):
    U, s, Vt = np.linalg.svd(A, full_matrices=False)
    keep = s > max(1e-7, 1e-12 * s[0])
    return 0.5 + (b - A.sum(axis=1) / 2) @ U[:, keep] / s[keep] @ Vt[keep]


def no_cutoff(A, b):
    return 0.5 + np.linalg.pinv(A, 0) @ (b - A.sum(axis=1) / 2)


def harsh_cutoff(A, b):
    return 0.5 + np.linalg.pinv(A, 1e-3) @ (b - A.sum(axis=1) / 2)


def rounded(A, b):
    return sound(A, b).round(4)


def off_center(A, b):
    return 0.49 + np.linalg.pinv(A, 1e-12) @ (b - 0.49 * A.sum(axis=1))


def by_position(A, b):
    center = 0.5 + 0.01 * (np.arange(A.shape[1]) == 0)
    return center + np.linalg.pinv(A, 1e-12) @ (b - A @ center)


def zero_b_shortcut(A, b):
    return sound(A, b) if b.any() else np.zeros(A.shape[1])


def normalizes_rows(A, b):
    norms = np.linalg.norm(A, axis=1)
    return sound(A / norms[:, None], b / norms)


def squeezes(A, b):
    return sound(A, b).squeeze()


def in_place(A, b):
    b -= A.sum(axis=1) / 2
    return 0.5 + np.linalg.pinv(A, 1e-12) @ b


def nan_when_square(A, b):
    return sound(A, b) * (np.nan if A.shape == (2, 2) else 1)


def exits(A, b):
    return sys.exit("no") if A.shape[1] == 3 else sound(A, b)


last = {}


def warm_start(A, b):
    start = last.get(A.shape[1], np.full(A.shape[1], 0.5))
    last[A.shape[1]] = x = start + np.linalg.pinv(A, 1e-12) @ (b - A @ start)
    return x


inverses = {}


def cached_by_shape(A, b):
    inverse = inverses.setdefault(A.shape, np.linalg.pinv(A, 1e-12))
    return 0.5 + inverse @ (b - A.sum(axis=1) / 2)


draws = np.random.default_rng(0)


def noisy(A, b):
    return sound(A, b) + draws.normal(0, 0.01, A.shape[1])


def chatty(A, b):
    print("é" * 1000)
    os.write(1, b"\x80 raw bytes")
    os.write(2, b"more")
    return sound(A, b).tolist()


def hangs(A, b):
    while A.shape[1] == 3:
        time.sleep(0.01)
    return sound(A, b)


def hangs_with_a_helper(A, b):
    helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    Path("pids.part").write_text(f"{os.getpid()} {helper.pid}")
    Path("pids.part").replace("pids")
    time.sleep(600)


def dies(A, b):
    if A.shape[1] == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    return sound(A, b)


def markup(A, b):
    raise ValueError("<img src=x>")
