"""RCC1 from RCC2: a screen, then the interior-point method on the face of the box that holds F.

The certificate is Σ = N M Nᵀ for the primal, and α and y for the dual, whose value is the greatest
α·z (1 - z) + y·Q (z - x) over the box.
"""

from typing import NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.geometry import interior, screens
from vflproofs.geometry.intervals import reach
from vflproofs.geometry.system import System

GAP = 1e-8  # the greatest gap accepted; the point is then good to 1e-4
INWARD = (1e-10, 1e-9)  # how far the last resorts move a record toward the center of the box
SLIVER = 10  # times what rounding may move Q x by
THICKEST = 1e-7  # of such moves
STILL = 1e-6  # a row of N below this keeps within interior.EXCESS without a constraint


class Relaxed(NamedTuple):
    x: FloatArray
    gap: FloatArray  # Tr Σ ≤ r₁² ≤ Tr Σ + gap
    Sigma: FloatArray
    alpha: FloatArray  # infinite for a feature that F keeps at a bound
    y: FloatArray
    square: FloatArray  # of a radius that holds the true record, however b was rounded


def residual(system: System) -> float:
    """The greatest distance accepted between RCC1 and the solutions of A x = b."""
    return 2 * max(INWARD[-1], system.tol) * float(np.sqrt(system.d))


def relax(system: System, x: FloatArray, y: FloatArray) -> Relaxed:
    """x and y are RCC2 and its certificate. The caller compares each gap with GAP."""
    # With α = 1 the dual's value is r₂², so RCC2 will do wherever F is tiny.
    zero, r2_squared = np.zeros((*x.shape, system.d)), np.vecdot(x, 1 - x)
    square = r2_squared + system.cost(2 * y)
    found = Relaxed(x.copy(), r2_squared.copy(), zero, np.ones_like(x), 2 * y, square.copy())
    passed, Sigma = screens.by_solving(system.Q, x)
    found.Sigma[passed] = Sigma
    found.gap[passed] = np.abs(r2_squared[passed] - np.linalg.trace(Sigma))

    def improve(rows: IntArray, free: BoolArray, loose: FloatArray, inward: float = 0.0) -> None:
        new = _on_face(system.take(rows), x[rows], free, loose, inward)
        by_rcc2 = square[rows] ** 0.5 + np.linalg.norm(new.x - x[rows], axis=1)
        np.minimum(new.square, by_rcc2**2, out=new.square)
        better = new.gap < found.gap[rows]
        for kept, now in zip(found, new, strict=True):
            kept[rows[better]] = now[better]

    def keep_to_faces(rows: IntArray, within: float) -> None:
        fixed, loose = _fixed(system.take(rows), x[rows], within)
        faces, which = np.unique(fixed, axis=0, return_inverse=True)
        for number, face in enumerate(faces):
            same = which.ravel() == number
            improve(rows[same], ~face, loose[same])

    # Where F lies in a face of the box the dual need not have a minimizer, so keep to the face.
    if (rows := np.flatnonzero(found.gap > interior.AIM)).size:
        keep_to_faces(rows, system.tol)
    # Where rounding leaves the face in doubt, a b next to this one has an F with an inside.
    for inward in INWARD:
        if (rows := np.flatnonzero(found.gap > GAP)).size:
            improve(
                rows, np.ones(system.d, dtype=bool), np.zeros(len(rows)), max(inward, system.tol)
            )
    # Rounding may also have left a sliver of F off its face, and that of the scores a thicker one.
    for within in (system.tol, min(system.drift.max(initial=0.0), THICKEST)):
        if (rows := np.flatnonzero(found.gap > GAP)).size:
            keep_to_faces(rows, SLIVER * within)
    return found


def _fixed(system: System, x: FloatArray, within: float) -> tuple[BoolArray, FloatArray]:
    """The features that F keeps so near to a bound, and how far rounding might free them."""
    behind = np.stack([1 - x, x], axis=1)  # for a move down, and for a move up
    moves = reach(system, x, behind <= within)
    fixed = behind + moves.attained <= within
    return fixed.any(axis=1), np.linalg.norm((behind + moves.bound) * fixed, axis=(1, 2))


def _on_face(
    system: System, rcc2: FloatArray, free: BoolArray, loose: FloatArray, inward: float
) -> Relaxed:
    U, s, Vt = np.linalg.svd(system.Q[:, free])
    rank, x = (s > max(1e-10, system.tol)).sum(), rcc2 + inward * (0.5 - rcc2)
    N, alpha = Vt[rank:].T, np.zeros_like(x)
    M, g, gap = np.zeros((len(x), 0, 0)), alpha[:, free], np.zeros(len(x))
    if N.size:
        # A feature that the face determines has only rounding in its row of N. At a bound, that
        # row would still stop all the others, so it gets no constraint.
        moves = np.linalg.norm(N, axis=1) > min(system.tol / s[:rank].min(initial=1), STILL)
        moving, start = np.flatnonzero(free)[moves], x[:, free]
        end, M, alpha[:, moving] = interior.solve(N[moves], start[:, moves])
        x[:, free] = (start + (end - start[:, moves]) @ N[moves] @ N.T).clip(0, 1)
        x[:, moving] = end
        M, alpha[:, moving], g[:, moves], gap = interior.certify(N[moves], end, M, alpha[:, moving])
    miss = np.linalg.norm((x - rcc2) @ system.Q.T, axis=1)
    gap[~(miss <= residual(system) / 2)] = np.inf
    # The true record is this near to a point of the face that solves our equations. That point
    # may be just outside the box, which each α prices.
    near = loose + (loose + miss + system.drift) / s[:rank].min(initial=1)
    dual = np.linalg.trace(M) + gap + near * (1 + near) * alpha.sum(axis=1)
    N, y = np.eye(system.d)[:, free] @ N, g @ (Vt[:rank].T / s[:rank]) @ U[:, :rank].T
    return Relaxed(x, gap, N @ M @ N.T, np.where(free, alpha, np.inf), y, (dual**0.5 + near) ** 2)
