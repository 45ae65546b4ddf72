"""The paper's definitions, written a second time with none of the package's code."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np

from vflproofs.algebra import pinv
from vflproofs.arrays import FloatArray


def logits(W: Any, bias: Any, W_act: Any, X: Any, active: Any, link: str = "softmax") -> Any:
    """One for each class."""
    s = X @ W.T + active @ W_act.T + bias
    first = {"sigmoid": [0 * s], "softmax_pm": [-s]}.get(link, [])
    return np.hstack([*first, s])


def scores(z: FloatArray, link: str = "softmax") -> FloatArray:
    """cᵢ = 1 / Σⱼ exp(zⱼ - zᵢ). In one-vs-rest each class stands against a logit of 0."""
    with np.errstate(over="ignore"):
        odds = 1 + np.exp(-z) if link == "ovr" else np.exp(z[:, None] - z[..., None]).sum(axis=2)
    return np.asarray(1 / odds)


def cross_entropy(z: FloatArray, labels: FloatArray) -> Any:
    own = np.take_along_axis(z, labels.astype(np.intp)[:, None], axis=1)
    top = (z - own).max(axis=1, keepdims=True)
    return np.mean(top[:, 0] + np.log(np.exp(z - own - top).sum(axis=1)))


def gradient(theta: FloatArray, X: FloatArray, labels: FloatArray, l2: Any) -> FloatArray:
    """Of the training loss in θ = (W, bias). `l2` may have an entry for each column of θ."""
    Z = np.column_stack([X, np.ones(len(X))])
    missed = scores(Z @ theta.T) - (labels[:, None] == np.arange(len(theta)))
    return np.asarray(missed.T @ Z / len(Z) + 2 * l2 * theta)


def scheme1(z: FloatArray, v: FloatArray, alpha: Any) -> FloatArray:
    noises = [np.where(row == row.max(), v.max(), v) for row in z]
    return np.asarray(z + np.array([n * (alpha / (n @ n)) ** 0.5 for n in noises]))


def scheme2(z: FloatArray, v: FloatArray, alpha: Any) -> FloatArray:
    pairs = zip(z, z + alpha**0.5 * v, strict=True)
    return np.array([np.where(row == row.max(), noisy.max(), noisy) for row, noisy in pairs])


def corners(rows: FloatArray, x: FloatArray, within: float) -> FloatArray:
    """x, and where the solutions through it meet each face of the box that is thin enough.

    `rows` are orthonormal. Every vertex of F is among these points, and none is outside F.
    """
    return np.vstack([x, *_meetings(rows, x, within)])


def _meetings(rows: FloatArray, x: FloatArray, within: float) -> Iterator[FloatArray]:
    r, d = rows.shape
    ends = np.array(list(product((0.0, 1.0), repeat=d - r))).reshape(2 ** (d - r), d - r)
    for free in map(list, combinations(range(d), r)):
        points = np.zeros((len(ends), d))
        points[:, [i for i in range(d) if i not in free]] = ends
        for _ in range(2):  # the second pass refines
            points[:, free] += (x - points) @ rows.T @ pinv(rows[:, free]).T
        points = points.clip(0, 1)
        yield points[np.abs((points - x) @ rows.T).max(axis=1, initial=0.0) <= within]
