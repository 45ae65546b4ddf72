"""What a check of RCC1 or RCC2 may rely on: how exact an answer is, and a bound by duality."""

from typing import NamedTuple

import numpy as np

from vflproofs.algebra import row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.geometry import programs
from vflproofs.geometry.projection import project
from vflproofs.geometry.system import System
from vflproofs.memory import remembered


class Accuracy(NamedTuple):
    """What the solvers' certificates promise. It follows from the case, not from an answer."""

    residual: float  # the distance from the solutions of A x = b
    point: FloatArray  # per record, (n, 1): the distance from the true RCC2
    square: FloatArray  # per record: the error that this leaves in a squared distance


def _projected(A: FloatArray, X: FloatArray) -> tuple[System, FloatArray]:
    """The multipliers of each record's RCC2."""
    system = System(A, X @ A.T)
    return system, project(system, 0.5).y


@remembered
def accuracy(A: FloatArray, X: FloatArray, outside: bool = False) -> Accuracy:
    """A residual costs more where the multipliers are large, at the edge of what A x can reach.

    `outside` is for the answer of a general solver, in place of ours.
    """
    system, y = _projected(A, X)
    diagonal = A.shape[1] ** 0.5
    # Once for the rounding of b, and once for the solver.
    residual = system.tol + max(system.tol, programs.RESIDUAL if outside else 0.0)
    gap = residual * (1 + np.abs(y).sum(axis=1))
    residual *= system.rank**0.5
    if not outside:  # ours returns the exact projection for a nearby b
        return Accuracy(residual, gap[:, None] ** 0.5, 2 * gap + residual * diagonal)
    point = (gap + programs.qp_gap(system)) ** 0.5
    return Accuracy(residual, point[:, None], 4 * point * diagonal)


def nearest_at_least(A: FloatArray, X: FloatArray, point: FloatArray | float) -> FloatArray:
    """A lower bound on the squared distance from `point`, which is ½ or Half*, to each record's F.

    By weak duality any g in the row space gives one. Our solver only proposes g: if it is wrong,
    the bound is too low and the claim fails.
    """
    system, y = _projected(A, X)
    g = (0.5 + y @ system.Q - point) @ row_projector(A)
    z = (point + g).clip(0, 1)
    return np.asarray(squared(z - point) - 2 * (g * (z - X)).sum(axis=1))
