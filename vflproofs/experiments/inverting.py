"""Inverts a function that can only be called, for many records in each call.

scipy's solvers take one record at a time, and a defense may depend on its whole batch.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.errors import Fault

STEPS = 60
STALL = 8  # steps without a gain, after which a record is given up
MET = 1e-11  # the norm of a miss that counts as none
H = 1e-7  # of the finite differences
Miss = Callable[[FloatArray], FloatArray]  # (n, r) -> (n, m), row by row


def least_squares(miss: Miss, starts: Sequence[FloatArray]) -> FloatArray:
    """Each record's point with the least miss, by Levenberg and Marquardt from each start."""
    best, least = starts[0].copy(), np.full(len(starts[0]), np.inf)
    for start in starts:
        if (least > MET).any():
            u, size = _descend(miss, start.copy())
            better = size < least
            best[better], least[better] = u[better], size[better]
    return best


def _descend(miss: Miss, u: FloatArray) -> tuple[FloatArray, FloatArray]:
    (n, r), size = u.shape, np.full(len(u), np.inf)
    damping, idle = np.full(n, 1e-3), np.zeros(n)
    with suppress(Fault):  # it may refuse a guess, such as one outside the box
        size = np.linalg.norm(e := miss(u), axis=1)
        for _ in range(STEPS):
            if not ((size > MET) & (idle < STALL)).any():
                break
            J = np.stack([(miss(u + H * way) - e) / H for way in np.eye(r)], axis=-1)
            U, s, Vt = np.linalg.svd(J, full_matrices=False)
            gain = s / (s**2 + damping[:, None] * s[:, :1] ** 2 + 1e-300)
            tried = u - np.vecdot(Vt.mT, (gain * np.vecdot(U.mT, e[:, None]))[:, None])
            new = np.linalg.norm(found := miss(tried), axis=1)
            better, idle = new < size, np.where(new < 0.99 * size, 0, idle + 1)
            u[better], e[better], size[better] = tried[better], found[better], new[better]
            damping = np.where(better, damping / 10, (damping * 10).clip(1e-6))
    return u, size
