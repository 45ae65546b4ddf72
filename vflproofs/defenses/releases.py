"""Defenses that change the scores (Sections VII-B and VIII-D), for one record (k,) or many (n, k).

The noise schemes take the logits z and return z̃; the coordinator releases softmax(z̃). Class label
and rounding act on the scores c. Where several classes lead, the rule for i* applies to each.
"""

import numpy as np
from numpy.typing import ArrayLike

from vflproofs import exact
from vflproofs.arrays import BoolArray, FloatArray, Seed, as_floats, as_records, widened
from vflproofs.geometry.system import System
from vflproofs.model import check_scores, differences


def noise_direction(A: ArrayLike) -> FloatArray:
    """v of Theorem 4, (k,): the top right singular vector of A⁺J, first non-zero entry positive."""
    system = System.of(A)
    if not system.rank:
        raise ValueError("A is zero, so the scores leak nothing and no direction is best.")
    v = np.linalg.svd(exact.rounded(system.T.T @ differences(len(system.A) + 1)))[2][0]
    v = v * np.sign(v[np.abs(v) > 1e-9][0])
    return np.asarray(exact.as_is(v) if exact.is_exact(system.A) else v)  # a rational stand-in


def rank_one_noise(z: ArrayLike, A: ArrayLike, alpha: float, *, seed: Seed = None) -> FloatArray:
    """z ± √α v, with a fair sign per record: the optimum of Theorem 4. It can change the label."""
    z, v = _prepare(z, A, alpha)
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], size=(*z.shape[:-1], 1))
    return np.asarray(z + signs * np.sqrt(alpha) * v)


def scheme1(z: ArrayLike, A: ArrayLike, alpha: float) -> FloatArray:
    """Noise of norm √α along v, with the leading class given v's greatest entry."""
    z, v = _prepare(z, A, alpha)
    n = np.where(leading(z), v.max(), v)
    return np.asarray(z + np.sqrt(alpha) * n / np.linalg.norm(n, axis=-1, keepdims=True))


def scheme2(z: ArrayLike, A: ArrayLike, alpha: float) -> FloatArray:
    """z + √α v, with the leading class lifted to the top: a tie, if it had lost its lead."""
    z, v = _prepare(z, A, alpha)
    return lifted(z, z + np.sqrt(alpha) * v)


def scheme3(z: ArrayLike, alpha: float) -> FloatArray:
    """(1 - α) z + α, for 0 ≤ α < 1. Here α is no noise budget."""
    if not 0 <= alpha < 1:
        raise ValueError(f"alpha must be in [0, 1), or the order is lost, but is {alpha!r}.")
    return (1 - alpha) * as_floats(z, "z", "(k,) or (n, k)", 1, 2) + alpha


def class_label(c: ArrayLike, epsilon: float) -> FloatArray:
    """ε for every class but the leading one, which gets the rest. Tied leaders share it."""
    c = _scores(c)
    k = c.shape[-1]
    if not 0 < epsilon < 1 / k:
        raise ValueError(f"epsilon must be in (0, 1/{k}), to keep the label, but is {epsilon!r}.")
    top = leading(c)
    return np.asarray(epsilon + top * (1 - k * epsilon) / top.sum(axis=-1, keepdims=True))


def rounding(c: ArrayLike, decimals: int) -> FloatArray:
    """Each score rounded half up, and not renormalized. Zeros and ties can appear."""
    if decimals not in range(16):
        raise ValueError(f"decimals must be a whole number from 0 to 15, not {decimals!r}.")
    return np.asarray(np.floor(_scores(c) * 10.0**decimals + 0.5) / 10.0**decimals)


def leading(z: FloatArray) -> BoolArray:
    return np.asarray(z == z.max(axis=-1, keepdims=True))


def lifted(z: FloatArray, noisy: FloatArray) -> FloatArray:
    return np.asarray(np.where(leading(z), noisy.max(axis=-1, keepdims=True), noisy))


def _prepare(z: ArrayLike, A: ArrayLike, alpha: float) -> tuple[FloatArray, FloatArray]:
    if not 0 <= exact.rounded(alpha) < np.inf:
        raise ValueError(f"alpha, the noise budget, must be at least 0, but is {alpha!r}.")
    v = noise_direction(A)
    return widened(as_records(z, "z", len(v))), v


def _scores(c: ArrayLike) -> FloatArray:
    c = as_floats(c, "c", "(k,) or (n, k)", 1, 2)
    check_scores(c)
    return c
