"""How the black-box attack's error falls as the sample grows."""

from collections.abc import Iterable

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.attacks import blackbox


def bank_errors(
    X: FloatArray, sizes: Iterable[int], runs: int, seed: int
) -> dict[str, list[float]]:
    """With the paper's ω and β. It counts from 0: only then is feature 14 the one that it names."""
    x, rng = X[:, :15][:, -1], np.random.default_rng(seed)
    return case2_errors([rng.choice(x, (n, runs)) for n in sizes], 0.98916, 3.048751)


def case2_errors(samples: list[FloatArray], omega: float, beta: float) -> dict[str, list[float]]:
    """For each array of samples, (n, runs): the mean of e, and of the proof's bound on it."""
    errors = [np.square(x - blackbox.case2(omega * x + beta)).mean() for x in samples]
    bounds = [((1 - x.max(axis=0)) ** 2 + x.min(axis=0) ** 2).mean() for x in samples]
    return {"error": np.array(errors).tolist(), "bound": np.array(bounds).tolist()}
