"""The five questions about F. Each goes on from the projections of a block of feasible records.

An answer has `x`, with NaN where it fails its certificate. With `full` it also has `square` and
`gap`, for square - gap ≤ the squared radius ≤ square, and the arrays of its certificate.
"""

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.geometry import chebyshev, relaxation, screens
from vflproofs.geometry.intervals import reach, within_errors
from vflproofs.geometry.projection import Projection
from vflproofs.geometry.system import System, blocks

Answer = dict[str, FloatArray]
LOOSE = 1e-3  # by how much a radius may exceed its program's before more is tried
PADDED = 0.01  # the same for the end of an interval, at which the errors of b get their own program


def cls(system: System, found: Projection, full: bool) -> Answer:
    if not full:
        return {"x": found.x}
    unknown = np.full(len(found.x), np.nan)
    return {"x": found.x, "square": unknown, "gap": unknown, "y": _for_A(system, found.y)}


def rcc2(system: System, found: Projection, full: bool) -> Answer:
    x = found.x
    if not full:
        return {"x": x}
    value = np.vecdot(x, 1 - x)
    return cls(system, found, full) | _sizes(x, value, value + system.cost(2 * found.y))


def rcc1(system: System, found: Projection, full: bool) -> Answer:
    """A feature with no weight is free in [0, 1], so the program is solved without it."""
    used = np.asarray(system.Q.any(axis=0))
    if used.all() or not used.any():
        return _relaxed(system, found, full)
    part = _relaxed(system.with_only(used), found._replace(x=found.x[:, used]), full)
    x = np.where(np.isnan(part["x"][:, :1]), np.nan, found.x)
    x[:, used] = part["x"]
    if not full:
        return {"x": x}
    alpha, Sigma = np.ones_like(x), np.tile(np.eye(system.d) / 4, (len(x), 1, 1))
    alpha[:, used] = part["alpha"]
    Sigma[:, np.outer(used, used)] = part["Sigma"].reshape(len(x), used.sum() ** 2)
    square = part["square"] + np.count_nonzero(~used) / 4
    return part | {"x": x, "square": square, "alpha": alpha, "Sigma": Sigma}


def _relaxed(system: System, found: Projection, full: bool) -> Answer:
    if not full:  # this screen shows that a Σ exists, without building one
        x, left = found.x, np.flatnonzero(~screens.by_leverage(system.Q, found.x))
        for rows in (left[block] for block in blocks(len(left), system.d**2) if left.size):
            new = relaxation.relax(system.take(rows), x[rows], found.y[rows])
            x[rows] = np.where(new.gap[:, None] <= relaxation.GAP, new.x, np.nan)
        return {"x": x}
    new = relaxation.relax(system, found.x, found.y)
    x = np.where(new.gap[:, None] <= relaxation.GAP, new.x, np.nan)
    value = np.linalg.trace(new.Sigma)
    sizes = _sizes(x, value, _tightened(system, found, x, value, new.square))
    return sizes | {"y": _for_A(system, new.y), "alpha": new.alpha, "Sigma": new.Sigma}


def _tightened(
    system: System, found: Projection, x: FloatArray, value: FloatArray, square: FloatArray
) -> FloatArray:
    """Where F is thin, one set of multipliers prices rounding badly. The intervals do better."""
    if (rows := np.flatnonzero(square**0.5 > value.clip(0) ** 0.5 + LOOSE)).size:
        bound = reach(system.take(rows), found.x[rows]).bound
        far = (bound + (found.x - x)[rows, None] * [[-1], [1]]).max(axis=1)
        square[rows] = np.fmin(square[rows], np.vecdot(far, far))
    return square


def chebyshev_center(system: System, found: Projection, full: bool) -> Answer:
    n, d = found.x.shape
    support, weights, gap = np.repeat(found.x[:, None], d + 1, 1), np.zeros((n, d + 1)), np.zeros(n)
    for i, x in enumerate(found.x):
        points, shares, gap[i] = chebyshev.smallest_ball(
            chebyshev.vertices(system.Q, x, system.aim)
        )
        support[i, : len(points)], weights[i, : len(points)] = points, shares
    center = (weights[:, None] @ support).clip(0, 1)
    x = np.where(gap[:, None] <= chebyshev.GAP, center[:, 0], np.nan)
    if not full:
        return {"x": x}
    variance = np.vecdot(weights, ((support - center) ** 2).sum(axis=2))
    # The true record is in the F of a b next to this one, and also within RCC2's radius.
    moved = chebyshev.sensitivity(system.Q) * system.drift
    by_rcc2 = rcc2(system, found, True)["square"] ** 0.5 + np.linalg.norm(x - found.x, axis=1)
    radius = np.minimum((variance + gap.clip(0)) ** 0.5 + moved, by_rcc2)
    square = _tightened(system, found, x, variance, radius**2)
    return _sizes(x, variance, square) | {"support": support, "weights": weights}


def feature_intervals(system: System, found: Projection, full: bool) -> Answer:
    bound, attained, on_Q = reach(system, found.x)
    y = _for_A(system, on_Q) if full else None
    # Only scores carry errors that a program can resolve.
    padded = (bound - attained > PADDED) & (system.blur.ndim == 2)
    for record in np.flatnonzero(padded.any(axis=(1, 2))):
        side, i = np.nonzero(padded[record])
        goal = np.eye(system.d)[i] * (2.0 * side - 1)[:, None]
        new, w = within_errors(system.take(np.array([record])), found.x[record], goal)
        better = new < bound[record, side, i]
        at = record, side[better], i[better]
        bound[at] = new[better]
        if y is not None:
            y[at] = w[better] / system.scale
    x = (found.x[:, None] + bound * [[-1], [1]]).clip(0, 1)
    x[:, 1][bound[:, 1] == 1 - found.x] = 1
    x[np.isnan(attained).any(axis=(1, 2))] = np.nan
    if y is None:
        return {"x": x}
    square, least = ((side.sum(axis=1) ** 2).sum(axis=1) / 4 for side in (bound, attained))
    return {"x": x, "square": square, "gap": (square - least).clip(0), "y": y}


def _sizes(x: FloatArray, value: FloatArray, square: FloatArray) -> Answer:
    """However much rounding leaves in doubt, no point is further than the box's far corner."""
    square = np.maximum(value, np.minimum(square, (np.maximum(x, 1 - x) ** 2).sum(axis=1)))
    return {"x": x, "square": square, "gap": square - value}


def _for_A(system: System, y: FloatArray) -> FloatArray:
    """Multipliers of the caller's own equations."""
    return np.asarray(y @ system.T.T / system.scale)
