"""A weighted sample of the records. A plain one would miss a rare flag, and call it safe."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.experiments.assessment.features import Feature


class Sample(NamedTuple):
    rows: IntArray
    weights: FloatArray  # how many records each stands for


class Sampler:
    """Priority sampling (Duffield, Lund and Thorup), so weighted sums are unbiased.

    Half of a record's chance is its share of the squared error of guessing each column's mean.
    """

    def __init__(
        self,
        features: Sequence[Feature],
        rng: np.random.Generator,
        spared: Sequence[int] | IntArray = (),
    ) -> None:
        self.size = 1 + sum(map(unusual, features), np.zeros(1)) / len(features)
        self.priority = self.size / (1 - rng.random(len(self.size)))
        self.order = (-self.priority).argsort()
        self.order = self.order[~np.isin(self.order, spared)]

    def __call__(self, n: int) -> Sample:
        rows = self.order[:n]
        bar = self.priority[self.order[n]] if n < len(self.order) else 0.0  # of the first left out
        return Sample(rows, np.maximum(1, bar / self.size[rows]))


def unusual(feature: Feature) -> FloatArray:
    """Each record's squared error, if the mean is guessed, as a multiple of the usual one."""
    values = feature.column.values
    if feature.column.kinds:
        codes = values.astype(int)
        p = np.bincount(codes) / len(values)
        error = (1 - 2 * p + p @ p)[codes]
    else:
        error = np.square((values - values.mean()) / (feature.high - feature.low))
    return np.asarray(error / max(error.mean(), 1e-300))
