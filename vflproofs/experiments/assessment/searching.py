"""Searches of a linear model's last digits that are not complete: they give guesses, no proof."""

from collections.abc import Iterator, Sequence

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray
from vflproofs.attacks import finite, lattice, priors
from vflproofs.attacks.finite import Choice
from vflproofs.experiments.assessment.features import USUAL, spans
from vflproofs.experiments.assessment.knowledge import Fold, Knowledge, Part
from vflproofs.experiments.leaks import Leak
from vflproofs.geometry.system import System
from vflproofs.model import Cell
from vflproofs.schema import LITTLE

SHARP = 1e-5  # of an equation's range: with a greater error its digits tell a search nothing
SHARES = (1, 1 / 4, 1 / 16, 1 / 64)  # of a bound on the rounding errors, which few come near
PILOT = 200  # records


def as_usual(
    leak: Leak, known: Knowledge, otherwise: FloatArray, near: float
) -> tuple[FloatArray, BoolArray]:
    """Lists the discrete columns, with other amounts at their usual values, such as 0."""
    x, sure = otherwise.copy(), np.zeros(otherwise.shape, dtype=bool)
    for rows, A, b, error in filter(_is_sharp, leak.cells):
        if choices := _enough_bets(A, known):
            share, telling = _calibrated(A, b[:PILOT], error[:PILOT], choices)
            found = finite.search(System(A, b, share * error), choices)
            hit, agreed = found.number > 0, telling & (found.hi - found.lo <= near)
            x[rows[hit]], sure[rows[hit]] = found.x[hit], agreed[hit]
    return x, sure


def _enough_bets(A: FloatArray, known: Knowledge) -> list[Choice]:
    """The fewest that leave an equation over, or else any record would fit. Empty if none do."""
    choices, free = known.choices, np.ones(A.shape[1], dtype=bool)
    for bet in known.held:
        choices.append(bet)
        for each in choices:
            free[each.columns] = False
        if np.linalg.matrix_rank(A * free) < np.linalg.matrix_rank(A):
            return choices
    return []


def beats_luck(real: float, lucky: float) -> bool:
    """From the shares that match, of the releases and of ones moved beyond their error."""
    false, true = lucky * (1 - real), real - lucky  # matches, in proportion
    return false < LITTLE * true


def _calibrated(
    A: FloatArray, b: FloatArray, error: FloatArray, choices: Sequence[Choice]
) -> tuple[float, bool]:
    """The share of the errors' bound that best tells a match from luck, and whether it does."""

    def rate(b: FloatArray, share: float) -> float:
        return float(np.mean(finite.search(System(A, b, share * error), choices).number != 0))

    system = System(A, b, error)
    moved = b + 3 * system.slack * system.scale
    rates = {share: (rate(b, share), rate(moved, share)) for share in SHARES}
    share = max(rates, key=lambda each: rates[each][0] - rates[each][1])
    return share, beats_luck(*rates[share])


def is_patient(known: Knowledge) -> bool:
    """Whether there are columns on a grid that the complete search leaves out, or blurs."""
    rest = zip(known.features, known.searched, strict=True)
    return any(each.discrete and not done for each, done in rest) or known.combinations > 1e9


def patiently(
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
