"""Changes to an estimator that the audit can try: to its equations, or to its answer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.geometry import cells
from vflproofs.geometry.system import System

CUTOFF = 1e-10
Equations = tuple[FloatArray, FloatArray]


class Remedy(NamedTuple):
    """b and x have a row for each record."""

    advice: str = ""
    before: Callable[[FloatArray, FloatArray], Equations] | None = None
    after: Callable[[FloatArray, FloatArray, FloatArray], FloatArray] | None = None


def _rescaled(A: FloatArray, b: FloatArray) -> Equations:
    scale = np.linalg.norm(A, 2) or 1.0
    return A / scale, b / scale


def _orthonormal(A: FloatArray, b: FloatArray) -> Equations:
    U, s, Vt = np.linalg.svd(A, full_matrices=False)
    kept = s > CUTOFF * s[0]
    return (Vt[kept], b @ U[:, kept] / s[kept]) if kept.any() else (A, b)


def _solving(A: FloatArray, b: FloatArray, x: FloatArray) -> FloatArray:
    return np.asarray(x + (b - x @ A.T) @ np.linalg.pinv(A, CUTOFF).T)


def _projected(A: FloatArray, b: FloatArray, x: FloatArray) -> FloatArray:
    return cells.project(System(A, b), x, move=True)[0]


# The mildest comes first.
REMEDIES = (
    Remedy("First divide A and b by np.linalg.norm(A, 2), unless that is 0.", before=_rescaled),
    Remedy(
        "First make the rows orthonormal. With U, s, Vt = np.linalg.svd(A, full_matrices=False) "
        "and k = s > 1e-10 * s[0], take Vt[k] for A and b @ U[:, k] / s[k] for b, unless A is 0.",
        before=_orthonormal,
    ),
    Remedy("Clamp the estimate to [0, 1].", after=lambda A, b, x: x.clip(0, 1)),
    Remedy("Add np.linalg.pinv(A, 1e-10) @ (b - A @ x_hat) to the estimate.", after=_solving),
    Remedy("Project the estimate on the feasible set.", after=_projected),
)
