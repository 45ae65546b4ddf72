"""Decides whether each record is feasible, at the input's precision, and projects on F."""

from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.geometry.nearest import nearest
from vflproofs.geometry.newton import Center, newton
from vflproofs.geometry.system import INFEASIBLE, SOLVED, UNSOLVED, System


class Projection(NamedTuple):
    x: FloatArray
    y: FloatArray  # the certificate: x = clip(center + Qᵀy), and Q x = c within the aim
    c: FloatArray  # the right side that was solved: the system's, unless it had to move
    w: FloatArray  # 0, or the proof that b is infeasible: w·b exceeds every w·A x over the box
    status: IntArray


def project(system: System, center: Center, move: bool = False) -> Projection:
    """The point of F nearest to the center, for each record.

    A b that misses the box by no more than its slack is moved onto it. With `move` every b is, to
    A x for a minimizer of ‖A x - b‖ over the box, and w is then b - A x.
    """
    A, b, Q, c = system.A, system.b, system.Q, system.c
    x, y, status = newton(Q, c, center, system.aim)
    w, proved = np.zeros_like(b), np.zeros(len(b), dtype=bool)
    if system.rank < len(A):
        beside = b
        for _ in range(2):  # the second pass removes the first one's rounding
            beside = beside - beside @ system.U @ system.U.T
        proved = system.refutes(beside)
        w[proved] = beside[proved]
    if (doubtful := status != SOLVED).any():
        rows = doubtful & ~proved
        w[rows] = y[rows] @ system.T.T
        proved[rows] = system.take(rows).refutes(w[rows])

        # Weighted so, a residual above √m shows that no x keeps every equation within its slack.
        rows = doubtful & ~proved
        part, point = system.take(rows), (y @ Q > 0).astype(np.float64)
        weight = part.slack.min(axis=1, keepdims=True) / part.slack
        point[rows], miss = nearest(A * weight[..., None], part.b * weight, point[rows])
        w[rows], moved = miss * weight, rows
        proved[rows] = part.refutes(w[rows])
        moved[rows] = np.hypot.reduce(miss, axis=1) <= len(A) ** 0.5 * part.slack.min(axis=1)
        moved &= ~proved
        w[doubtful & ~proved] = 0
        if move:
            rows, moved = doubtful & ~moved, doubtful
            each = np.broadcast_to(A, (rows.sum(), *A.shape))
            point[rows], w[rows] = nearest(each, b[rows], (y[rows] @ Q > 0).astype(np.float64))
            moved = moved & ~np.isnan(point[:, 0])

        status[doubtful], c[moved] = UNSOLVED, point[moved] @ Q.T
        own = np.asarray(center)[moved] if np.ndim(center) == 2 else center
        x[moved], y[moved], again = newton(Q, c[moved], own, system.aim)
        status[moved] = np.where(again == SOLVED, SOLVED, UNSOLVED)
    status[proved & (not move)] = INFEASIBLE
    return Projection(x, y, c, w, status)
