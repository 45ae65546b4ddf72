"""A matrix A of every size, with records X, in each tier."""

from itertools import product
from random import Random

import numpy as np
from hypothesis import strategies as st

from vflproofs.arrays import FloatArray
from vflproofs.checking import Inputs
from vflproofs.strategies import recipes
from vflproofs.strategies.draws import INTEGERS, entries, generators, pick, whole
from vflproofs.strategies.linear import MAX_ROWS, draw_sized
from vflproofs.strategies.regimes import BOUNDARY, INSIDE, RECORD_REGIMES, SMALL, regimes_of
from vflproofs.strategies.sweeps import Aim, Case
from vflproofs.strategies.tiers import EXTREMES, STRUCTURES, spectrum, tier_of

SMALL_CASES, FIRST = 120, 12  # of each of the first two tiers, and how many of them lead
_ZERO, _RECIPE = "zero", "recipe"
_ORDINARY = ("interior", "near the faces", *INSIDE, "near the faces")
# The regimes of the matrix and of its records.
_REGIMES = {
    "ordinary": [("full rank", records) for records in _ORDINARY],
    "degenerate": [*product(STRUCTURES, RECORD_REGIMES), *product(["full rank"] * 4, BOUNDARY)],
    "extreme": [*product(EXTREMES, ("interior", *RECORD_REGIMES))],
}
_UNTOLD = {SMALL, "full rank", "interior", "many features", *EXTREMES}


def classify(inputs: Inputs) -> Case | None:
    """None if A has no clear gap at its rank. Without X, it tells of the matrix alone."""
    A, X = inputs["A"], inputs.get("X")
    in_box = X is None or 0 <= X.min() <= X.max() <= 1
    if not (in_box and (measured := spectrum(A))):
        return None
    (m, d), (extremes, condition) = A.shape, measured
    sizes = {"d = m": d == m, "d > m": d > m, "d ≥ 16": d >= 16, "d ≥ 32": d >= 32, "m ≥ 2": m >= 2}
    tags = (regimes_of(A, X) - _UNTOLD) | extremes | {f"d = {d}", f"m = {m}"}
    tags |= {name for name in sizes if sizes[name]}
    if X is not None and np.minimum(X, 1 - X).min() >= recipes.DEPTH:
        tags.discard("near a vertex")
    return Case(inputs, tier_of(tags), frozenset(tags), condition)


def plan(tier: str, max_features: int, random: Random) -> list[Aim]:
    """A few cases of small integers, then every size, with the other small ones mixed in."""
    sizes = product(range(1, MAX_ROWS + 1), range(1, max_features + 1))
    aims = [(_RECIPE, m, d) for m, d in sizes]
    small = [
        (SMALL, random.randint(1, 3), random.randint(1, min(4, max_features)))
        for _ in range(0 if tier == "extreme" else SMALL_CASES)
    ]
    if tier == "ordinary":  # small sizes are cheap and hold the rare violations
        aims += 3 * [(_RECIPE, m, d) for _, m, d in aims if m <= 4 and d <= 6]
    if tier == "degenerate":
        small[0] = (_ZERO, *small[0][1:])
    aims += small[FIRST:]
    random.shuffle(aims)
    return [*small[:FIRST], *aims]


def system(draw: st.DrawFn, tier: str, style: str, m: int, d: int) -> tuple[FloatArray, FloatArray]:
    """A and X for an aim of the plan."""
    if style != _RECIPE:
        A = np.zeros((m, d)) if style == _ZERO else draw(entries(INTEGERS, m, d))
        return A, _plain_records(draw(generators), A, tier)
    aimed, records = pick(draw, _REGIMES[tier])
    regime = aimed
    if tier == "extreme" and whole(draw, 0, 9) >= 7:  # extremes also meet structure, and each other
        regime = pick(draw, [*STRUCTURES, "ill-conditioned"])
    A = draw_sized(draw, regime, m, d, aimed)
    n = pick(draw, [2, 3, 4] if d > 6 else [1, 8, 24, 24])
    return A, recipes.points(draw(generators), A, records, n)


def _plain_records(rng: np.random.Generator, A: FloatArray, tier: str) -> FloatArray:
    shape = 12, A.shape[1]
    if tier != "ordinary":
        return rng.choice([0, 1, 0.5, 0.25], shape)
    X = rng.choice([0.5, 0.25, 0.75, 0.125, 0.875], shape)
    nonzero = (X @ A.T).any(axis=1)  # b = 0 is degenerate
    return np.asarray(X[nonzero] if nonzero.any() else X)
