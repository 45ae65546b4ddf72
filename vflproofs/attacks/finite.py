"""Features with finitely many values (Section IX): a complete search, by meet in the middle.

`values` has an entry per feature: its possible values in [0, 1], or None if it is continuous. An
entry of shape (K, w) gives the K possible values of w neighboring features, such as np.eye(K) for a
one-hot category.
"""

from collections.abc import Callable, Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import BoolArray, FloatArray, IntArray, as_floats
from vflproofs.attacks.meeting import Halves, within
from vflproofs.geometry import cells
from vflproofs.geometry.newton import Center
from vflproofs.geometry.system import INFEASIBLE, System

MOST_SORTED, MOST_PROBED = 2**22, 2**20  # combinations in the two halves
LIMIT = 4096
TOO_MANY = -1
Values = Sequence[ArrayLike | None]


class Matches(NamedTuple):
    """Of the combinations that explain each record.

    x       their mean; NaN if there are none, or too many
    lo, hi  bounds on each feature over them. Where they meet, the feature is proved
    number  how many there are, or -1 for too many. Features with no weight are not counted
    """

    x: FloatArray
    lo: FloatArray
    hi: FloatArray
    number: IntArray


class Choice(NamedTuple):
    """One entry of `values`."""

    columns: slice
    values: FloatArray  # (K, w)
    chance: FloatArray  # (K,), as the attacker believes


def discrete(A: ArrayLike, b: ArrayLike, values: Values, *, error: ArrayLike = 0.0) -> FloatArray:
    """The mean of the combinations that explain b. With none or too many, it is RCC2's estimate."""
    system = System(A, b, error)
    x = search(system, choices(values, system.d)).x
    lost = np.isnan(x[:, 0])
    x[lost] = cells.project(system.take(lost), 0.5, move=True)[0]
    return system.shaped(x)


def matches(
    A: ArrayLike, b: ArrayLike, values: Values, *, error: ArrayLike = 0.0, limit: int = LIMIT
) -> Matches:
    """What all combinations with |A x - b| ≤ error agree on. One match proves the recovery.

    It gives up on a record that more than `limit` of them fit in its most telling equation.
    """
    system = System(A, b, error)
    found = search(system, choices(values, system.d), limit)
    return Matches._make(each[0] for each in found) if system.single else found


def choices(values: Values, d: int) -> list[Choice]:
    found, start = [], 0
    for i, each in enumerate(values):
        width = 1
        if each is not None:
            given = as_floats(each, f"values[{i}]", "(K,) or (K, w)", 1, 2)
            if not given.size or given.min() < 0 or given.max() > 1:
                raise ValueError(f"values[{i}] must hold numbers in [0, 1]. Scale them as x is.")
            options = np.unique(given.reshape(len(given), -1), axis=0)
            width = options.shape[1]
            found.append(Choice(slice(start, start + width), options, np.ones(len(options))))
        start += width
    if start != d:
        raise ValueError(f"values must cover the {d} features of A, but covers {start}.")
    return found


def halves(sizes: Sequence[int], n: int) -> Halves | None:
    """For a search on n records. None if the values are too many."""
    for most in (min((prod(sizes) * n) ** 0.5, MOST_SORTED), MOST_SORTED):
        first, second = list[int](), list[int]()
        for i in sorted(range(len(sizes)), key=lambda i: -sizes[i]):
            fits = prod(sizes[j] for j in first) * sizes[i] <= max(most, max(sizes))
            (first if fits else second).append(i)
        if prod(sizes[j] for j in second) <= MOST_PROBED:
            return first, second
    return None


