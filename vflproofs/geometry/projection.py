"""Decides whether each record is feasible, at the input's precision, and projects on F."""

from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.geometry.newton import newton
from vflproofs.geometry.system import INFEASIBLE, SOLVED, UNSOLVED, System


class Projection(NamedTuple):
    x: FloatArray
    y: FloatArray  # the certificate: x = clip(center + Qᵀy), and Q x = c within tol
    c: FloatArray  # the right side that was solved: the system's, unless it had to move
    status: IntArray


def project(system: System, center: float, nearest: bool = False) -> Projection:
    """The point of F nearest to (center, ..., center), for each record.

    A b that misses the box by no more than its slack is moved onto it. With `nearest` every b is,
    to A x for a minimizer of ‖A x - b‖ over the box.
    """
    A, b, Q, c = system.A, system.b, system.Q, system.c.copy()
    x, y, status = newton(Q, c, center, system.tol)

    proved = np.zeros(len(b), dtype=bool)
    if system.rank < len(A):
        beside = b
        for _ in range(2):  # the second pass removes the first one's rounding
            beside = beside - beside @ system.U @ system.U.T
        proved = system.refutes(beside)
    doubtful = status != SOLVED
    proved[doubtful] |= system.refutes(y[doubtful] @ system.T.T, doubtful)

    moved = doubtful & ~proved
    for i in np.flatnonzero(moved):
        weight = system.slack[i].min() / system.slack[i]
        point = _bounded_least_squares(A * weight[:, None], b[i] * weight)
        miss = (b[i] - A @ point) / system.slack[i]
        c[i] = Q @ point
        if np.linalg.norm(miss) > np.sqrt(len(A)):  # so no x keeps every equation within its slack
            moved[i] = False
            proved[i] = system.refutes((miss * weight)[None], slice(i, i + 1))[0]
            status[i] = UNSOLVED
    if nearest:
        for i in np.flatnonzero(doubtful & ~moved):
            c[i] = Q @ _bounded_least_squares(A, b[i])
        moved, proved = doubtful, np.zeros_like(proved)

    if moved.any():
        x[moved], y[moved], again = newton(Q, c[moved], center, system.tol)
        status[moved] = np.where(again == SOLVED, SOLVED, UNSOLVED)
    status[proved] = INFEASIBLE
    return Projection(x, y, c, status)


def _bounded_least_squares(A: FloatArray, b: FloatArray) -> FloatArray:
    from scipy.optimize import lsq_linear

    with np.errstate(all="ignore"):  # it divides by zero on degenerate steps, and recovers
        found = lsq_linear(A, b, bounds=(0, 1), method="bvls", tol=1e-300, max_iter=20 * A.shape[1])
    return np.asarray(found.x, dtype=np.float64).clip(0, 1)
