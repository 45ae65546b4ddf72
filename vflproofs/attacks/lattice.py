"""The patient attacker: amounts on a grid, such as cents, with far too many combinations to list.

The records on a grid form a lattice. Once its basis is reduced (Lenstra, Lenstra and Lovász), the
few that fit the last digits of b are found by rounding, one coordinate after another (Babai). A
category, and whether an amount has its usual value, such as 0, are tried in turn.

The search is not complete, so what it finds is a well-founded guess and no proof.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.attacks.finite import Choice
from vflproofs.geometry.system import blocks

HYPOTHESES = 1024  # the likeliest are tried
PATHS = 12  # kept while rounding
RIVALS = 30  # a lattice in which more records than this fit by chance is not searched
TYPICAL = 1 / 8  # of a bound on the rounding errors: what they come to as a rule


class Unknown(NamedTuple):
    """What the attacker believes of a column: one of a few values, or else anywhere on its grid."""

    usual: Choice  # the chances sum to 1 if it has no grid
    start: float = 0.0
    step: float = 0.0  # 0 for no grid
    mean: float = 0.5
    deviation: float = 0.3


class Found(NamedTuple):
    x: FloatArray  # NaN for a record with no likely match
    sure: BoolArray  # for each feature: nine tenths of the matches' chance agree with x


class _Matches(NamedTuple):
    rows: IntArray
    x: FloatArray
    log_chance: FloatArray


def search(
    A: FloatArray, b: FloatArray, error: FloatArray, unknowns: Sequence[Unknown], S: FloatArray
) -> Found:
    """S is the features' covariance. Those that no unknown covers are continuous, and stay NaN."""
    n, d = len(b), A.shape[1]
    found = Found(np.full((n, d), np.nan), np.zeros((n, d), dtype=bool))
    unknowns = [each for each in unknowns if A[:, each.usual.columns].any()]
    covered = np.zeros(d, dtype=bool)
    for each in unknowns:
        covered[each.usual.columns] = True
    # In units of its rounding error, each mix of the equations that is free of the other features.
    unit = TYPICAL * np.median(error, axis=0)
    U, s, _ = np.linalg.svd(A[:, ~covered] / unit[:, None])
    mix = U[:, (s > 1e-13 * s.max(initial=0)).sum() :].T / unit
    if not (len(mix) and unknowns):
        return found
    A, b, error = mix @ A * covered, b @ mix.T, error @ np.abs(mix.T)
    parts = [
        matches
        for free, fixed, log_chance in _hypotheses(unknowns, d)
        for matches in _match(A, b, error, free, fixed, log_chance, S)
    ]
    if not parts:
        return found
    rows, x, log_chance = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((-log_chance, rows))
    rows, x, chance = rows[order], x[order], np.exp(log_chance[order] - _log_density(A, S))
    records, best, count = np.unique(rows, return_index=True, return_counts=True)
    agrees = np.abs(x - x[np.repeat(best, count)]) < 1e-12
    total = np.add.reduceat(chance, best)
    sure = np.add.reduceat(chance[:, None] * agrees, best) >= 0.9 * total[:, None]
    likely = total > 0.1  # or a record that the search could not reach explains b far better
    found.x[records[likely]] = np.where(covered, x[best[likely]], np.nan)
    found.sure[records[likely]] = sure[likely] & covered
    return found


def effort(unknowns: Sequence[Unknown]) -> int:
    """How many hypotheses a record takes."""
    ways = [len(each.usual.values) + bool(each.step) for each in unknowns]
    return int(min(np.prod(ways, dtype=float), HYPOTHESES))


def _hypotheses(
    unknowns: Sequence[Unknown], d: int
) -> Iterator[tuple[list[Unknown], FloatArray, FloatArray]]:
    """For each set of columns that are free on their grids: the others' values, and the chances."""
    picks, log_chance = np.zeros((1, 0), dtype=np.intp), np.zeros(1)
    for each in unknowns:
        chance = each.usual.chance
        chance = np.append(chance, 1 - chance.sum()) if each.step else chance
        joint = np.add.outer(log_chance, np.log(chance))
        kept = (-joint).argsort(axis=None, kind="stable")[:HYPOTHESES]
        before, pick = np.unravel_index(kept, joint.shape)
        picks, log_chance = np.column_stack([picks[before], pick]), joint[before, pick]
    fixed, groups = np.zeros((len(picks), d)), defaultdict[tuple[bool, ...], list[int]](list)
    for each, pick in zip(unknowns, picks.T, strict=True):
        values = each.usual.values
        fixed[:, each.usual.columns] = np.vstack([values, np.zeros(values.shape[1])])[pick]
    for i, is_free in enumerate(picks == [len(each.usual.values) for each in unknowns]):
        groups[tuple(is_free)].append(i)
    for is_free, own in groups.items():
        free = [each for each, chosen in zip(unknowns, is_free, strict=True) if chosen]
        yield free, fixed[own], log_chance[own]