def search(
    system: System,
    known: Sequence[Choice],
    limit: int = LIMIT,
    center: Center = 0.5,
    log_density: Callable[[FloatArray], FloatArray] | None = None,
) -> Matches:
    """`center` is for the continuous features. The noise's `log_density` weighs the matches."""
    A, n, d = system.A, system.n, system.d
    free = np.ones(d, dtype=bool)
    found = Matches(np.full((n, d), np.nan), np.zeros((n, d)), np.ones((n, d)), np.zeros(n, int))
    for choice in known:
        free[choice.columns] = False
    idle = [each for each in known if not np.ptp(each.values @ A[:, each.columns].T, axis=0).any()]
    felt = [each for each in known if not any(each is other for other in idle)]
    b = system.b - sum(A[:, each.columns] @ each.values[0] for each in idle)
    found.number[:] = TOO_MANY
    for done, record, picks in _pairs(A, b, system.slack, free, felt, limit):
        found.number[done] = 0
        x, chance = np.zeros((len(record), d)), np.zeros(len(record))
        for choice, pick in zip(felt, picks, strict=True):
            x[:, choice.columns] = choice.values[pick]
            chance += np.log(choice.chance[pick])
        rest, slack = b[record] - x @ A.T, system.slack[record]
        lo, hi, fits = x, x, (np.abs(rest) <= slack).all(axis=1)
        if free.any():
            lo, hi, part = x.copy(), x.copy(), System(A[:, free], rest, slack)
            x[:, free], status = cells.project(part, np.broadcast_to(center, d)[free])
            lo[:, free], hi[:, free] = cells.outer(A[:, free], rest, slack)
            fits, rest = status != INFEASIBLE, rest - x[:, free] @ A[:, free].T
        if log_density:
            chance += log_density(rest)
        if not fits.any():
            continue
        rows, starts, count = np.unique(record[fits], return_index=True, return_counts=True)
        chance = chance[fits]
        weight = np.exp(chance - np.repeat(np.maximum.reduceat(chance, starts), count))[:, None]
        found.x[rows] = np.add.reduceat(weight * x[fits], starts) / np.add.reduceat(weight, starts)
        found.lo[rows] = np.minimum.reduceat(lo[fits], starts)
        found.hi[rows], found.number[rows] = np.maximum.reduceat(hi[fits], starts), count
    for columns, values, chance in idle:
        found.x[found.number > 0, columns] = chance @ values / chance.sum()
        found.lo[:, columns], found.hi[:, columns] = values.min(axis=0), values.max(axis=0)
    return found


def _pairs(
    A: FloatArray,
    b: FloatArray,
    slack: FloatArray,
    free: BoolArray,
    felt: Sequence[Choice],
    limit: int,
) -> Iterator[tuple[IntArray, IntArray, list[IntArray]]]:
    """In batches: the records that are within the limit, and each candidate's record and picks."""
    sizes = [len(each.values) for each in felt]
    if not (split := halves(sizes, len(b))):
        raise ValueError(
            f"The values have 1e{np.log10(np.array(sizes, float)).sum():.0f} combinations, too "
            "many for two halves. Give None for some, to take them as continuous."
        )
    if not len(b):
        return
    # Each row, and those mixes of the rows that the continuous features do not touch.
    U, s, _ = np.linalg.svd(A[:, free])
    clear = U[:, (s > 1e-13).sum() :].T
    mix = np.random.default_rng(0).standard_normal(len(clear)) @ clear
    D = np.vstack([np.eye(len(A)), clear, mix])
    least, most = cells.extent(D @ A[:, free])
    low, high = b @ D.T - slack @ np.abs(D.T) - most, b @ D.T + slack @ np.abs(D.T) - least
    sums = [each.values @ (D @ A[:, each.columns]).T for each in felt]
    spread = sum((np.ptp(each, axis=0) for each in sums), np.full(len(D), 1e-100))
    share = np.median(high - low, axis=0) / spread
    share[spread < 1e-12] = 1e100
    # Where it is nearly as narrow the mix is best, since no feature is missing from it.
    key = len(D) - 1 if share[-1] <= 4 * share.min() and share[-1] < 1e-6 else int(share.argmin())
    hopeful = prod(sizes) * ((high - low)[:, key] / spread[key]).clip(max=1) <= 100 * limit
    if not hopeful.any():
        return
    keys, rows = [each[:, key] for each in sums], np.flatnonzero(hopeful)
    windows = low[rows, key], high[rows, key]
    for done, at, picks in within(keys, split, *windows, limit, 2**21 // A.shape[1]):
        record = rows[at]
        total = sum((each[pick] for each, pick in zip(sums, picks, strict=True)), 0 * low[record])
        kept = ((total >= low[record]) & (total <= high[record])).all(axis=1)
        yield rows[done], record[kept], [pick[kept] for pick in picks]
