"""Projects a point on {x in the box : Q x = c}, for many c: semismooth Newton on the dual.

x = clip(center + Qᵀy) is the exact projection for the right side Q x, whatever y is. So the
residual Q x - c is the whole certificate.
"""

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.geometry.system import INFEASIBLE, SOLVED, UNSOLVED

STEPS = 100
CHUNK = 4000  # records at a time, to stay in cache


def newton(
    Q: FloatArray, c: FloatArray, center: float, tol: float
) -> tuple[FloatArray, FloatArray, IntArray]:
    """x, y and a status per record. Where infeasible, y·c exceeds every y·Q x over the box."""
    size = max(1, min(CHUNK, 2**22 // (len(Q) ** 2 + 1)))
    parts = [_chunk(Q, c[i : i + size], center, tol) for i in range(0, max(len(c), 1), size)]
    x, y, status = (np.concatenate(part) for part in zip(*parts, strict=True))
    return x, y, status


def _chunk(
    Q: FloatArray, c: FloatArray, center: float, tol: float
) -> tuple[FloatArray, FloatArray, IntArray]:
    m, d = Q.shape
    outer = np.einsum("ai,bi->iab", Q, Q).reshape(d, m * m)
    y = c - center * Q.sum(axis=1)
    z = center + y @ Q
    status = np.full(len(c), UNSOLVED, dtype=np.intp)
    live = np.arange(len(c))

    def separates(p: FloatArray) -> BoolArray:
        margin = (p * c[live]).sum(axis=1) - np.maximum(p @ Q, 0).sum(axis=1)
        return np.asarray(margin > tol * np.abs(p).sum(axis=1))

    far = np.abs(c).max(axis=1, initial=0.0) > d + 1  # so far out that the products could overflow
    status[far], live = INFEASIBLE, live[~far]
    for _ in range(STEPS):
        e = z[live].clip(0, 1) @ Q.T - c[live]
        solved = np.abs(e).max(axis=1, initial=0.0) <= tol
        status[live[solved]] = SOLVED
        live, e = live[~solved], e[~solved]
        if not live.size:
            break
        free = (z[live] > 0) & (z[live] < 1)
        H = (free @ outer).reshape(-1, m, m) + 1e-12 * np.eye(m)
        p = -np.linalg.solve(H, e[..., None])[..., 0]

        by_p = separates(p)
        out = by_p | separates(y[live])
        y[live[by_p]] = p[by_p]
        status[live[out]] = INFEASIBLE
        live, e, p = live[~out], e[~out], p[~out]

        g, slope = p @ Q, (p * e).sum(axis=1)
        after = (z[live] + g).clip(0, 1) @ Q.T - c[live]
        new_slope = (p * after).sum(axis=1)
        full = np.abs(after).max(axis=1) <= tol
        full |= (0.5 * slope <= new_slope) & (new_slope <= -0.001 * slope)
        t = np.ones((live.size, 1))
        t[~full, 0] = _line_search(z[live[~full]], g[~full], slope[~full])
        y[live] += t * p
        z[live] += t * g
    return z.clip(0, 1), y, status


def _line_search(z: FloatArray, g: FloatArray, slope: FloatArray) -> FloatArray:
    """The root of the dual's slope along g, which is piecewise linear and rises from `slope` < 0.

    Coordinate i adds g_i² to the rate of rise while z_i + t g_i is inside (0, 1).
    """
    moving = np.abs(g) > 1e-14 * np.abs(g).max(axis=1, keepdims=True)  # the rest is rounding
    safe = np.where(moving, g, np.inf)
    ends = np.maximum(np.stack([-z / safe, (1 - z) / safe]), 0)
    enter, leave = ends.min(axis=0), ends.max(axis=0)
    times = np.sort(np.concatenate([np.zeros((len(z), 1)), enter, leave], axis=1), axis=1)

    def slope_at(t: FloatArray) -> FloatArray:
        # Summed afresh at each t: a running sum of rates would cancel where g spans many decades.
        return np.asarray(slope + (g * g * (t[:, None].clip(enter, leave) - enter)).sum(axis=1))

    rows = np.arange(len(z))
    lo, hi = np.zeros_like(rows), np.full_like(rows, times.shape[1] - 1)
    while (hi - lo > 1).any():
        mid = (lo + hi) // 2
        below = slope_at(times[rows, mid]) < 0
        lo, hi = np.where(below, mid, lo), np.where(below, hi, mid)
    t0, t1 = times[rows, lo], times[rows, hi]
    s0, s1 = slope_at(t0), slope_at(t1)
    share = np.divide(s0, s0 - s1, out=np.ones_like(s0), where=s1 > 0)  # no root: the last time
    return np.asarray(t0 + share * (t1 - t0))
