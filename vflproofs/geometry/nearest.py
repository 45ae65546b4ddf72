"""Minimizes ‖A x - b‖ over the box, for many records: an active-set method.

The certificate is the residual w = b - A x. No point of the box has a greater w·A x than x has.
"""

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray

STEPS = 10  # for each feature
NOISE = 1e-14


def nearest(A: FloatArray, b: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """From the start x, with an A for each record. Both x and w are NaN where uncertified."""
    x, w = _active_set(A, b, x)
    if (failed := ~_optimal(A, b, x, w)).any():
        from scipy.optimize import lsq_linear

        with np.errstate(all="ignore"):  # it divides by zero on degenerate steps, and recovers
            for i in np.flatnonzero(failed):
                x[i] = lsq_linear(A[i], b[i], (0, 1), "bvls", 1e-300, max_iter=20 * x.shape[1]).x
        x = x.clip(0, 1)
        w[failed] = (b - _times(A, x))[failed]
        failed = ~_optimal(A, b, x, w)
        x[failed], w[failed] = np.nan, np.nan
    return x, w


def _optimal(A: FloatArray, b: FloatArray, x: FloatArray, w: FloatArray) -> BoolArray:
    rounding = NOISE * x.shape[1] * (1 + np.abs(b).max(axis=1))
    residual = np.abs(b - _times(A, x) - w).max(axis=1) <= rounding
    return np.asarray(residual & (_gains(A, x, w).max(axis=1) <= rounding))


def _active_set(A: FloatArray, b: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    # w is carried along. Formed anew, its rounding would hide the weak directions of A.
    x, w, free, live = x.copy(), b - _times(A, x), (x > 0) & (x < 1), np.arange(len(b))
    for _ in range(STEPS * x.shape[1]):
        columns = np.where(free[live, None], A[live], 0.0)
        inverse = np.linalg.pinv(columns, rtol=1e-15)
        step = _times(inverse, w[live]) * free[live]
        ahead = np.where(step > 0, 1 - x[live], x[live])
        blocked = np.abs(step) > ahead
        room = np.divide(ahead, np.abs(step), out=np.ones_like(step), where=blocked)
        t = room.min(axis=1, keepdims=True)
        hit = blocked & (room == t)
        x[live] = np.where(hit, step > 0, (x[live] + t * step).clip(0, 1))
        free[live] &= ~hit
        w[live] -= _times(columns, t * step)

        settled = ~hit.any(axis=1)
        rows = live[settled]
        w[rows] -= _times(columns[settled], _times(inverse[settled], w[rows]))
        gains, size = _gains(A[rows], x[rows], w[rows]) * ~free[rows], np.abs(w[rows]).max(axis=1)
        gains[gains <= NOISE * size[:, None] * np.abs(A[rows]).max(axis=1)] = 0
        better = gains.any(axis=1) & (size > NOISE**2)
        free[rows[better], gains[better].argmax(axis=1)] = True
        live = np.concatenate([live[~settled], rows[better]])
        if not live.size:
            break
    return x, w


def _gains(A: FloatArray, x: FloatArray, w: FloatArray) -> FloatArray:
    """How much w·A x rises if one feature goes to its better end."""
    g = _times(A.mT, w)
    return np.maximum(g, 0) - g * x


def _times(A: FloatArray, x: FloatArray) -> FloatArray:
    return np.asarray((A @ x[..., None])[..., 0])
