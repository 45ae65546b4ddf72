"""Against a smooth model: for each combination of the other columns, solve for the amounts.

With the wrong combination, no amounts on their grid give the scores' last digits.
"""

from collections.abc import Iterator
from itertools import islice
from math import prod
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.features import spans, usuals
from vflproofs.experiments.assessment.querying import MOST_CALLS, Plan
from vflproofs.experiments.assessment.searching import beats_luck
from vflproofs.geometry.system import blocks
from vflproofs.schema import LITTLE, SOME

STEPS, USUAL_STEPS = 12, 5
FEWEST, MOST = 50, 1000  # records


class Inverted(NamedTuple):
    x: FloatArray  # scaled; NaN where nothing gives the scores, or the model ignores the column
    sure: BoolArray  # for each record and column: all that give them agree

    @property
    def success(self) -> float:
        return float(self.sure.mean(axis=0).max())

    @property
    def worthwhile(self) -> bool:
        """Whether it makes up for a smaller sample."""
        reached = self.sure[:, self.sure.any(axis=0)]
        whole_records = reached.shape[1] > 1 and reached.all(axis=1).mean() >= SOME
        return bool(self.success > LITTLE or whole_records)


def plans(plan: Plan) -> Iterator[tuple[Plan, int]]:
    """The two with the fewest bets on usual values that are cheap enough, and their records."""
    bets = list(usuals(plan.features, (*plan.listed, *plan.solved)))

    def holding(count: int) -> tuple[Plan, int]:
        held = bets[:count]
        listed, solved = ([j for j in each if j not in held] for each in (plan.listed, plan.solved))
        return _shortened(Plan(plan.subject, listed, solved, held))

    return islice((each for each in map(holding, range(len(bets) + 1)) if each[1]), 2)


def _shortened(plan: Plan) -> tuple[Plan, int]:
    """With the longest lists solved for instead, as far as need be; and the records it allows."""
    equations = len(plan.subject.model.A)
    while len(plan.solved) <= equations:
        calls = USUAL_STEPS * (len(plan.solved) + 1) if plan.solved else 1
        records = MOST_CALLS // (prod(plan.sizes) * calls)
        if (plan.solved or plan.held) and records >= FEWEST:
            return plan, min(records, MOST)
        sizes = zip(plan.sizes, plan.listed, strict=True)
        if not (numeric := [(size, j) for size, j in sizes if plan.features[j].grid]):
            break
        longest = max(numeric)[1]
        listed = [j for j in plan.listed if j != longest]
        plan = plan._replace(listed=listed, solved=[*plan.solved, longest])
    return plan, 0


def invert(plan: Plan, records: IntArray) -> Inverted:
    found = _inverted(plan, records)
    if plan.held:  # a bet that any scores would bear out shows nothing
        decoys = _inverted(plan, records[: max(FEWEST, len(records) // 4)], moved=3)
        found.sure[:] &= beats_luck(found.success, decoys.success)
    return found


def _inverted(plan: Plan, records: IntArray, moved: float = 0) -> Inverted:
    """From scores that are `moved` by so many times their error."""
    features, start = plan.features, plan.values()
    at = spans(features)
    x = np.full((len(records), at[-1].stop), np.nan)
    sure = np.zeros((len(records), len(at)), dtype=bool)
    for block in blocks(len(records), 4 * len(start)):
        own = records[block]
        try:
            values, fits = _solved(plan, own, start, moved)
        except InputError:  # it refuses a mix of values that no row has
            break
        record, count = np.flatnonzero(fits) // len(start), fits.reshape(len(own), -1).sum(axis=1)
        mean = (record == np.arange(len(own))[:, None]) / np.where(count, count, np.nan)[:, None]
        for j in (*plan.listed, *plan.solved, *plan.held) if record.size else ():
            column = features[j].column._replace(values=values[fits, j])
            scaled = features[j].on_scale(column.encoded())
            x[block, at[j]] = mean @ scaled
            sure[block, j] = (mean @ np.abs(scaled - x[block, at[j]][record])).max(axis=1) < 1e-12
    return Inverted(x, sure)


def _solved(
    plan: Plan, records: IntArray, start: FloatArray, moved: float
) -> tuple[FloatArray, BoolArray]:
    """Gauss and Newton's method, from each combination for each record; and where it arrives."""
    assert plan.subject.oracle
    reading, real = plan.subject.form.reading, plan.subject.oracle(records)
    target, error = (np.repeat(each, len(start), axis=0) for each in reading.logits(real))
    slack = 4 * error + 100 * real.eps * (1 + np.abs(target))
    target += moved * slack
    records, values = np.repeat(records, len(start)), np.tile(start, (len(records), 1))
    amounts = {j: plan.features[j] for j in plan.solved}
    best, least, live = values.copy(), np.full(len(values), np.inf), np.arange(len(values))

    def miss(tried: FloatArray) -> FloatArray:
        return np.asarray(reading.logits(plan.ask(records[live], tried))[0] - target[live])

    for _ in range(STEPS):
        now, slopes = miss(values[live]), []
        size = np.abs(now / slack[live]).max(axis=1)
        better = live[size < least[live]]
        best[better], least[live] = values[better], np.minimum(size, least[live])
        if not amounts:
            break
        for j, each in amounts.items():
            beside, span = values[live], each.high - each.low
            step = span * real.eps**0.5
            if each.grid:  # the model may take only whole numbers
                step = each.grid.step * np.ceil(step / each.grid.step)
            inward = np.where(beside[:, j] < each.low + span / 2, step, -step)
            beside[:, j] += inward
            slopes.append((miss(beside) - now) * span / inward[:, None])
        moves = -np.vecdot(np.linalg.pinv(np.stack(slopes, axis=2)), now[:, None])
        before = values[live]
        for (j, each), move in zip(amounts.items(), moves.T, strict=True):
            values[live, j] = each.allowed(before[:, j] + move * (each.high - each.low))
        if not (live := live[(values[live] != before).any(axis=1)]).size:
            break
    return best, least <= 1
