"""Records, and distributions of finite support, whose expectations are exact sums."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from vflproofs.arrays import FloatArray
from vflproofs.strategies.draws import INTEGERS, QUARTERS, choose, entries, generators
from vflproofs.strategies.regimes import RECORD_REGIMES, SMALL


class Distribution(NamedTuple):
    """The value X[i] has probability p[i]."""

    X: FloatArray
    p: FloatArray

    def mean(self) -> FloatArray:
        return self.p @ self.X

    def moment(self, z: FloatArray | float = 0.0) -> FloatArray:
        """K_z = E (X - z)(X - z)ᵀ."""
        return (self.X - z).T * self.p @ (self.X - z)


@st.composite
def records(
    draw: st.DrawFn, A: FloatArray, regime: str | None = None, *, max_records: int = 64
) -> FloatArray:
    """X of shape (n, d) in the box, aimed at "small integers" or at one of RECORD_REGIMES.

    Some regimes need the right A too: Half* never leaves the box when A has rank d.
    """
    regime, (m, d) = choose(draw, regime, (*RECORD_REGIMES, SMALL)), np.shape(A)
    if regime == SMALL:
        return draw(entries(QUARTERS, draw(st.integers(1, min(6, max_records))), d))
    n = min(max_records, draw(st.sampled_from([1, 4, 16, 64, 64, 64])))
    rng = draw(generators)
    inside = rng.beta(*draw(st.sampled_from([(1, 1), (2, 8), (8, 2)])), (n, d))
    corners = rng.integers(0, 2, (n, d)).astype(np.float64)
    # The vertex at which some wᵀA x is greatest is the only feasible point for its b.
    extreme = (rng.standard_normal((n, m)) @ A > 0).astype(np.float64)
    if regime == "face":
        X = np.where(rng.random((n, d)) < 0.5, corners, inside)
        row = np.asarray(A)[rng.integers(m, size=n)]
        pinned = np.where(row == 0, inside, row > 0)  # all of F is then in this face
        return np.where(rng.random((n, 1)) < 0.5, X, pinned)
    if regime == "b = 0":
        return np.asarray(inside * ~np.any(A, axis=0))
    if regime in ("near a vertex", "Half* outside the box"):
        low, high = (-9, -2) if regime == "near a vertex" else (-1.5, -0.7)
        return np.asarray(np.abs(extreme - 10 ** rng.uniform(low, high, (n, 1)) * inside))
    return {"interior": inside, "vertex": corners, "one feasible point": extreme}[regime]


@st.composite
def distributions(
    draw: st.DrawFn, A: FloatArray, regime: str | None = None, *, max_records: int = 64
) -> Distribution:
    """A law of the features, whose support is from `records`."""
    X = draw(records(A, regime, max_records=max_records))
    return Distribution(X, draw(probabilities(len(X), small=regime == SMALL)))


@st.composite
def noise(draw: st.DrawFn, k: int, *, small: bool = False) -> Distribution:
    """A law of noise on k logits: biased or not, of any rank, and of size 1e-3 to 1e3."""
    n = draw(st.integers(1, 3 if small else 2 * k))
    if small:
        return Distribution(draw(entries(INTEGERS, n, k)), draw(probabilities(n, small=True)))
    rng, rank = draw(generators), draw(st.integers(1, k))
    values = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, k))
    values += draw(st.booleans()) * rng.standard_normal(k)
    return Distribution(values * 10.0 ** draw(st.integers(-3, 3)), draw(probabilities(n)))


@st.composite
def probabilities(draw: st.DrawFn, n: int, *, small: bool = False) -> FloatArray:
    weights = draw(entries((1, 2, 3), n)) if small else draw(generators).uniform(0.1, 1, n)
    return np.asarray(weights / weights.sum())
