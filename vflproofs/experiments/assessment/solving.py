"""The attackers of a linear model, who solve its equations for the terms."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray
from vflproofs.attacks import priors
from vflproofs.experiments import attackers
from vflproofs.experiments.assessment import searching
from vflproofs.experiments.assessment.candidates import Candidates
from vflproofs.experiments.assessment.features import Feature, spans
from vflproofs.experiments.assessment.knowledge import Knowledge, Part
from vflproofs.experiments.leaks import Leak
from vflproofs.geometry import cells
from vflproofs.geometry.system import System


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
    if known.held:
        best, sure = searching.as_usual(leak, known, best, near)
        found["usual"] = best
        sure = by_column(sure, at) == 1
        pinned |= confirmed(sure, names(best, x, known.features, near))
    if searching.is_patient(known) and not pinned.all():
        wanted = np.asarray(~pinned.all(axis=1))
        found["lattice"], sure = searching.patiently(leak, known, parts, best, wanted)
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


def names(guess: FloatArray, x: FloatArray, features: Sequence[Feature], near: float) -> BoolArray:
    """For each record and column: whether the guess is close enough to name the value."""
    own = [0.4 * f.grid.step / (f.high - f.low) if f.grid else near for f in features]
    close = np.abs(guess - x) <= np.repeat(own, [each.column.width for each in features])
    return np.asarray(by_column(close, spans(features)) == 1)


def confirmed(sure: BoolArray, right: BoolArray) -> BoolArray:
    """A match that is sure of a wrong value is luck, and so are the values that it has right."""
    return np.asarray(sure & (right | ~sure).all(axis=1, keepdims=True))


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
