"""Samples of a law, and the statistics that judge them."""

from collections.abc import Callable
from math import ceil
from typing import Any

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Relations, exact
from vflproofs.arrays import EPS, FloatArray, IntArray

DELTA = 1e-15  # the chance that one statistical check raises a false alarm
RUNS = 4000
DRAWS = 2**16  # of a noise or a guess: enough to show a scale that is 5% off
BINS = 256  # points at which a CDF is compared
EXACT_RUNS = 4  # for what holds on every sample
LONGEST = 10**6  # records in a sample that stands for the limit


def samples(x: FloatArray, p: FloatArray, n: Any, seed: Any, runs: int = RUNS) -> FloatArray:
    """(n, runs) independent draws: a sample per column."""
    runs = EXACT_RUNS if exact.is_exact(x) else runs
    rng, size = np.random.default_rng(int(seed)), int(n) * runs
    # Counting and shuffling gives the same law as rng.choice, in a third of the time.
    drawn = np.repeat(x, rng.multinomial(size, exact.rounded(p)))
    rng.shuffle(drawn)
    return drawn.reshape(int(n), runs)


def hoeffding(runs: int = RUNS, means: int = 1) -> float:
    """How far any of these means of `runs` values in [0, 1] may be from its expectation."""
    return float(np.sqrt(np.log(2 * means / DELTA) / (2 * runs)))


def uniform(u: FloatArray) -> Relations:
    """That the entries of u, (records, entries), are independent and uniform on [0, 1].

    Draws of any other law become so through its CDF.
    """
    (n, m), level = u.shape, np.log(2 / DELTA) / u.size
    bins = (u * BINS).clip(0, BINS - 1).astype(np.uint8)
    cdfs = np.array([np.bincount(each, minlength=BINS) for each in bins.T]).cumsum(axis=1) / n
    gaps = cdfs - np.arange(1, BINS + 1) / BINS
    # Hoeffding's bound holds for a whole CDF at once (Massart).
    distances = np.abs(gaps.mean(axis=0)).max(), np.abs(gaps).max()
    what = "the draws' distance from their law, pooled and in each entry ≤ that of chance"
    yield AtMost(what, distances, [hoeffding(u.size, 2), hoeffding(n, 2 * m)])

    # The CDF hardly feels the scale. This is exponential with mean 1, and for Laplace noise it is
    # the size of a draw over the scale. The bound is Bernstein's.
    spread = -np.log((1 - np.abs(2 * u - 1)).clip(EPS)).mean()
    what = "the relative error in the draws' spread ≤ that of chance"
    yield AtMost(what, abs(spread - 1), (2 * level) ** 0.5 + level)

    # A draw's side and whether it is in the tails are fair coins, and so are products of two.
    coins = np.stack([bins.T >= BINS // 2, (bins.T < BINS // 4) | (bins.T >= 3 * BINS // 4)])
    signs = np.where(coins.reshape(2 * m, n), np.float32(1), np.float32(-1))
    pairs = np.abs(signs @ signs.T / n - np.eye(2 * m)).max()
    what = "the greatest correlation between two entries ≤ that of chance"
    yield AtMost(what, pairs, 2 * hoeffding(n, 2 * m * m))
    for same in (*(coins[..., 1:] == coins[..., :-1]), *(coins[:, 1:] == coins[:, :-1])):
        if same.size:
            what = "the correlation between neighboring records or entries ≤ that of chance"
            correlation = 2 * np.count_nonzero(same) / same.size - 1
            yield AtMost(what, abs(correlation), 2 * hoeffding(same.size, 4))


def seeded_draws(draw: Callable[[int], FloatArray], seed: Any, impl: Implementation) -> Relations:
    """`draw` takes a seed to an answer with 64 bits of chance or more."""
    first, again, other = (draw(int(seed) + step) for step in (0, 0, 1))
    yield Equal("another seed gives the same draws = never", (first == other).all(), 0, exact=True)
    if not impl.theirs:  # which need not take a seed
        yield Equal("the draws of one seed = those before", again, first, exact=True)


def fresh_draws(draw: Callable[[None], FloatArray]) -> Relations:
    """Noise that comes again protects nobody, and in use there is no seed."""
    same = (draw(None) == draw(None)).all()
    yield Equal("two calls without a seed give the same draws = never", same, 0, exact=True)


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
