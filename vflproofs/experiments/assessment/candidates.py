"""Likely rows for each record, and their mean, weighed by how well each explains the release."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.experiments.assessment.features import Feature
from vflproofs.experiments.assessment.knowledge import Part
from vflproofs.experiments.leaks import Leak
from vflproofs.geometry.system import blocks
from vflproofs.model import softmax

ENOUGH = 100  # candidates, for a mean that is not mostly luck
APART = 1000  # a match that is this much closer than the others is no accident
Shares = Callable[[IntArray, FloatArray], FloatArray]  # A times these records' candidates' terms


class Candidates(NamedTuple):
    """Record i has `rows + shift[i]`, scaled, with the chances `prior[i]`."""

    rows: FloatArray
    shift: FloatArray
    prior: FloatArray

    @classmethod
    def of(cls, features: Sequence[Feature], part: Part) -> "Candidates":
        """What the attacker's own columns tell moves an amount, and weighs any other value."""
        fold, widths = part.fold, [each.column.width for each in features]
        moved = fold.helps & np.repeat([each.amount for each in features], widths)
        rows = fold.rows.copy()
        rows[:, moved] -= fold.own_guess[:, moved[fold.helps]]
        rows = np.take_along_axis(rows, np.repeat(fold.pool.picks, widths, axis=1), axis=0)
        likeness = fold._replace(helps=fold.helps & ~moved).likeness(part.blind, rows)
        return cls(rows, part.blind * moved, likeness * fold.pool.weights)

    def mean(self, leak: Leak, shares: Shares | None = None, eps: float = 0.0) -> FloatArray:
        """`shares` are right to `eps`. Without them, the model is linear in the rows."""
        x = self.shift.copy()
        for records, A, b, error in leak.cells:
            slack = error + 100 * eps * (np.abs(A).sum(axis=1) + 1)
            for block in blocks(len(records), len(self.rows) * len(A)):
                own = records[block]
                sent = shares(own, A) if shares else self.rows @ A.T + self.shift[own, None] @ A.T
                gap = sent - b[block, None]
                x[own] += posterior(leak, self.prior[own], gap, slack[block]) @ self.rows
        return x.clip(0, 1)


def posterior(leak: Leak, prior: FloatArray, gap: FloatArray, slack: FloatArray) -> FloatArray:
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
