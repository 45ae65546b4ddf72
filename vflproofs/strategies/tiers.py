"""How hard a case is for code as people write it. A user's function is judged up to one tier."""

from collections.abc import Iterable

import numpy as np

from vflproofs.arrays import EPS, FloatArray
from vflproofs.strategies.regimes import BOUNDARY

TIERS = ("ordinary", "degenerate", "extreme")
STRUCTURES = ("rank deficient", "duplicate rows", "zero row", "duplicate columns", "zero column")
EXTREMES = ("tiny scale", "huge scale", "ill-conditioned")
DEGENERATE = (*STRUCTURES, *BOUNDARY, "constant", "a tie")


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
