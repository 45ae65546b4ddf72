"""What the attacker knows before any score: the columns' values, and some other rows."""

from collections.abc import Callable, Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.attacks import finite, priors
from vflproofs.attacks.learning import Learner
from vflproofs.experiments.assessment.features import Feature, encode, spans, usuals
from vflproofs.experiments.assessment.grouping import Groups
from vflproofs.experiments.assessment.imitating import Baseline
from vflproofs.experiments.assessment.leftovers import Leftover, telling
from vflproofs.experiments.assessment.pooling import Pool
from vflproofs.model import softmax

FEWEST = 20  # rows from which anything is learned
ALIKE = 100  # known rows, among which the commonest value is taken
GROUPS = 5  # of columns that share their trees
Shares = Callable[[IntArray], FloatArray]  # of A x, for these records and with no defense


class Taught(NamedTuple):
    """Learners for groups of columns."""

    features: Sequence[Feature]
    x: FloatArray
    groups: list[tuple[IntArray, Learner]]

    @classmethod
    def of(
        cls, features: Sequence[Feature], x: FloatArray, seen: FloatArray, thorough: bool = True
    ) -> "Taught":
        if len(x) < FEWEST or not seen.size:
            return cls(features, x, [])
        at, groups = spans(features), []
        for group in np.array_split(np.arange(len(at)), min(GROUPS, len(at)) if thorough else 1):
            own = x[:, at[group[0]].start : at[group[-1]].stop]
            groups.append((group, Learner(own, seen, quick=not thorough)))
        return cls(features, x, groups)

    @property
    def own(self) -> FloatArray:
        return np.hstack([learner.own for _, learner in self.groups])

    def __call__(self, seen: FloatArray) -> FloatArray:
        if not self.groups:
            return np.tile(self.x.mean(axis=0), (len(seen), 1))
        return np.hstack([learner(seen) for _, learner in self.groups])

    @property
    def commonest(self) -> FloatArray:
        """Each column's value in most known rows."""
        columns = (self.x[:, span] for span in spans(self.features))
        counted = (np.unique(each, axis=0, return_counts=True) for each in columns)
        return np.hstack([values[counts.argmax()] for values, counts in counted])

    def likeliest(self, seen: FloatArray) -> FloatArray:
        """The known value that each record is likeliest to have, which a mean is not."""
        at, found = spans(self.features), np.tile(self.commonest, (len(seen), 1))
        kinds = [np.unique(self.x[:, span], axis=0, return_inverse=True) for span in at]
        for group, learner in self.groups:
            if few := [j for j in group if self.features[j].discrete and _repeats(kinds[j][1])]:
                votes = learner.vote(seen, [kinds[j][1].ravel() for j in few])
                for j, vote in zip(few, votes, strict=True):
                    found[:, at[j]] = kinds[j][0][vote]
        return found

    def modal(self, estimate: FloatArray) -> FloatArray:
        """For a count: the commonest value of the known rows whose estimates are alike.

        Where little is known, the trees' vote is mostly luck, and a mean is seldom the commonest.
        """
        found = estimate.copy()
        own = self.own if self.groups else 0 * self.x
        for each, span in zip(self.features, spans(self.features), strict=True):
            if each.options is not None:
                j, labels = span.start, each.nearest(self.x[:, span])
                groups = np.array_split(own[:, j].argsort(), max(1, len(own) // ALIKE))
                modes = [np.bincount(labels[group]).argmax() for group in groups]
                starts = np.array([own[group[0], j] for group in groups[1:]])
                found[:, j] = each.on_scale(each.options[modes])[starts.searchsorted(found[:, j])]
        return found


def _repeats(labels: IntArray) -> bool:
    return bool(labels.max() < 0.9 * len(labels))


class Fold(NamedTuple):
    """Known rows, and what they teach."""

    place: slice  # in Knowledge.rows
    rows: FloatArray
    groups: list[tuple[Feature, Groups]]  # by the attacker's codes
    leftovers: list[Leftover]  # of its amounts
    baseline: Baseline | None  # of a model that it cannot call
    theirs: FloatArray  # its columns, the means of those groups, those leftovers and that baseline
    taught: Taught  # from those
    helps: BoolArray  # for each feature: that is better than its mean
    S: FloatArray  # the covariance of the guess's error
    pool: Pool

    @classmethod
    def of(
        cls,
        place: slice,
        own: Sequence[Feature],
        theirs: Sequence[Feature],
        order: IntArray,
        shares: Shares | None,
    ) -> "Fold":
        x = encode(own, known := order[place])
        groups = [(f, each) for f in theirs if (each := Groups.of(f.column.values[known], x))]
        leftovers = list(telling(theirs, known, x))
        plain = encode(theirs, known)
        baseline = Baseline.of(plain, x, shares(known)) if shares else None
        derived = [*(each for _, each in groups), *leftovers, baseline]
        seen = np.hstack([plain, *(each.own for each in derived if each)])
        taught, pool = Taught.of(own, x, seen), Pool.of(own, known, x)
        mean, S = priors.moments(x)
        if not taught.groups:
            helps = np.zeros(len(mean), dtype=bool)
            return cls(place, x, groups, leftovers, baseline, seen, taught, helps, S, pool)
        # Any gain that is left out here would later be blamed on the scores.
        luck = min(0.05, 10 / len(x))
        helps = np.square(x - taught.own).mean(axis=0) < (1 - luck) * x.var(axis=0)
        missed = x - np.where(helps, taught.own, mean)
        # Shrunk on each feature's own scale, or one that is nearly known would not stay so.
        scale = missed.std(axis=0).clip(1e-4)
        S = priors.moments(missed / scale)[1] * np.outer(scale, scale)
        return cls(place, x, groups, leftovers, baseline, seen, taught, helps, S, pool)

    def guess(self, theirs: FloatArray) -> FloatArray:
        mean = np.tile(self.rows.mean(axis=0), (len(theirs), 1))
        return np.where(self.helps, self.taught(theirs), mean) if self.helps.any() else mean

    @property
    def own_guess(self) -> FloatArray:
        """For the known rows that it helps with, each made without that row."""
        return self.taught.own[:, self.helps] if self.helps.any() else self.rows[:, :0]

    def remainder(self, shares: FloatArray, theirs: FloatArray) -> FloatArray:
        """The shares without their baseline, or no columns if there is none."""
        return shares - theirs[:, -shares.shape[1] :] if self.baseline else shares[:, :0]

    def likeness(self, guess: FloatArray, x: FloatArray) -> FloatArray:
        """(n, rows), with a mean of 1: how much likelier each row x becomes, given each guess."""
        known, guess, x = (each[:, self.helps] for each in (self.rows, guess, x))
        mean, before = known.mean(axis=0), known.var(axis=0).clip(1e-8)
        after = np.diag(self.S)[self.helps]
        tilt = (guess / after - mean / before) @ x.T - x**2 @ (1 / after - 1 / before) / 2
        return np.asarray(softmax(tilt / 2) * len(x))  # halved: related features count twice


class Part(NamedTuple):
    """The records of a sample that one fold attacks."""

    mask: BoolArray
    fold: Fold
    theirs: FloatArray
    blind: FloatArray


class Knowledge(NamedTuple):
    features: Sequence[Feature]
    theirs: Sequence[Feature]
    searched: list[bool]  # the discrete columns whose combinations are few enough to list
    folds: list[Fold]  # two, so that no record is attacked with itself; one in a large table
    rows: IntArray  # the records of both
    held: list[finite.Choice]  # the usual values of amounts that are not searched, safest first

    @classmethod
    def of(
        cls,
        own: Sequence[Feature],
        theirs: Sequence[Feature],
        order: IntArray,
        most: int,
        shares: Shares | None = None,
    ) -> "Knowledge":
        """With `shares`, the attacker learns to imitate the model."""
        size = min(most, len(order) // 2)
        sizes = {i: len(v) for i, each in enumerate(own) if (v := each.values()) is not None}
        while not finite.halves(list(sizes.values()), 1):
            del sizes[max(sizes, key=sizes.__getitem__)]
        places = [slice(size), slice(size, 2 * size)][: 1 if len(order) > 4 * size else 2]
        folds = [Fold.of(place, own, theirs, order, shares) for place in places]
        searched = [i in sizes for i in range(len(own))]
        held = [
            finite.Choice(spans(own)[j], own[j].on_scale(np.array([[usual]])), np.ones(1))
            for j, usual in usuals(own, (j for j in range(len(own)) if j not in sizes)).items()
        ]
        return cls(own, theirs, searched, folds, order[: 2 * size], held)

    @property
    def first(self) -> IntArray:
        return self.rows[: len(self.rows) // 2]

    @property
    def spared(self) -> IntArray:
        """The records that no fold can attack."""
        return self.first[: 0 if len(self.folds) == 2 else None]

    def seen(self, fold: Fold, records: IntArray) -> FloatArray:
        """As the fold's `theirs`, for other records."""
        means = (groups(each.column.values[records]) for each, groups in fold.groups)
        left = (each(records) for each in fold.leftovers)
        plain = encode(self.theirs, records)
        baseline = fold.baseline(plain) if fold.baseline else plain[:, :0]
        return np.hstack([plain, *means, *left, baseline])

    def parts(self, records: IntArray) -> Iterator[Part]:
        second = np.isin(records, self.first)
        for mask, fold in zip((~second, second), self.folds, strict=False):
            if mask.any():
                theirs = self.seen(fold, records[mask])
                yield Part(mask, fold, theirs, fold.guess(theirs))

    @property
    def choices(self) -> list[finite.Choice]:
        return [
            finite.Choice(span, values, np.ones(len(values)))
            for span, each, done in zip(
                spans(self.features), self.features, self.searched, strict=True
            )
            if done and (values := each.values()) is not None
        ]

    @property
    def combinations(self) -> int:
        return prod(len(each.values) for each in self.choices)

    @property
    def probes(self) -> int:
        """About how many binary searches one record takes."""
        return self.combinations // (finite.MOST_SORTED // 2)
