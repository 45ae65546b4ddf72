"""Against a model with no linear form: call it on every combination of the passive values."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.features import Feature, spans
from vflproofs.experiments.assessment.knowledge import Part
from vflproofs.experiments.assessment.outputs import Outputs
from vflproofs.experiments.assessment.solving import Solved
from vflproofs.experiments.assessment.subject import Subject
from vflproofs.experiments.leaks import Leak
from vflproofs.geometry.system import blocks

CALLS, MOST_CALLS = 500_000, 2_000_000  # rows on which the model is called, as a rule and at most
FEWEST = 100  # records
PROBED = 5000  # rows
LEVELS = 1024  # of a column, between which the model's steps are counted


def _probed(subject: Subject) -> IntArray:
    return np.arange(0, len(subject.rows), 1 + len(subject.rows) // PROBED)


class Plan(NamedTuple):
    """The passive columns that the model heeds, by their numbers: listed, or solved for."""

    subject: Subject
    listed: list[int]
    solved: list[int]
    held: Sequence[int] = ()  # at their usual values

    @classmethod
    def of(cls, subject: Subject) -> "Plan | None":
        """None if it is linear in the columns, or cannot be called."""
        if not (subject.oracle and (subject.form.opaque or subject.form.bends)):
            return None
        rows = _probed(subject)
        plain, heeded = subject.oracle(rows).values, []
        for j, (place, each) in enumerate(subject.passive.items()):
            others = np.resize(np.unique(each.column.values), len(rows))
            try:
                if (subject.oracle(rows, {place: others}).values != plain).any():
                    heeded.append(j)
            except InputError:  # it refuses a mix of values that no row has
                return None
        features = list(subject.passive.values())
        listed = [j for j in heeded if features[j].values() is not None]
        return cls(subject, listed, [j for j in heeded if j not in listed])

    @property
    def features(self) -> list[Feature]:
        return list(self.subject.passive.values())

    @property
    def sizes(self) -> list[int]:
        own = (self.features[j] for j in self.listed)
        return [each.column.width if each.options is None else len(each.options) for each in own]

    @property
    def picks(self) -> IntArray:
        """(combinations, listed columns): the number of each one's value."""
        return np.indices(self.sizes).reshape(len(self.listed), prod(self.sizes)).T

    def bits(self, j: int) -> float | None:
        """As Feature.bits, but of what the model tells apart: trees see only a column's bins."""
        if j not in (*self.listed, *self.solved):
            return 0.0
        feature, rows = self.features[j], _probed(self.subject)
        levels = np.quantile(feature.column.values, np.linspace(0, 1, LEVELS), method="lower")
        if feature.column.kinds or len(np.unique(levels)) < LEVELS / 4:
            return feature.bits()
        levels, answers = np.unique(levels), []
        values = np.column_stack([each.column.values[rows] for each in self.features])
        for side in levels[:-1], levels[1:]:
            values[:, j] = np.resize(side, len(rows))
            answers.append(self.ask(rows, values).values)
        steps = (answers[0] != answers[1]).any(axis=1).mean()
        return feature.bits() if steps > 0.5 else float(np.log2(1 + steps * len(levels)))

    def values(self) -> FloatArray:
        """(combinations, all columns), as in a Column. Those not listed have a middle value."""
        middles = [np.quantile(f.column.values, 0.5, method="lower") for f in self.features]
        values = np.tile(middles, (prod(self.sizes), 1))
        for j in self.held:
            values[:, j] = self.features[j].usual()
        for j, pick in zip(self.listed, self.picks.T, strict=True):
            options = self.features[j].options
            values[:, j] = pick if options is None else options[pick]
        return values

    def ask(self, records: IntArray, values: FloatArray) -> Outputs:
        assert self.subject.oracle
        return self.subject.oracle(records, dict(zip(self.subject.passive, values.T, strict=True)))

    def terms(
        self, records: IntArray, values: FloatArray, decimals: int | None
    ) -> tuple[FloatArray, float]:
        """(records, their rows of values, outputs), scaled; and their precision."""
        outputs = self.ask(np.repeat(records, len(values) // len(records)), values)
        scores = outputs.values if decimals is None else outputs.values.round(decimals)
        terms = self.subject.form.terms_of(scores)
        return terms.reshape(len(records), -1, terms.shape[1]), outputs.eps

    @property
    def most_records(self) -> int:
        """Of which every answer can be kept."""
        calls = prod(self.sizes) * max(1, len(self.subject.terms) // 4)
        if self.solved or not self.subject.form.opaque or FEWEST * calls > MOST_CALLS:
            return 0
        return max(FEWEST, CALLS // calls)


class Answers(NamedTuple):
    plan: Plan
    terms: FloatArray  # (records, combinations, terms), scaled
    eps: float

    @classmethod
    def of(cls, plan: Plan, records: IntArray, decimals: int | None) -> "Answers | None":
        values = np.tile(plan.values(), (len(records), 1))
        try:
            return cls(plan, *plan.terms(records, values, decimals))
        except InputError:
            return None

    def solve(self, leak: Leak, parts: Sequence[Part], blind: FloatArray) -> Solved:
        """The mean of the combinations that would have given the same release."""
        (n, count, _), features = self.terms.shape, self.plan.features
        at, picks = spans(features), dict(zip(self.plan.listed, self.plan.picks.T, strict=True))
        fits, chance = np.zeros((n, count), dtype=bool), np.zeros((n, count))
        for rows, A, b, error in leak.cells:
            slack = error + 100 * self.eps * (np.abs(A).sum(axis=1) + 1)
            for block in blocks(len(rows), count * len(A)):
                gap = np.abs(b[block, None] - self.terms[rows[block]] @ A.T)
                fits[rows[block]] = (gap <= slack[block, None]).all(axis=2)
                chance[rows[block]] = np.exp(leak.log_density(gap).clip(-400))
        for part in parts:
            own = (features[j].chances(part.fold.rows[:, at[j]])[pick] for j, pick in picks.items())
            chance[part.mask] *= prod(own)
        # A model that answers at random matches nothing.
        chance = np.where(fits.any(axis=1, keepdims=True), chance * fits, chance)
        chance /= chance.sum(axis=1, keepdims=True)
        x, pinned = blind.copy(), np.zeros((n, len(at)), dtype=bool)
        for j, pick in picks.items():
            x[:, at[j]] = chance @ features[j].values()[pick]  # type: ignore[index]
            first = pick[fits.argmax(axis=1), None]
            pinned[:, j] = fits.any(axis=1) & ~(fits & (pick != first)).any(axis=1)
        return Solved({"queries": x}, pinned, np.ones((n, len(at))))
