"""How hard a case is for code as people write it. A user's function is judged up to one tier."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from hypothesis.strategies import SearchStrategy

from vflproofs.arrays import EPS, BoolArray, FloatArray
from vflproofs.checking import Family, Inputs, Traits, require
from vflproofs.checking.drawing import mapped
from vflproofs.strategies.regimes import BOUNDARY, regimes_of

TIERS = ("ordinary", "degenerate", "extreme")
STRUCTURES = ("rank deficient", "duplicate rows", "zero row", "duplicate columns", "zero column")
EXTREMES = ("tiny scale", "huge scale", "ill-conditioned")
DEGENERATE = (*STRUCTURES, *BOUNDARY, "constant", "a tie")
LEAD = 1e-4  # a class that leads by less is as good as tied


def tier_of(tags: Iterable[str]) -> str:
    """Of a case of which these regimes are true."""
    tags = set(tags)
    if not tags.isdisjoint(EXTREMES):
        return "extreme"
    return "ordinary" if tags.isdisjoint(DEGENERATE) else "degenerate"


def within(tags: Iterable[str], tier: str) -> bool:
    return TIERS.index(tier_of(tags)) <= TIERS.index(tier)


def spectrum(A: FloatArray) -> tuple[set[str], float] | None:
    """A's EXTREMES, which begin earlier here than in a claim's regimes, and its condition number.

    None if A has no clear gap at its rank, so that two sound cutoffs could disagree.
    """
    s = np.linalg.svd(A, compute_uv=False)
    kept = s[s > 0.5 * max(A.shape) * EPS * s[0]]
    if (kept < 1e-8 * s[0]).any():
        return None
    scale, condition = (s[0], s[0] / kept[-1]) if kept.size else (1.0, 1.0)
    margin = 1 + 1e-9
    found = {
        "tiny scale": scale * margin < 0.1,
        "huge scale": scale > 100 * margin,
        "ill-conditioned": condition > 100 * margin,
    }
    return {name for name in found if found[name]}, float(condition)


def fits(A: FloatArray | None, tier: str) -> bool:
    """Whether a function may be asked about this matrix, if it takes one."""
    if A is None:
        return True
    found = spectrum(A)
    return found is not None and within(found[0] | regimes_of(A), tier)


def limited(family: Family, tier: str, records: int | None = None) -> Family:
    """Its cases up to the tier, with at most so many independent `records` in each."""
    inside = tier == "ordinary" and not set(BOUNDARY).isdisjoint(family.aims)

    def few(inputs: Inputs) -> Inputs:
        return inputs | {"X": inputs["X"][:records]} if family.batch == "X" else inputs

    def generate(aim: str, solver: str | None) -> SearchStrategy[Inputs]:
        cases = mapped(family.generate(aim, solver), few)
        return mapped(cases, _moved_inside) if inside else cases

    def real(split: Any, solver: str | None) -> SearchStrategy[Inputs] | None:
        cases = family.real(split, solver) if family.real else None
        if cases is None:
            return None
        return mapped(mapped(cases, _those_inside) if inside else cases, few)

    def measure(inputs: Inputs, solver: str | None) -> Traits:
        traits = family.measure(inputs, solver)
        tied = family.batch in ("z", "c") and _nearly_tied(inputs[family.batch])
        tags = traits.regimes | {"a tie"} if tied else traits.regimes
        require(within(tags, tier) and fits(inputs.get("A"), tier), f"the tier {tier}")
        return traits

    # A narrow lead is mostly a tie here. d < m is degenerate below rank d, and "full rank" at it.
    seldom = ("a narrow lead", "d < m") if tier == "ordinary" else ()
    aims = tuple(aim for aim in family.aims if within([aim], tier) and aim not in seldom)
    return family._replace(aims=aims, generate=generate, real=real, measure=measure)


def _nearly_tied(scores: FloatArray) -> bool:
    return bool((np.diff(np.sort(scores)[:, -2:]) <= LEAD).any())


def _inside(X: FloatArray) -> BoolArray:
    room = np.minimum(X, 1 - X)
    return np.asarray((room.min(axis=1) > 0) & (room.max(axis=1) > 1e-2))


def _moved_inside(inputs: Inputs) -> Inputs:
    X = inputs["X"]
    return inputs | {"X": np.where(_inside(X)[:, None], X, (1 + 2 * X) / 4)}


def _those_inside(inputs: Inputs) -> Inputs:
    """Real records are left out, and never moved."""
    if not (rows := _inside(inputs["X"])).any():
        return inputs
    kept = {
        name: inputs[name][rows]
        for name in ("X", "p", "active", "labels", "noises")
        if name in inputs
    }
    if "p" in kept:
        kept["p"] /= kept["p"].sum()
    return inputs | kept
