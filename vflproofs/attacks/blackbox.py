"""Attacks without the passive party's weights (Section VI).

With one passive feature and two classes the attacker sees v_i = ω x_i + β₀ for n records, and knows
neither ω nor β₀. v is (n,), or (n, runs) with a sample per column; the estimate has the same shape.
Any 0/0 is 0.
"""

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, as_floats
from vflproofs.attacks.whitebox import ls

__all__ = ["auxiliary", "case1", "case2", "case3_1", "case3_2", "known_signs", "population_mean"]


def case1(v: ArrayLike) -> FloatArray:
    """β₀ = 0: the greatest |v_i| is taken for x = 1."""
    v, _, greatest = _ends(v)
    return _ratio(v, greatest)


def case2(v: ArrayLike) -> FloatArray:
    """ω β₀ > 0: the least |v_i| is taken for x = 0, and the greatest for x = 1."""
    v, least, greatest = _ends(v)
    return _ratio(v - least, greatest - least)


def case3_1(v: ArrayLike) -> FloatArray:
    """ω β₀ < 0, and no two v_i have opposite signs: the ends are the reverse of case 2."""
    v, least, greatest = _ends(v)
    return _ratio(greatest - v, greatest - least)


def case3_2(v: ArrayLike, *, split: bool = False) -> FloatArray:
    """ω β₀ < 0, and both signs occur: the mean of the two candidates, which is 1/2.

    `split` is the variant that the paper rejects: one candidate for each half of the records.
    """
    up = known_signs(v, 1)
    if split:
        return np.concatenate([up[: len(up) // 2], 1 - up[len(up) // 2 :]])
    return np.full_like(up, 0.5)


def known_signs(v: ArrayLike, sign: float) -> FloatArray:
    """The sign of ω is known: stretch v over [0, 1], rising or falling."""
    if not (sign > 0 or sign < 0):
        raise ValueError(f"sign must be that of ω, 1 or -1, not {sign!r}.")
    v = _sample(v)
    up = _ratio(v - v.min(axis=0, keepdims=True), np.ptp(v, axis=0, keepdims=True))
    return up if sign > 0 else 1 - up


def population_mean(v: ArrayLike, mu: float) -> FloatArray:
    """μ = E X is known: the candidate whose mean is nearer to it, or 1/2 on a tie."""
    if not 0 <= mu <= 1:
        raise ValueError(f"mu must be the feature's mean on the [0, 1] scale, not {mu!r}.")
    up = known_signs(v, 1)
    side = np.sign((up.mean(axis=0, keepdims=True) - 0.5) * (mu - 0.5))
    return np.select([side > 0, side < 0], [up, 1 - up], 0.5)


def auxiliary(X: ArrayLike, V: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Estimates A (m, d) and the offset Jβ (m,) from known records X (n, d) and their V (n, m).

    Exact once d + 1 of the records are affinely independent. Any white-box attack then applies to
    (A, v - offset).
    """
    X, V = as_floats(X, "X", "(n, d)", 2), as_floats(V, "V", "(n, m)", 2)
    if not 0 < len(X) == len(V):
        raise ValueError(f"X and V need one row per known record, but have {len(X)} and {len(V)}.")
    fitted = ls(np.column_stack([X, np.ones(len(X))]), V.T)
    return fitted[:, :-1], fitted[:, -1]


def _sample(v: ArrayLike) -> FloatArray:
    v = as_floats(v, "v", "(n,) or (n, runs)", 1, 2)
    if not len(v):
        raise ValueError("v must hold at least one observation, but is empty.")
    return v


def _ends(v: ArrayLike) -> tuple[FloatArray, FloatArray, FloatArray]:
    """v, and its entries v_m and v_M of least and greatest magnitude."""
    v = _sample(v)
    m, M = np.abs(v).argmin(axis=0, keepdims=True), np.abs(v).argmax(axis=0, keepdims=True)
    return v, np.take_along_axis(v, m, axis=0), np.take_along_axis(v, M, axis=0)


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return np.asarray(np.divide(top, bottom, out=np.zeros_like(top), where=bottom != 0) + 0.0)
