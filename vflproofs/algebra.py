"""The closed forms' side of a claim: numpy's pseudo-inverse, and none of the attacks' code.

On exact numbers, only the pseudo-inverse and the rank are found in another way.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from vflproofs import exact
from vflproofs.arrays import EPS, FloatArray
from vflproofs.memory import remembered

Attack = Callable[..., FloatArray]


@remembered
def pinv(A: FloatArray) -> FloatArray:
    if exact.is_exact(A):
        return np.asarray(exact.pinv(A))
    return np.asarray(np.linalg.pinv(A, rtol=max(A.shape) * EPS))  # the cutoff of matrix_rank


@remembered
def rank(A: Any) -> int:
    return int(np.trace(pinv(A) @ A) if exact.is_exact(A) else np.linalg.matrix_rank(A))


@remembered
def condition(A: FloatArray) -> float:
    """Of the part of A that counts. Where the rank is in doubt it is huge, so nothing is judged."""
    if exact.is_exact(A):
        return 1.0
    s = np.linalg.svd(A, compute_uv=False)
    s = s[s > s.max(initial=0.0) * max(A.shape) * EPS]
    return float(s[0] / s[-1]) if s.size else 1.0


@remembered
def row_projector(A: FloatArray) -> FloatArray:
    """A⁺A."""
    return pinv(A) @ A


def null_projector(A: FloatArray) -> FloatArray:
    """I - A⁺A."""
    return np.eye(A.shape[1]) - row_projector(A)


def squared(x: Any) -> FloatArray:
    """‖x‖² of each row."""
    return np.asarray(np.square(x).sum(axis=-1))


def mse(X: FloatArray, p: FloatArray, estimates: FloatArray) -> Any:
    return p @ squared(X - estimates) / X.shape[1]


def largest(array: Any) -> Any:
    """The size of a matrix, as a relation's unit."""
    return np.abs(array).max(initial=0)


def is_orthonormal(H: Any) -> bool:
    return bool(largest(H.T @ H - np.eye(len(H))) <= (0 if exact.is_exact(H) else 1e-13))


def divergence(p: FloatArray, q: FloatArray) -> FloatArray:
    """D(p ‖ q) in bits, along the last axis."""
    from scipy.special import rel_entr

    return np.asarray(rel_entr(p, q).sum(axis=-1) / np.log(2))
