"""The attackers of a linear model, who solve its equations for the terms."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray
from vflproofs.attacks import lattice, priors
from vflproofs.attacks.finite import Choice
from vflproofs.experiments import attackers
from vflproofs.experiments.assessment.candidates import Candidates
from vflproofs.experiments.assessment.features import Feature, spans
from vflproofs.experiments.assessment.knowledge import Fold, Knowledge, Part
from vflproofs.experiments.leaks import Leak
from vflproofs.geometry import cells
from vflproofs.geometry.system import System
from vflproofs.model import Cell

USUAL = 0.1  # a value that this share of the rows has is tried by itself
SHARP = 1e-5  # of an equation's range: with a greater error its digits tell a lattice nothing


class Solved(NamedTuple):
    """Each array has a row per record."""

    estimates: dict[str, FloatArray]
    pinned: BoolArray  # for each column: only one value fits the release
    widths: FloatArray  # of each column's interval, from its range alone


def solve(
    leak: Leak, x: FloatArray, known: Knowledge, parts: Sequence[Part], certify: bool, near: float
) -> Solved:
    """With `certify` the intervals are the tightest, and the attackers without a prior run too.

    The true `x` only judges them. An interval as narrow as `near` pins a continuous column.
    """
    found, bounds = dict[str, FloatArray](), np.empty((len(x), 2, x.shape[1]))
    if certify:
        found = {"rcc2": attackers.rcc2(leak), "shared_mean": attackers.shared_mean(leak)}
    for rows, A, b, error in leak.cells:
        bounds[rows] = np.stack(cells.outer(A, b, error), axis=1)
        if certify:
            lo, hi = cells.intervals(System(A, b, error), found["rcc2"][rows])
            bounds[rows] = _both(bounds[rows], np.stack([lo, hi], axis=1))
    at, widths = spans(known.features), np.diff(bounds, axis=1)[:, 0].clip(0)
    for part in parts:
        guesses, searched = _with_known_rows(leak.only(part.mask), known, part)
        bounds[part.mask] = _both(bounds[part.mask], searched)
        for name, estimate in guesses.items():
            found.setdefault(name, np.empty_like(x))[part.mask] = estimate
    best = found.get("discrete", found["prior"].copy())
    pinned = np.empty((len(x), len(at)), dtype=bool)
    for j, (only, value) in enumerate(pins(bounds, known.features, near)):
        pinned[:, j] = only
        best[only, at[j]] = value[only]
    if is_patient(known) and not pinned.all():
        wanted = np.asarray(~pinned.all(axis=1))
        found["lattice"], sure = _patiently(leak, known, parts, best, wanted)
        pinned |= names(np.where(sure, found["lattice"], np.nan), x, known.features, near)
    return Solved(found, pinned, by_column(widths, at))


def _with_known_rows(
    leak: Leak, known: Knowledge, part: Part
) -> tuple[dict[str, FloatArray], FloatArray]:
    """The estimates, and the bounds that the search over values leaves."""
    fold, blind = part.fold, part.blind
    guess = attackers.prior(leak, *priors.moments(fold.rows))
    found = {"prior": guess, "lookup": attackers.lookup(leak, fold.rows, guess)}
    if part.theirs.size:
        found["own_prior"] = guess = attackers.prior(leak, blind, fold.S)
        found["own_lookup"] = attackers.lookup(
            leak, fold.rows, guess, lambda rows: fold.likeness(blind[rows], fold.rows)
        )
    if fold.pool.wanted:
        found["rare_lookup"] = Candidates.of(known.features, part).mean(leak)
    if not (choices := known.choices):
        return found, np.stack([0 * guess, 0 * guess + 1], axis=1)
    searched = attackers.discrete(leak, choices, fold.rows)
    found["discrete"] = np.where(np.isnan(searched[:, 0]), found["lookup"], searched[:, 0])
    return found, searched[:, 1:]


def is_patient(known: Knowledge) -> bool:
    """Whether there are columns on a grid that the complete search leaves out, or blurs."""
    rest = zip(known.features, known.searched, strict=True)
    return any(each.discrete and not done for each, done in rest) or known.combinations > 1e9


def _patiently(
    leak: Leak, known: Knowledge, parts: Sequence[Part], otherwise: FloatArray, wanted: BoolArray
) -> tuple[FloatArray, BoolArray]:
    x, sure = otherwise.copy(), np.zeros(otherwise.shape, dtype=bool)
    for part in parts:
        records = np.flatnonzero(part.mask & wanted)
        beliefs, S = list(unknowns(known, part.fold)), priors.moments(part.fold.rows)[1]
        for rows, A, b, error in filter(_is_sharp, leak.only(part.mask & wanted).cells):
            found = lattice.search(A, b, error, beliefs, S)
            hit = ~np.isnan(found.x).all(axis=1)
            missing = np.asarray(np.isnan(found.x).all(axis=0))
            own = np.where(missing, x[records[rows]], found.x)[hit]
            # The columns that are not on a grid take up what is left of b.
            own[:, missing] += (b[hit] - own @ A.T) @ np.linalg.pinv(A[:, missing]).T
            x[records[rows][hit]] = own.clip(0, 1)
            sure[records[rows][hit]] = found.sure[hit] | (missing & _determined(A, missing))
    return x, sure


def _is_sharp(cell: Cell) -> bool:
    return bool((np.median(cell.error, axis=0) < SHARP * np.abs(cell.A).sum(axis=1)).any())


def _determined(A: FloatArray, columns: BoolArray) -> BoolArray:
    """Which of these columns the equations fix, once the others are known."""
    return np.asarray(np.diag(np.linalg.pinv(A * columns) @ (A * columns)) > 1 - 1e-9)


def unknowns(known: Knowledge, fold: Fold) -> Iterator[lattice.Unknown]:
    for span, each in zip(spans(known.features), known.features, strict=True):
        x, values, grid = fold.rows[:, span], each.values(), each.grid
        step = grid.step / (each.high - each.low) if grid else 0.0
        if values is not None and not (step and len(values) > min(0.25 / step, 200)):
            yield lattice.Unknown(Choice(span, values, each.chances(x)))
        elif grid:
            seen, counts = np.unique(x, return_counts=True)
            stray = ~grid.holds(each.low + seen * (each.high - each.low)) & (counts > 1)
            usual = (stray | (counts >= max(USUAL * len(x), 3))) & (step < 0.01)
            others = x[~np.isin(x, seen[usual])]
            mean, deviation = (others.mean(), others.std()) if len(others) > 2 else (0.5, 0.3)
            start = each.on_scale(grid.at(grid.places(np.array(each.low))))
            choice = Choice(span, seen[usual, None], counts[usual] / (len(x) + 1))
            yield lattice.Unknown(choice, float(start), step, mean, deviation)


def names(guess: FloatArray, x: FloatArray, features: Sequence[Feature], near: float) -> BoolArray:
    """For each record and column: whether the guess is close enough to name the value."""
    own = [0.4 * f.grid.step / (f.high - f.low) if f.grid else near for f in features]
    close = np.abs(guess - x) <= np.repeat(own, [each.column.width for each in features])
    return np.asarray(by_column(close, spans(features)) == 1)


def pins(
    bounds: FloatArray, features: Sequence[Feature], near: float
) -> Iterator[tuple[BoolArray, FloatArray]]:
    """For each column: the records on which its bounds leave one value, and that value."""
    for span, each in zip(spans(features), features, strict=True):
        lo, hi, values = bounds[:, 0, span] - 1e-9, bounds[:, 1, span] + 1e-9, each.values()
        if values is None:
            yield (hi - lo)[:, 0] <= near, (lo + hi) / 2
        elif values.shape[1] == 1:
            first, end = values[:, 0].searchsorted(lo[:, 0]), values[:, 0].searchsorted(hi[:, 0])
            yield end - first == 1, values[first.clip(max=len(values) - 1)]
        else:
            certain = lo > 0
            others_certain = certain.sum(axis=1, keepdims=True) - certain
            possible = (hi >= 1) & (others_certain == 0)
            yield possible.sum(axis=1) == 1, possible.astype(float)


def _both(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.stack([np.fmax(one[:, 0], other[:, 0]), np.fmin(one[:, 1], other[:, 1])], axis=1)


def by_column(values: FloatArray | BoolArray, at: Sequence[slice]) -> FloatArray:
    return np.column_stack([values[:, span].mean(axis=1) for span in at])
