"""Projects a point on {x in the box : Q x = c}, for many c: semismooth Newton on the dual.

x = clip(center + Qᵀy) is the exact projection for the right side Q x, whatever y is. So the
residual Q x - c is the whole certificate.
"""

from collections.abc import Callable

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.geometry.system import INFEASIBLE, SOLVED, UNSOLVED, blocks, grams, or_nan, products
from vflproofs.memory import own, remembered

FULL_STEPS, GRADIENT_STEPS, STEPS = 6, 150, 100
MANY = 16  # rows
WILD = 100  # for an entry of y
DRIFT = 1e-14  # x may differ from clip(center + Qᵀy) by this much, times 1 + ‖y‖₁
Center = FloatArray | float  # a point, its every entry, or a point for each record
Found = tuple[FloatArray, FloatArray, IntArray]


def newton(Q: FloatArray, c: FloatArray, center: Center, tol: float) -> Found:
    """x, y and a status per record. Where infeasible, y·c exceeds every y·Q x over the box."""
    x, y, status = _newton(Q, c, center, tol)
    return own(x), own(y), own(status)


@remembered  # every question about F begins with the same projection
def _newton(Q: FloatArray, c: FloatArray, center: Center, tol: float) -> Found:
    x, y, live = quickly(Q, c, center, tol)
    status, centers = np.full(len(c), SOLVED, dtype=np.intp), np.broadcast_to(center, x.shape)
    for direction in (_by_hessian, _by_svd):
        for rows in (live[block] for block in blocks(len(live), Q.size // 16) if live.size):
            x[rows], y[rows], status[rows] = _searched_steps(
                Q, c[rows], centers[rows], tol, direction
            )
        live = live[status[live] == UNSOLVED]
    return x, y, status


@np.errstate(all="ignore")  # a record that diverges is only left over
def quickly(Q: FloatArray, c: FloatArray, center: Center, tol: float) -> Found:
    """x, y and the rows left over, by steps with no safeguard. Nearly no real record needs one."""
    return (_gradient_steps if len(Q) >= MANY else _full_steps)(Q, c, center, tol)


def _full_steps(Q: FloatArray, c: FloatArray, center: Center, tol: float) -> Found:
    """Small arrays have a column per record, because numpy is slow along a short last axis."""
    m, table, live, each = len(Q), products(Q).T, np.arange(len(c)), np.ndim(center) == 2
    lift = np.vstack([Q, np.full(Q.shape[1], 0 if each else center)])  # a last y of 1 adds it
    right, now = c.T.copy(), np.ones((m + 1, len(c)))
    now[:m] = right - Q @ np.clip(center if each else lift[-1:], 0, 1).T
    for step in range(FULL_STEPS):
        z = now.T @ lift
        if each:
            z += np.asarray(center)[live]
        e = Q @ z.clip(0, 1, out=z).T - right
        if not step:
            x, y = z, now[:m].T
        else:
            x[live], y[live] = z, now[:m].T
        # A wild y can land on the right vertex, but would certify it poorly.
        good = (np.abs(e).max(axis=0, initial=0.0) <= tol) & (np.abs(now).max(axis=0) <= WILD)
        left = np.flatnonzero(~good)
        live, z = live[left], z.take(left, axis=0)
        if not live.size:
            break
        now, right, e = (array.take(left, axis=1) for array in (now, right, e))
        H = table @ ((z > 0) & (z < 1)).astype(np.float64).T
        now[:m] -= _eliminate(H.reshape(m, m, -1), e)
    return x, y, live


def _gradient_steps(Q: FloatArray, c: FloatArray, center: Center, tol: float) -> Found:
    """Barzilai and Borwein's. With many rows, dozens of them cost less than one Hessian."""
    centers = np.broadcast_to(center, (len(c), Q.shape[1]))
    x, y = np.empty(centers.shape), c - np.clip(center + 0 * Q[:1], 0, 1) @ Q.T
    live, now, step, last = np.arange(len(c)), y, 0 * y, 0 * y
    for _ in range(GRADIENT_STEPS):
        z = now @ Q
        z += centers[live] if np.ndim(center) == 2 else center
        e = z.clip(0, 1, out=z) @ Q.T - c
        tame = np.abs(now).max(axis=1) <= WILD
        good = tame & (np.abs(e).max(axis=1) <= tol)
        if good.any():
            x[live[good]], y[live[good]] = z[good], now[good]
            live, now, step, last, e, c = (a[~good] for a in (live, now, step, last, e, c))
        if not (tame & ~good).any():
            break
        rise = np.vecdot(step, e - last)
        length = np.where(rise > 0, np.vecdot(step, step) / rise, 1).clip(1, 50)
        step, last = -length[:, None] * e, e
        now = now + step
    return x, y, live


def _eliminate(H: FloatArray, e: FloatArray) -> FloatArray:
    """H⁻¹e for H ≻ 0, with a record along the last axis. LAPACK spends longer on each call."""
    if e.shape[1] <= 8 * len(e):  # but for few records, this loop is slower still
        return or_nan(np.linalg.solve, H.T + 1e-14 * np.eye(len(e)), e.T[..., None])[..., 0].T
    for k in range(len(e) - 1):
        factor = H[k + 1 :, k] / H[k, k]
        H[k + 1 :, k + 1 :] -= factor[:, None] * H[k, k + 1 :]
        e[k + 1 :] -= factor * e[k]
    for k in reversed(range(len(e))):
        e[k] /= H[k, k]
        e[:k] -= H[:k, k] * e[k]
    return e


def _by_hessian(Q: FloatArray, free: BoolArray, e: FloatArray, tol: float) -> FloatArray:
    H = grams(Q, free) + 1e-12 * np.eye(len(Q))
    return np.asarray(-np.linalg.solve(H, e[..., None])[..., 0])


def _by_svd(Q: FloatArray, free: BoolArray, e: FloatArray, tol: float) -> FloatArray:
    """Slower, but it sees columns so small that their squares vanish beside the others."""
    U, s, _ = np.linalg.svd(Q * free[:, None], full_matrices=False)
    along = np.vecdot(U.mT, e[:, None])
    along[np.abs(along) < tol / (2 * len(Q))] = 0  # or the step would chase rounding
    return np.asarray(-np.vecdot(U, (along / (s**2 + 1e-26))[:, None]))


def _searched_steps(
    Q: FloatArray,
    c: FloatArray,
    center: FloatArray,
    tol: float,
    direction: Callable[..., FloatArray],
) -> Found:
    y = c - (center[:, None] * Q).sum(axis=2)
    z = center + y @ Q  # carried along: where y is large, forming it anew would lose its digits
    status = np.full(len(c), UNSOLVED, dtype=np.intp)
    live = np.arange(len(c))

    def separates(p: FloatArray) -> BoolArray:
        margin = np.vecdot(p, c[live]) - np.maximum(p @ Q, 0).sum(axis=1)
        return np.asarray(margin > tol * np.abs(p).sum(axis=1))

    far = np.abs(c).max(axis=1) > Q.shape[1] + 1  # so far that the products could overflow
    status[far], live = INFEASIBLE, live[~far]
    for _ in range(STEPS * (1 + len(Q) // 10)):  # near a vertex, a step may free just one feature
        anew, allowed = center[live] + y[live] @ Q, DRIFT * (1 + np.abs(y[live]).sum(axis=1))
        astray = np.abs(anew - z[live]).max(axis=1) > allowed  # y was larger on the way
        z[live[astray]] = anew[astray]
        e = z[live].clip(0, 1) @ Q.T - c[live]
        solved = np.abs(e).max(axis=1) <= tol
        status[live[solved]] = SOLVED
        live, e = live[~solved], e[~solved]
        if not live.size:
            break
        p = direction(Q, (z[live] > 0) & (z[live] < 1), e, tol)
        by_p = separates(p)
        out = by_p | separates(y[live])
        y[live[by_p]] = p[by_p]
        status[live[out]] = INFEASIBLE
        live, e, p = live[~out], e[~out], p[~out]

        g, slope = p @ Q, np.vecdot(p, e)
        after = (z[live] + g).clip(0, 1) @ Q.T - c[live]
        new_slope = np.vecdot(p, after)
        full = np.abs(after).max(axis=1) <= tol
        full |= (0.5 * slope <= new_slope) & (new_slope <= -0.001 * slope)
        t = np.ones((live.size, 1))
        if not full.all():
            t[~full, 0] = _line_search(z[live[~full]], g[~full], slope[~full])
        y[live] += t * p
        z[live] += t * g
        live = live[np.abs(y[live]).max(axis=1) < 1e18]  # beyond that, Qᵀy has no digits left
    return z.clip(0, 1), y, status


def _line_search(z: FloatArray, g: FloatArray, slope: FloatArray) -> FloatArray:
    """The root of the dual's slope along g, which is piecewise linear and rises from `slope` < 0.

    Coordinate i adds g_i² to the rate of rise while z_i + t g_i is inside (0, 1).
    """
    moving = np.abs(g) > 1e-14 * np.abs(g).max(axis=1, keepdims=True)  # the rest is rounding
    safe = np.where(moving, g, np.inf)
    return root(np.stack([-z / safe, (1 - z) / safe]), g * g, slope)


def root(ends: FloatArray, rate: FloatArray, slope: FloatArray) -> FloatArray:
    """Where `slope` has risen to 0, if each coordinate adds its `rate` between its two `ends`."""
    enter, leave = ends.min(axis=0).clip(0), ends.max(axis=0).clip(0)
    times = np.sort(np.concatenate([np.zeros((len(rate), 1)), enter, leave], axis=1), axis=1)

    def slope_at(t: FloatArray) -> FloatArray:
        # Summed afresh at each t: a running sum of rates would cancel where g spans many decades.
        return np.asarray(slope + (rate * (t[:, None].clip(enter, leave) - enter)).sum(axis=1))

    rows = np.arange(len(rate))
    lo, hi = np.zeros_like(rows), np.full_like(rows, times.shape[1] - 1)
    if times.size * rate.shape[1] <= 2**14:  # trying every time is quicker than bisecting
        spans = times[:, 1:-1, None].clip(enter[:, None], leave[:, None]) - enter[:, None]
        lo = np.count_nonzero(np.vecdot(spans, rate[:, None]) < -slope[:, None], axis=1)
        hi = lo + 1
    while (hi - lo > 1).any():
        mid = (lo + hi) // 2
        below = slope_at(times[rows, mid]) < 0
        lo, hi = np.where(below, mid, lo), np.where(below, hi, mid)
    t0, t1 = times[rows, lo], times[rows, hi]
    s0, s1 = slope_at(t0), slope_at(t1)
    share = np.divide(s0, s0 - s1, out=np.ones_like(s0), where=s1 > 0)  # no root: the last time
    return np.asarray(t0 + share * (t1 - t0))
