"""Against a model with too many inputs to list: call it on likely ones, and weigh those.

Each record gets the known rows as candidates, beside the attacker's own columns. The calls do not
depend on the release, so they serve every defense.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.features import Feature, spans
from vflproofs.experiments.assessment.knowledge import Knowledge, Part
from vflproofs.experiments.assessment.querying import Plan
from vflproofs.experiments.assessment.solving import Solved
from vflproofs.experiments.leaks import Leak
from vflproofs.geometry.system import blocks
from vflproofs.model import softmax

DRAWS, RECORDS, FEWEST = 1000, 1000, 200  # candidates for a record; records, at most and at least
ENOUGH = 100  # candidates, for a mean that is not mostly luck
APART = 1000  # a match that is this much closer than the others is no accident
FEW = 12  # values of a column, which is then no amount


class Candidates(NamedTuple):
    """Record i has `rows + shift[i]`, scaled, with the chances `prior[i]`."""

    rows: FloatArray
    shift: FloatArray
    prior: FloatArray

    @classmethod
    def of(cls, features: Sequence[Feature], part: Part) -> "Candidates":
        """What the attacker's own columns tell moves an amount, and weighs any other value."""
        fold, widths = part.fold, [each.column.width for each in features]
        # Where the known rows are too few, the rest take each column from another row.
        picks = np.random.default_rng(0).integers(len(fold.rows), size=(DRAWS, len(features)))
        picks[: len(fold.rows)] = np.arange(len(fold.rows))[:DRAWS, None]
        moved, rows = fold.helps & np.repeat([*map(_is_amount, features)], widths), fold.rows.copy()
        rows[:, moved] -= fold.own_guess[:, moved[fold.helps]]
        rows = np.take_along_axis(rows, np.repeat(picks, widths, axis=1), axis=0)
        rest = fold._replace(rows=rows, helps=fold.helps & ~moved)
        prior = rest.likeness(np.where(rest.helps, part.blind, rows.mean(axis=0)))
        return cls(rows, part.blind * moved, prior)


def _is_amount(feature: Feature) -> bool:
    return not feature.column.kinds and (feature.options is None or len(feature.options) > FEW)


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
            rows, shift, prior = Candidates.of(self.plan.features, part)
            places = np.flatnonzero(part.mask)
            for at, A, b, error in leak.only(part.mask).cells:
                slack = error + 100 * self.eps * (np.abs(A).sum(axis=1) + 1)
                for block in blocks(len(at), DRAWS * len(A)):
                    gap = self.terms[places[at[block]]] @ A.T - b[block, None]
                    prior[at[block]] = _posterior(leak, prior[at[block]], gap, slack[block])
            x[part.mask] = (prior @ rows + shift).clip(0, 1)
        return Solved({"queries": x}, np.zeros(shape, dtype=bool), np.ones(shape))


def _posterior(leak: Leak, prior: FloatArray, gap: FloatArray, slack: FloatArray) -> FloatArray:
    """Weights that sum to 1. `gap` is (records, candidates, equations), from the release."""
    prior = prior.clip(1e-100)
    fits = np.asarray((np.abs(gap) <= slack[:, None]).all(axis=2))
    weights = softmax(np.log(prior) + np.where(fits, leak.log_density(gap), -1e4))
    thin = ~fits.any(axis=1) | (np.vecdot(weights, weights) > 1 / ENOUGH)
    variance = slack**2 / 3 if leak.deviation is None else 0 * slack + leak.deviation**2
    near, radius = _regressed(prior[thin], gap[thin], variance[thin])
    # Trees give a whole cell of inputs the same score, so one candidate can match it exactly.
    matched = fits[thin].any(axis=1) & (APART * slack[thin] < radius).all(axis=1)
    weights[thin] = np.where(matched[:, None], weights[thin], near)
    return weights


def _regressed(
    prior: FloatArray, gap: FloatArray, variance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The weights of a line through the nearest candidates, at the release; and their spread."""
    distance = np.square(gap / np.sqrt(gap.var(axis=1) + variance + 1e-300)[:, None]).sum(axis=2)
    reach = np.partition(distance, ENOUGH, axis=1)[:, ENOUGH, None] + 1e-300
    weights = softmax(np.log(prior) - distance / reach)
    mean = weights[:, None] @ gap
    S = ((gap - mean) * weights[..., None]).mT @ (gap - mean)
    spread = S.diagonal(axis1=1, axis2=2)
    noise = (variance + spread / ENOUGH + 1e-300)[:, None] * np.eye(gap.shape[2])
    step = (gap - mean) @ np.linalg.solve(S + noise, mean.mT)
    return weights * (1 - step[..., 0]), np.sqrt(spread)
