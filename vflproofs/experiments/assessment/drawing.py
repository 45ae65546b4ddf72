"""Against a model with too many inputs to list: call it on likely ones, and weigh those.

Each record gets the known rows as candidates, beside the attacker's own columns. The calls do not
depend on the release, so they serve every defense.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.candidates import Candidates
from vflproofs.experiments.assessment.features import spans
from vflproofs.experiments.assessment.knowledge import Knowledge, Part
from vflproofs.experiments.assessment.pooling import DRAWS
from vflproofs.experiments.assessment.querying import Plan
from vflproofs.experiments.assessment.solving import Solved
from vflproofs.experiments.leaks import Leak
from vflproofs.geometry.system import blocks

RECORDS, FEWEST = 1000, 200  # at most and at least


class Draws(NamedTuple):
    plan: Plan
    terms: FloatArray  # (records, DRAWS, terms), scaled
    eps: float

    @staticmethod
    def most_records(plan: Plan) -> int:
        return max(FEWEST, RECORDS // max(1, len(plan.subject.terms) // 10))

    @classmethod
    def of(
        cls, plan: Plan, known: Knowledge, records: IntArray, decimals: int | None
    ) -> "Draws | None":
        features, terms = known.features, np.empty((len(records), DRAWS, len(plan.subject.terms)))
        for part in known.parts(records):
            (rows, shift, _), places = Candidates.of(features, part), np.flatnonzero(part.mask)
            for block in blocks(len(places), DRAWS * max(5, rows.shape[1] // 10)):
                x = (rows + shift[block, None]).reshape(-1, rows.shape[1])
                columns = zip(features, spans(features), strict=True)
                values = np.column_stack([each.unscaled(x[:, span]) for each, span in columns])
                try:
                    terms[places[block]], eps = plan.terms(records[places[block]], values, decimals)
                except InputError:  # it refuses a mix of values that no row has
                    return None
        return cls(plan, terms.clip(0, 1, out=terms), eps)  # as a defense's file clips them

    def solve(self, leak: Leak, parts: Sequence[Part], blind: FloatArray) -> Solved:
        """For the first of its records, which a smaller sample shares."""
        x, shape = blind.copy(), (len(blind), len(self.plan.features))
        for part in parts:
            shares = partial(self._shares, np.flatnonzero(part.mask))
            candidates = Candidates.of(self.plan.features, part)
            x[part.mask] = candidates.mean(leak.only(part.mask), shares, self.eps)
        return Solved({"queries": x}, np.zeros(shape, dtype=bool), np.ones(shape))

    def _shares(self, places: IntArray, records: IntArray, A: FloatArray) -> FloatArray:
        return self.terms[places[records]] @ A.T
