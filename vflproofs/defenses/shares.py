"""Defenses that hold against an attacker who knows them. They are not in the paper.

The passive party applies one alone, to its own share of the logits. Each returns what it sends in
place of W x, (k,) or (n, k): logits that start at 0 and whose differences stand for A x.
"""

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, Seed, as_floats, as_records


def quantize(x: ArrayLike, A: ArrayLike, step: float) -> FloatArray:
    """Each entry of A x becomes the middle of its interval of length `step`.

    All records of one cell send the same, so repeated queries learn nothing more.
    """
    _check("step", step)
    return _sent(step * (np.floor(_share(x, A) / step) + 0.5))


def laplace(x: ArrayLike, A: ArrayLike, epsilon: float, *, seed: Seed = None) -> FloatArray:
    """Laplace noise on A x that makes one release ε-differentially private between any records."""
    _check("epsilon", epsilon)
    share, scale = _bounded_share(x, A), sensitivity(A, 1) / epsilon
    return _sent(share + np.random.default_rng(seed).laplace(0, scale, share.shape))


def gaussian(x: ArrayLike, A: ArrayLike, deviation: float, *, seed: Seed = None) -> FloatArray:
    """Gaussian noise on A x. `gaussian_delta` gives its guarantee."""
    _check("deviation", deviation)
    share = _bounded_share(x, A)
    return _sent(share + np.random.default_rng(seed).normal(0, deviation, share.shape))


def sensitivity(A: ArrayLike, p: float) -> float:
    """A bound on ‖A (x - x′)‖_p over the box: the sum of the columns' norms."""
    return float(np.linalg.norm(as_floats(A, "A", "(m, d)", 2), p, axis=0).sum())


def gaussian_delta(A: ArrayLike, deviation: float, epsilon: float) -> float:
    """The δ for which one release of `gaussian` is (ε, δ)-differentially private."""
    from scipy.special import log_ndtr, ndtr

    _check("deviation", deviation)
    _check("epsilon", epsilon)
    if not (g := sensitivity(A, 2) / deviation):
        return 0.0
    return max(
        0.0, float(ndtr(g / 2 - epsilon / g) - np.exp(epsilon + log_ndtr(-g / 2 - epsilon / g)))
    )


def _share(x: ArrayLike, A: ArrayLike) -> FloatArray:
    A = as_floats(A, "A", "(m, d)", 2)
    return np.asarray(as_records(x, "x", A.shape[1]) @ A.T)


def _bounded_share(x: ArrayLike, A: ArrayLike) -> FloatArray:
    share, x = _share(x, A), as_floats(x, "x", "(d,) or (n, d)", 1, 2)
    if x.min(initial=0) < -1e-9 or x.max(initial=1) > 1 + 1e-9:
        raise ValueError(
            "x must lie in [0, 1]^d, or the noise gives no guarantee. Scale each feature to its "
            "range, and multiply its column of A by the range's width."
        )
    return share


def _sent(u: FloatArray) -> FloatArray:
    return np.concatenate([np.zeros((*u.shape[:-1], 1)), u.cumsum(axis=-1)], axis=-1)


def _check(name: str, value: float) -> None:
    if not 0 < value < np.inf:
        raise ValueError(f"{name} must be above 0, but is {value!r}.")