def _match(
    A: FloatArray,
    b: FloatArray,
    error: FloatArray,
    free: Sequence[Unknown],
    fixed: FloatArray,
    log_chance: FloatArray,
    S: FloatArray,
) -> Iterator[_Matches]:
    """The records that fit b, with these columns on their grids and the rest as in `fixed`."""
    columns = [each.usual.columns.start for each in free]
    start, step, mean, deviation = np.reshape([each[1:] for each in free], (-1, 4)).T
    spread = np.sqrt(np.diag(S))[columns]
    correlation = S[np.ix_(columns, columns)] / np.outer(spread, spread)
    whiten = np.linalg.inv(np.linalg.cholesky(correlation)) / np.maximum(deviation, step / 2)
    G = np.vstack([A[:, columns], whiten])  # ‖G x - target‖² is the surprise of a record
    density = np.log(np.diag(whiten) * step / np.sqrt(2 * np.pi)).sum()
    volume = np.log(np.abs(np.diag(np.linalg.qr(G * step, mode="r"))) / np.sqrt(2 * np.pi)).sum()
    if -volume > np.log(RIVALS):
        return
    lattice = _Lattice.reduced(G * step)
    paths = PATHS if volume < 2 * len(free) + 4 or len(free) > 4 else 1
    middle = start + ((mean - start) / step).round() * step
    for block in blocks(len(b), len(fixed) * paths * len(G)):
        rest = (b[block, None] - fixed @ A.T).reshape(-1, len(A))
        target = np.hstack([rest, np.tile(whiten @ mean, (len(rest), 1))])
        x = np.tile(middle, (len(rest), 1))
        for _ in range(2):  # the first step is too long for float64 to land exactly
            x = x + lattice.near(target - x @ G.T, 1)[:, 0] * step
        places = ((x - start) / step).round()[:, None] + lattice.near(target - x @ G.T, paths)
        x = start + places * step
        miss = target[:, None] - x @ G.T
        record, hypothesis = np.divmod(np.arange(len(rest)), len(fixed))
        fits = (np.abs(miss[..., : len(A)]) <= error[block][record, None]).all(axis=2)
        i, path = np.nonzero(fits & (np.abs(x - 0.5) <= 0.5 + 1e-9).all(axis=2))
        whole, miss = fixed[hypothesis[i]], miss[i, path]
        whole[:, columns] = x[i, path]
        own = density + _log_tail(miss[:, : len(A)]) + _log_tail(miss[:, len(A) :])
        if i.size:
            yield _Matches(block.start + record[i], whole, log_chance[hypothesis[i]] + own)


def _log_tail(miss: FloatArray) -> FloatArray:
    """As Student's law has it, since neither amounts nor rounding errors are Gaussian."""
    return np.asarray(-(4 + miss.shape[1]) / 2 * np.log1p(np.square(miss).sum(axis=1) / 4))


def _log_density(A: FloatArray, S: FloatArray) -> float:
    """Of an ordinary b, on the scale of the matches' chances."""
    s = np.linalg.svd(A @ np.linalg.cholesky(S), compute_uv=False)
    s = s[s > 1e-13 * s.max(initial=0)]
    return float(-np.log1p(s**2).sum() / 2 - len(s) / 2)


class _Lattice(NamedTuple):
    """The reduced basis is Q R, and `back` takes its coordinates to those of the given one."""

    Q: FloatArray
    R: FloatArray
    back: IntArray

    @classmethod
    def reduced(cls, basis: FloatArray) -> "_Lattice":
        from flint import fmpz_mat

        if not basis.size:
            return cls(basis, np.zeros((0, 0)), np.zeros((0, 0), dtype=np.intp))
        whole = fmpz_mat([[int(entry) for entry in row] for row in basis.T * 2.0**80])
        short, back = whole.lll(transform=True)
        Q, R = np.linalg.qr(np.array(short.tolist(), dtype=float).T / 2.0**80)
        return cls(Q, R, np.array(back.tolist(), dtype=np.intp))

    def near(self, targets: FloatArray, paths: int) -> IntArray:
        """(n, up to `paths`, d): the coordinates of points near each target."""
        rest, n = (targets @ self.Q)[:, None], len(targets)
        picked, cost = np.zeros_like(rest), np.zeros((n, 1))
        shifts, each = np.array([0, -1, 1, -2, 2][:paths]), np.arange(n)[:, None]
        for i in reversed(range(len(self.R))):
            ideal = rest[..., i, None] / self.R[i, i]
            tried = ideal.round() + shifts
            costs = (cost[..., None] + np.square((tried - ideal) * self.R[i, i])).reshape(n, -1)
            kept = costs.argsort(axis=1)[:, :paths]
            rest, picked = rest[each, kept // len(shifts)], picked[each, kept // len(shifts)]
            picked[..., i], cost = tried.reshape(n, -1)[each, kept], costs[each, kept]
            rest -= picked[..., i, None] * self.R[:, i]
        # Whole numbers wrap around on overflow, and so still cancel exactly.
        return np.asarray(picked.clip(-9e18, 9e18).astype(np.intp) @ self.back)
