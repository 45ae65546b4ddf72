"""What the attacker knows before any score."""

from collections.abc import Callable, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.attacks import finite, priors
from vflproofs.experiments.assessment.features import Feature, encode
from vflproofs.model import softmax

AUXILIARY = 1000  # rows that the attacker knows


class Fold(NamedTuple):
    """Known rows, and what they teach."""

    rows: FloatArray
    guess: Callable[[FloatArray], FloatArray]  # from the attacker's own columns
    S: FloatArray  # the covariance of that guess's error

    @classmethod
    def of(cls, x: FloatArray, active: FloatArray) -> "Fold":
        from sklearn.linear_model import RidgeCV
        from sklearn.model_selection import cross_val_predict

        mean, S = priors.moments(x)
        if len(x) < 20 or not active.size:
            return cls(x, lambda active: np.tile(mean, (len(active), 1)), S)
        ridge = RidgeCV(np.logspace(-4, 4, 9), alpha_per_target=True)
        missed = x - cross_val_predict(ridge, active, x).reshape(x.shape).clip(0, 1)
        helps = np.square(missed).mean(axis=0) < 0.95 * x.var(axis=0)
        missed, fitted = np.where(helps, missed, x - mean), ridge.fit(active, x)

        def guess(active: FloatArray) -> FloatArray:
            return np.where(helps, fitted.predict(active).reshape(-1, len(mean)).clip(0, 1), mean)

        # Shrunk on each feature's own scale, or one that is nearly known would not stay so.
        scale = missed.std(axis=0).clip(1e-4)
        return cls(x, guess, priors.moments(missed / scale)[1] * np.outer(scale, scale))

    def likeness(self, guess: FloatArray) -> FloatArray:
        """(n, rows), with a mean of 1: how much likelier each row becomes, given each guess."""
        x, mean = self.rows, self.rows.mean(axis=0)
        before = x.var(axis=0).clip(1e-8)
        after = np.where((guess != mean).any(axis=0), np.diag(self.S), before)
        tilt = (guess / after - mean / before) @ x.T - x**2 @ (1 / after - 1 / before) / 2
        return np.asarray(softmax(tilt / 2) * len(x))  # halved: related features count twice


class Knowledge(NamedTuple):
    spans: list[slice]  # each column's features
    values: list[FloatArray | None]
    searched: list[bool]  # the discrete columns whose combinations are few enough to search
    folds: list[Fold]  # two, so that no record is attacked with itself
    rows: IntArray  # the records in them

    @classmethod
    def of(cls, own: Sequence[Feature], active: Sequence[Feature], order: IntArray) -> "Knowledge":
        ends = np.cumsum([0, *(each.column.width for each in own)]).tolist()
        values, size = [each.values() for each in own], min(AUXILIARY, len(order) // 2)
        sizes = {i: len(each) for i, each in enumerate(values) if each is not None}
        while not finite.halves(list(sizes.values()), 1):
            del sizes[max(sizes, key=sizes.__getitem__)]
        parts = order[:size], order[size : 2 * size]
        folds = [Fold.of(encode(own, rows), encode(active, rows)) for rows in parts]
        searched = [i in sizes for i in range(len(values))]
        return cls(list(map(slice, ends, ends[1:])), values, searched, folds, order[: 2 * size])

    @property
    def first(self) -> IntArray:
        return self.rows[: len(self.rows) // 2]

    @property
    def choices(self) -> list[finite.Choice]:
        return [
            finite.Choice(span, values, np.ones(len(values)))
            for span, values, searched in zip(self.spans, self.values, self.searched, strict=True)
            if searched and values is not None
        ]

    @property
    def probes(self) -> int:
        """About how many binary searches one record takes."""
        return prod(len(each.values) for each in self.choices) // (finite.MOST_SORTED // 2)

    def unsearched(self, own: Sequence[Feature], equations: int, bits: float) -> list[str]:
        """The columns that our search left out, if a longer one might recover records exactly.

        It might if the scores, with `bits` an equation, hold half as many bits as the columns do:
        their sum overstates what is unknown of columns that are related.
        """
        if all(self.searched):
            return []
        needs = [each.bits() for each in own]
        continuous = needs.count(None)
        if sum(filter(None, needs)) > 2 * bits * (equations - continuous):
            return []
        rest = zip(own, needs, self.searched, strict=True)
        return [each.column.name for each, need, done in rest if need is not None and not done]
