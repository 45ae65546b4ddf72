"""The closed forms' side of a claim: numpy's pseudo-inverse, and none of the attacks' code."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vflproofs.arrays import EPS, FloatArray

Attack = Callable[..., FloatArray]


def pinv(A: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.pinv(A, rtol=max(A.shape) * EPS))  # the cutoff of matrix_rank


def rank(A: Any) -> int:
    return int(np.linalg.matrix_rank(A))


def condition(A: FloatArray) -> float:
    """Of the part of A that counts. Where the rank is in doubt it is huge, so nothing is judged."""
    s = np.linalg.svd(A, compute_uv=False)[: rank(A)]
    return float(s[0] / s[-1]) if s.size else 1.0


def row_projector(A: FloatArray) -> FloatArray:
    """A⁺A."""
    return pinv(A) @ A


def null_projector(A: FloatArray) -> FloatArray:
    """I - A⁺A."""
    return np.eye(A.shape[1]) - row_projector(A)


def squared(x: Any) -> FloatArray:
    """‖x‖² of each row."""
    return np.asarray(np.square(x).sum(axis=-1))


def mse(X: FloatArray, p: FloatArray, estimates: FloatArray) -> float:
    return float(p @ squared(X - estimates)) / int(X.shape[1])
