"""Records, and distributions of finite support, whose expectations are exact sums."""

from functools import cache
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from vflproofs.arrays import FloatArray
from vflproofs.checking.drawing import composite
from vflproofs.strategies import recipes
from vflproofs.strategies.draws import (
    INTEGERS,
    QUARTERS,
    choose,
    coin,
    entries,
    generators,
    pick,
    whole,
)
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


@composite
def records(
    draw: st.DrawFn, A: FloatArray, regime: str | None = None, *, max_records: int = 64
) -> FloatArray:
    """X of shape (n, d) in the box, aimed at "small integers" or at one of RECORD_REGIMES.

    Some regimes need the right A too: Half* never leaves the box when A has rank d.
    """
    return draw_records(draw, A, regime, max_records)


@composite
def distributions(
    draw: st.DrawFn, A: FloatArray, regime: str | None = None, *, max_records: int = 64
) -> Distribution:
    """A law of the features, whose support is from `records`."""
    X = draw_records(draw, A, regime, max_records)
    return Distribution(X, draw(probabilities(len(X), small=regime == SMALL)))


def draw_records(draw: st.DrawFn, A: FloatArray, regime: str | None, most: int = 64) -> FloatArray:
    """Spares a new strategy for each A, which Hypothesis would check before every draw."""
    regime, d = choose(draw, regime, (*RECORD_REGIMES, SMALL)), np.shape(A)[1]
    if regime == SMALL:
        return draw(entries(QUARTERS, whole(draw, 1, min(6, most)), d))
    n = min(most, pick(draw, [1, 4, 16, 64, 64, 64]))
    return recipes.points(draw(generators), np.asarray(A), regime, n)


@cache
@composite
def noise(draw: st.DrawFn, k: int, *, small: bool = False) -> Distribution:
    """A law of noise on k logits: biased or not, of any rank, and of size 1e-3 to 1e3."""
    n = whole(draw, 1, 3 if small else 2 * k)
    if small:
        return Distribution(draw(entries(INTEGERS, n, k)), draw(probabilities(n, small=True)))
    rng, rank = draw(generators), whole(draw, 1, k)
    values = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, k))
    values += coin(draw) * rng.standard_normal(k)
    return Distribution(values * 10.0 ** whole(draw, -3, 3), draw(probabilities(n)))


@cache
@composite
def probabilities(draw: st.DrawFn, n: int, *, small: bool = False) -> FloatArray:
    weights = draw(entries((1, 2, 3), n)) if small else draw(generators).uniform(0.1, 1, n)
    return np.asarray(weights / weights.sum())
