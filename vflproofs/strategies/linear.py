"""Matrices and models."""

from functools import cache
from typing import Literal

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

from vflproofs.arrays import FloatArray
from vflproofs.checking.drawing import composite, such_that
from vflproofs.model import Link, Model
from vflproofs.strategies import recipes
from vflproofs.strategies.draws import (
    INTEGERS,
    choose,
    coin,
    entries,
    frame,
    generators,
    pick,
    whole,
)
from vflproofs.strategies.regimes import MATRIX_REGIMES, SMALL

Rank = Literal["any", "m", "d", "below d"]
MAX_ROWS = 9
_SPARE_ROWS = ("rank deficient", "duplicate rows", "zero row", "d < m")
_SPARE_COLUMNS = ("rank deficient", "duplicate columns", "zero column", "many features")


def reachable(rank: Rank = "any", max_features: int = 40) -> tuple[str, ...]:
    """The matrix regimes that these limits leave possible."""
    excluded = {"any": (), "m": _SPARE_ROWS, "d": _SPARE_COLUMNS, "below d": ()}.get(rank)
    if excluded is None or max_features < 3:
        raise InvalidArgument(
            f'rank must be "any", "m", "d" or "below d" and max_features at least 3, but they are '
            f"{rank!r} and {max_features!r}."
        )
    excluded += ("many features",) * (max_features < 16)
    return tuple(regime for regime in MATRIX_REGIMES if regime not in excluded)


def has_rank(A: FloatArray, wanted: Rank) -> bool:
    if wanted == "any":
        return True
    (m, d), r = A.shape, np.linalg.matrix_rank(A)
    return bool({"m": r == m, "d": r == d, "below d": r < d}[wanted])


@cache
@composite
def matrices(
    draw: st.DrawFn, regime: str | None = None, *, rank: Rank = "any", max_features: int = 40
) -> FloatArray:
    """A of shape (m, d): m ≤ 9, scale from 1e-9 to 1e9, condition number up to about 1e6.

    `regime` aims at one of MATRIX_REGIMES. `rank` asks for rank "m", "d" or "below d".
    """
    regime = choose(draw, regime, reachable(rank, max_features))
    if regime == SMALL:
        return _small_matrix(draw, rank, min(4, max_features))
    shape = _shape(draw, regime, rank, max_features)
    decades = pick(draw, recipes.decades(regime))
    exponent = pick(draw, recipes.exponents(regime))
    return recipes.matrix(draw(generators), regime, shape, decades, exponent)


@cache
@composite
def orthonormal_matrices(draw: st.DrawFn, d: int, *, small: bool = False) -> FloatArray:
    """(d, d): signed permutations, reflections and uniform draws. `small` keeps to the first."""
    if small:
        order = draw(entries(range(d), d)).argsort(kind="stable")
        return np.eye(d)[order] * draw(entries((1, -1), d)) + 0.0
    kind, rng = pick(draw, ["uniform", "permutation", "reflection"]), draw(generators)
    if kind == "permutation":
        return np.asarray(rng.permutation(np.eye(d)) * rng.choice([-1.0, 1.0], d))
    if kind == "reflection":
        u = frame(rng, d, 1)
        return np.eye(d) - 2 * u @ u.T
    return frame(rng, d, d)


@cache
@composite
def invertible_matrices(draw: st.DrawFn, d: int, *, small: bool = False) -> FloatArray:
    """(d, d), with scale 1e-3 to 1e3 and condition up to 100; or of `small` integers."""
    if small:  # a product of triangular factors, which shrinks to the identity
        off = draw(entries((0, 1, -1), d, d))
        lower = np.tril(off, -1) + np.diag(draw(entries((1, -1, 2), d)))
        return lower @ (np.triu(off, 1) + np.eye(d)) + 0.0
    rng, decades = draw(generators), pick(draw, [1, 0.3, 2])
    scale = 10.0 ** whole(draw, -3, 3)
    return np.asarray(scale * frame(rng, d, d) * recipes.falling(d, decades) @ frame(rng, d, d))


@cache
@composite
def models(
    draw: st.DrawFn, regime: str | None = None, *, link: Link = "softmax", max_features: int = 40
) -> Model:
    """A two-party model whose A is from `matrices(regime)`, scaled so that no score underflows.

    A link with one row of weights keeps the first row of that matrix.
    """
    possible = [name for name in reachable("any", max_features) if name != "huge scale"]
    regime = choose(draw, regime, possible)
    A = draw(matrices(regime, max_features=max_features))
    if regime != SMALL and np.linalg.norm(A, 2) > 8:
        A = A * 2.0 ** -np.ceil(np.log2(np.linalg.norm(A, 2) / 8))
    W = {"softmax": recipes.weights(A), "ovr": A}.get(link, A[:1])
    shape = len(W), 1 + whole(draw, 0, 3)
    if regime == SMALL:
        rest = draw(entries(INTEGERS, *shape))
    else:
        rest = draw(generators).standard_normal(shape)
    return Model(W, rest[:, 0], rest[:, 1:], link=link)


def draw_sized(draw: st.DrawFn, regime: str, m: int, d: int, spectrum: str) -> FloatArray:
    """A of just this shape, with the scale of the regime `spectrum`. It may miss its regime."""
    r = min(m, d)
    if regime == "rank deficient":
        r = whole(draw, 1, max(r - 1, 1))
    elif regime in ("duplicate rows", "zero row"):
        r = min(m - 1, d)
    elif regime in ("duplicate columns", "zero column"):
        r = min(m, d - 1)
    if not r:
        return np.zeros((m, d))
    decades = pick(draw, recipes.decades(regime if regime == "ill-conditioned" else spectrum))
    exponent = pick(draw, recipes.exponents(spectrum))
    return recipes.matrix(draw(generators), regime, (m, d, r), decades, exponent)


def _shape(draw: st.DrawFn, regime: str, rank: Rank, max_features: int) -> tuple[int, int, int]:
    """m, d and the rank r."""
    more_rows, more_columns = regime in _SPARE_ROWS, regime in _SPARE_COLUMNS or rank == "below d"
    if not more_rows and rank != "d":  # d > m is the paper's main case
        more_columns |= whole(draw, 0, 3) < 3
    if not more_columns and rank != "m":
        more_rows |= coin(draw)
    tall = regime == "d < m"
    widest = min(max_features, MAX_ROWS - 1) if tall else max_features
    least = 2 if regime == "ill-conditioned" else 1
    r = whole(draw, least, min(MAX_ROWS - more_rows, widest - more_columns))
    d = r
    if regime == "many features":
        d = max_features - whole(draw, 0, max_features - 16)
    elif more_columns:
        d = whole(draw, r + 1, min(widest, r + pick(draw, [3, 12, 40])))
    m = whole(draw, (d if tall else r) + 1, MAX_ROWS) if more_rows else r
    return m, d, r


def _small_matrix(draw: st.DrawFn, rank: Rank, max_features: int) -> FloatArray:
    m = whole(draw, 1, 3)
    d = whole(draw, m if rank == "m" else 1, m if rank == "d" else max_features)
    return draw(_integer_matrices(m, d, rank))


@cache
def _integer_matrices(m: int, d: int, rank: Rank) -> st.SearchStrategy[FloatArray]:
    return such_that(entries(INTEGERS, m, d), lambda A: has_rank(A, rank))
