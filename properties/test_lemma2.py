"""Lemma 2: the extremes of a sample tend to the ends of [0, 1]."""

from typing import Any

import numpy as np

from vflproofs import AtMost, Equal, Relations, claim, control, exact, require
from vflproofs.arrays import FloatArray
from vflproofs.properties.helpers.sampling import all_samples, hoeffding, limit, samples
from vflproofs.strategies.features import LAWS, SAMPLED, features, full_range


def every_time(chance: FloatArray, n: Any) -> FloatArray:
    return np.asarray(chance**n)


@claim(
    "lem2.extremes",
    place="Lemma 2",
    cases=features(*SAMPLED, laws=(LAWS[0], "full range")),
    condition="0 and 1 are in the support of X",
    severity="implicit",
    rational=True,
    note="The proof states this condition, and min-max scaling provides it.",
)
@control(
    "the limit for any law, such as one on ¼ and ¾",
    cases=features(*SAMPLED),
    full_range=lambda x: True,
)
@control("the power n - 1", every_time=lambda chance, n: chance ** (n - 1))
def extremes(
    x: FloatArray, p: FloatArray, n: FloatArray, epsilon: FloatArray, seed: FloatArray
) -> Relations:
    r"""A sample's greatest value tends to 1, and its least to 0.

    $\Pr(x_{+} \le 1 - \epsilon) = \Pr(X \le 1 - \epsilon)^n$ and
    $\Pr(x_{-} \ge \epsilon) = \Pr(X \ge \epsilon)^n$. With full range, both tend to 0.
    """
    require(full_range(x), "0 and 1 in the support")

    def short(sample: FloatArray) -> FloatArray:
        """Whether each sample stops short of the top, and of the bottom."""
        return np.array([sample.max(axis=0) <= 1 - epsilon, sample.min(axis=0) >= epsilon], float)

    single = np.array([p[x <= 1 - epsilon].sum(), p[x >= epsilon].sum()])
    most = 64 if exact.is_exact(x) else 4096  # samples to list
    few = max(size for size in range(1, min(int(n), 12) + 1) if size == 1 or len(x) ** size <= most)
    every = all_samples(len(x), few)
    total = short(x[every]) @ p[every].prod(axis=0)
    yield Equal("chance, summed over all samples = the power", total, every_time(single, few))
    if not exact.is_exact(x):  # exact numbers are too slow for so many samples
        distance = np.abs(short(samples(x, p, n, seed)).mean(axis=1) - every_time(single, n))
        yield AtMost(
            "frequency's distance from the power ≤ Hoeffding's bound", distance, hoeffding()
        )
    long = limit(x, p, seed)
    yield Equal("long samples that stop short of an end = 0", short(long), 0, exact=True)
