"""Samples of a law, and the statistics that judge them."""

from math import ceil
from typing import Any

import numpy as np

from vflproofs import exact
from vflproofs.arrays import FloatArray, IntArray

DELTA = 1e-15  # the chance that one statistical check raises a false alarm
RUNS = 4000
EXACT_RUNS = 4  # for what holds on every sample
LONGEST = 10**6  # records in a sample that stands for the limit


def samples(x: FloatArray, p: FloatArray, n: Any, seed: Any, runs: int = RUNS) -> FloatArray:
    """(n, runs) independent draws: a sample per column."""
    runs = EXACT_RUNS if exact.is_exact(x) else runs
    return np.random.default_rng(int(seed)).choice(x, (int(n), runs), p=exact.rounded(p))


def hoeffding(runs: int = RUNS) -> float:
    """How far a mean of that many values in [0, 1] may be from its expectation."""
    return float(np.sqrt(np.log(2 / DELTA) / (2 * runs)))


def all_samples(values: int, n: int) -> IntArray:
    """Every sample of n from that many values, as a column of indices."""
    return np.indices((values,) * n).reshape(n, -1)


def limit(x: FloatArray, p: FloatArray, seed: Any, at_least: float = 0.0) -> FloatArray:
    """A sample, (n, 1), so long that it misses an end of the support with chance below DELTA.

    It has no column if that would take more than LONGEST records.
    """
    if exact.is_exact(x):  # any sample that holds the whole support will do
        return np.tile(x, 2)[:, None]
    rarest = min(p[x == x.min()].sum(), p[x == x.max()].sum())
    n = 2 * ceil(max(np.log(3 / DELTA) / rarest, at_least) / 2)
    return samples(x, p, n, seed, 1) if n <= LONGEST else np.empty((2, 0))
