"""The cell of a record whose b is inexact: the x in the box with |A x - b| ≤ error."""

import numpy as np

from vflproofs.arrays import EPS, FloatArray, IntArray
from vflproofs.geometry import projection
from vflproofs.geometry.intervals import reach
from vflproofs.geometry.newton import Center, root
from vflproofs.geometry.system import INFEASIBLE, SOLVED, UNSOLVED, System, blocks, grams

NARROW = 1e-9  # of a row's length: an error below it leaves the row an equation
STEPS, TOL = 300, 1e-10
PULL = 1e-4  # of the slack variables toward their last values


def extent(A: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and greatest value of each entry of A x over the box."""
    return np.minimum(A, 0).sum(axis=1), np.maximum(A, 0).sum(axis=1)


def enclose(A: FloatArray, lo: FloatArray, hi: FloatArray) -> tuple[FloatArray, FloatArray]:
    """b and its error, for lo ≤ A x ≤ hi. Each end is cut to what the box allows."""
    least, most = extent(A)
    lo, hi = np.maximum(lo, np.minimum(least, hi)), np.minimum(hi, np.maximum(most, lo))
    return (lo + hi) / 2, (hi - lo) / 2 + 4 * EPS * (np.abs(lo) + np.abs(hi) + most - least)


def project(system: System, center: Center, move: bool = False) -> tuple[FloatArray, IntArray]:
    """The cell's point nearest to the center, and a status. x is in the box whatever that is.

    With `move`, a record whose cell is empty gets the point of the nearest b that is possible.
    """
    x = np.full((system.n, system.d), center)
    status, length = np.full(system.n, SOLVED), np.linalg.norm(system.A, axis=1)
    some = length > 0
    for block in blocks(system.n, max(system.d + len(length), system.d * len(length))):
        part, start = system.take(block), x[block].copy()
        wide = (part.error > NARROW * length)[:, some].any(axis=1)
        if wide.any():
            b, slack = part.b[wide], part.slack[wide]
            bounds = ((b + sign * slack)[:, some] / length[some] for sign in (-1, 1))
            found, how = _nearest(system.A[some] / length[some, None], start[wide], *bounds)
            how[(np.abs(b) > slack)[:, ~some].any(axis=1)] = INFEASIBLE
            x[block][wide], status[block][wide] = found, how
        if (rows := ~wide | (move & (status[block] == INFEASIBLE))).any():
            own = start[rows] if np.ndim(center) == 2 else center
            exact = projection.project(part.take(rows), own, move)
            x[block][rows], status[block][rows] = exact.x, exact.status
    return np.nan_to_num(x, nan=0.5).clip(0, 1), status


def _nearest(
    A: FloatArray, center: FloatArray, lo: FloatArray, hi: FloatArray
) -> tuple[FloatArray, IntArray]:
    """Newton on the dual of A x = s with s in [lo, hi], where s is tied loosely to its last value.

    Once s stays put, x = clip(center + Aᵀy) with y > 0 only at lo and y < 0 only at hi: optimal.
    """
    (least, most), m = extent(A), len(A)
    status = np.where(((lo > most) | (hi < least)).any(axis=1), INFEASIBLE, UNSOLVED)
    lo, hi = lo.clip(least, most), hi.clip(least, most)
    z, y, anchor = center.copy(), np.zeros_like(lo), (center.clip(0, 1) @ A.T).clip(lo, hi)
    live = np.flatnonzero(status == UNSOLVED)
    for _ in range(STEPS):
        Ax, s = z[live].clip(0, 1) @ A.T, (anchor[live] - y[live] / PULL).clip(lo[live], hi[live])
        met = np.abs(Ax - s).max(axis=1, initial=0.0) <= TOL
        done = met & (PULL * np.abs(s - anchor[live]).max(axis=1, initial=0.0) <= TOL)
        anchor[live[met]], status[live[done]] = s[met], SOLVED
        if not (live := live[~done]).size:
            break
        low, high, t = lo[live], hi[live], anchor[live] - y[live] / PULL
        e = Ax[~done] - t.clip(low, high)
        H = grams(A, (z[live] > 0) & (z[live] < 1))
        H += (((t > low) & (t < high)) / PULL + 1e-12)[..., None] * np.eye(m)
        p = -np.linalg.solve(H, e[..., None])[..., 0]
        g = p @ A
        margin = np.minimum(p * low, p * high).sum(axis=1) - g.clip(0).sum(axis=1)
        empty = margin > TOL * np.abs(p).sum(axis=1)  # Farkas
        speed = np.hstack([g, -p / PULL])
        safe = np.where(np.abs(speed) > 1e-14 * np.abs(g).max(axis=1)[:, None], speed, np.inf)
        ends = np.stack([np.hstack([-z[live], low - t]), np.hstack([1 - z[live], high - t])]) / safe
        step = root(ends, np.hstack([g * g, p * p / PULL]), np.vecdot(p, e))[:, None]
        y[live] += step * p
        z[live] += step * g
        status[live[empty]], live = INFEASIBLE, live[~empty]
    return z.clip(0, 1), status


def intervals(system: System, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each feature's least and greatest value, from a point x of each cell (NaN if it has none).

    A wide row gets a feature of its own, for its slack. A narrow one only loosens the bounds.
    """
    A, (least, most), d = system.A, extent(system.A), system.d
    low, high = system.b - system.error - system.blur, system.b + system.error + system.blur
    Ax = np.nan_to_num(x) @ A.T
    low, high = np.minimum(low, Ax), np.maximum(high, Ax)  # x is in the cell only to TOL
    # Records share a program if their widths agree, so a bound that the box hides is moved out.
    hidden = (low <= least) | (high >= most)
    narrow = high - low <= 4 * NARROW * np.linalg.norm(A, axis=1)
    fraction, power = np.frexp(np.where(hidden & ~narrow, most - least, high - low))
    coarse = -np.ldexp(1.0, power // 4 * 4 + 4)  # the sign marks a narrow row
    widths = np.where(narrow, coarse, np.ldexp(np.ceil(fraction * 2**30) / 2**30, power))
    start = np.where(low <= least, np.minimum(high, most) - widths, low)
    bound = np.full((len(x), 2, d), np.nan)
    kinds, index = np.unique(widths, axis=0, return_inverse=True)
    for number, width in enumerate(kinds):
        rows = np.flatnonzero((index.ravel() == number) & ~np.isnan(x[:, 0]))
        wide = (width > 0) & A.any(axis=1)
        lifted = System(np.hstack([A, -np.diag(width)[:, wide]]), start[rows])
        lifted.blur = lifted.blur + (-width).clip(0) / lifted.scale
        slack = ((Ax - start)[rows][:, wide] / width[wide]).clip(0, 1)
        for block in blocks(len(rows), lifted.d * len(A)) if rows.size else ():
            point = np.hstack([x[rows[block]], slack[block]])
            wanted = np.arange(lifted.d) < d
            bound[rows[block]] = reach(lifted.take(block), point, wanted).bound[..., :d]
    return (x - bound[:, 0]).clip(0, 1), np.where(bound[:, 1] == 1 - x, 1, x + bound[:, 1])


def outer(A: FloatArray, b: FloatArray, error: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Cheap bounds on each feature, which hold the true ones: from each row, and from A⁺."""
    (m, d), lo, hi = A.shape, np.zeros((len(b), A.shape[1])), np.ones((len(b), A.shape[1]))
    if not (m and len(b)):
        return lo, hi
    error = error + 4 * d * EPS * np.abs(A).sum(axis=1)
    weight = 1 / np.median(error, axis=0).clip(1e-150)
    inverse = np.linalg.pinv(A * (weight / weight.max())[:, None]) * weight / weight.max()
    for Y in [*np.eye(m)[:, None], inverse]:  # one combination for all features, or one for each
        g = np.broadcast_to(Y @ A, (d, d))
        own, (least, most) = np.diag(g), extent(g)
        middle, spread = b @ Y.T, error @ np.abs(Y.T)
        ends = middle - spread - (most - own.clip(0)), middle + spread - (least - own.clip(max=0))
        some = np.abs(own) > 1e-12 * (most - least)
        first, second = (end[:, some] / own[some] for end in ends)
        lo[:, some] = np.maximum(lo[:, some], np.minimum(first, second))
        hi[:, some] = np.minimum(hi[:, some], np.maximum(first, second))
    return lo.clip(0, 1), hi.clip(0, 1)
