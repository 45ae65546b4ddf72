"""Against a model with no linear form: call it on every combination of the passive values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.features import spans
from vflproofs.experiments.assessment.forms import OUTPUT
from vflproofs.experiments.assessment.knowledge import Knowledge, Part
from vflproofs.experiments.assessment.solving import Solved
from vflproofs.experiments.assessment.subject import Subject
from vflproofs.experiments.leaks import Leak
from vflproofs.geometry.system import blocks

MOST_COMBINATIONS = 3000
CALLS = 500_000  # rows on which the model is called, or outputs where it has over four


def most_records(subject: Subject, known: Knowledge) -> int | None:
    """How many can be attacked so, or None if none can."""
    if not (subject.form.opaque and subject.oracle and all(known.searched)):
        return None
    records = CALLS // (known.combinations * max(1, len(subject.terms) // 4))
    return records if records >= CALLS // MOST_COMBINATIONS else None


class Answers(NamedTuple):
    picks: IntArray  # (combinations, columns): the number of each column's value
    terms: FloatArray  # (records, combinations, terms), scaled
    eps: float

    @classmethod
    def of(
        cls, subject: Subject, known: Knowledge, records: IntArray, decimals: int | None
    ) -> "Answers | None":
        if not (subject.oracle and most_records(subject, known)):
            return None
        sizes = [len(each.values) for each in known.choices]
        picks = np.indices(sizes).reshape(len(sizes), -1).T
        changed = {
            place: np.tile(pick * 1.0 if each.options is None else each.options[pick], len(records))
            for (place, each), pick in zip(subject.passive.items(), picks.T, strict=True)
        }
        try:
            outputs = subject.oracle(np.repeat(records, len(picks)), changed)
        except InputError:  # it refuses a mix of values that no row has
            return None
        if decimals is not None:
            outputs = outputs._replace(values=outputs.values.round(decimals))
        z = subject.form.reading.bounded(outputs.values, subject.form.floor)
        own = (subject.form.terms[OUTPUT, i] for i in range(z.shape[1]))
        terms = [f.on_scale(each) for f, each in zip(own, z.T, strict=True) if not f.constant]
        return cls(
            picks, np.stack(terms, axis=1).reshape(len(records), len(picks), -1), outputs.eps
        )

    def solve(self, leak: Leak, known: Knowledge, parts: Sequence[Part]) -> Solved:
        """The mean of the combinations that would have given the same release."""
        n, at = len(self.terms), spans(known.features)
        x = np.hstack([c.values[pick] for c, pick in zip(known.choices, self.picks.T, strict=True)])
        fits, chance = np.zeros((n, len(x)), dtype=bool), np.zeros((n, len(x)))
        for rows, A, b, error in leak.cells:
            slack = error + 100 * self.eps * (np.abs(A).sum(axis=1) + 1)
            for block in blocks(len(rows), len(x) * len(A)):
                gap = np.abs(b[block, None] - self.terms[rows[block]] @ A.T)
                fits[rows[block]] = (gap <= slack[block, None]).all(axis=2)
                chance[rows[block]] = np.exp(leak.log_density(gap).clip(-400))
        for part in parts:
            for each, span, pick in zip(known.features, at, self.picks.T, strict=True):
                chance[part.mask] *= each.chances(part.fold.rows[:, span])[pick]
        # A model that answers at random matches nothing.
        chance = np.where(fits.any(axis=1, keepdims=True), chance * fits, chance)
        total = chance.sum(axis=1, keepdims=True)
        agreed = [
            (fits @ (pick[:, None] == np.arange(pick.max() + 1))).sum(axis=1) == 1
            for pick in self.picks.T
        ]
        return Solved(
            {"queries": chance @ x / total}, np.column_stack(agreed), np.ones((n, len(at)))
        )
