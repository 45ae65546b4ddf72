"""RCC1's semidefinite program, by a primal-dual interior-point method.

    r₁² = max Tr M  over  x in S,  M ⪰ 0,  a_iᵀ M a_i ≤ x_i (1 - x_i)

The a_i are the rows of N. Any α ≥ 0 with Σ α_i a_i a_iᵀ ⪰ I bounds r₁² from above, and a feasible
point is within the square root of the duality gap of the optimum.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray

GAP = 1e-8  # the greatest gap accepted; the point is then good to 1e-4
EXCESS = 1e-10  # allowed over x_i (1 - x_i), since at a bound that has no digits left
THIN = 1e-9  # a feature that F keeps this near to a bound is fixed there


class Relaxed(NamedTuple):
    x: FloatArray
    value: float  # Tr M of a feasible pair, so value ≤ r₁² ≤ value + gap
    gap: float


def certify(
    N: FloatArray, x: FloatArray, M: FloatArray, alpha: FloatArray, allowed: float = 0.0
) -> Relaxed:
    """The duality gap of any solver's answer, after shrinking M until it is feasible.

    A bound may be exceeded by `allowed`. The gap is then that of the program so loosened.
    """
    eigenvalues, V = np.linalg.eigh(M)
    eigenvalues, alpha = eigenvalues.clip(0), alpha.clip(0)
    used, room = (N @ V) ** 2 @ eigenvalues, x * (1 - x)
    excess = (used - room).clip(0, allowed)
    weights = N.T * alpha @ N
    least = np.linalg.eigvalsh(weights)[0]
    if not (room.min() >= 0 and least > 0):
        return Relaxed(x, 0.0, np.inf)
    shrink = np.divide(room + allowed, used, out=np.ones_like(x), where=used > room + allowed).min()
    value = shrink * eigenvalues.sum()
    best = _maximizer(N, x, alpha, weights)
    return Relaxed(x, value, abs(alpha @ (best * (1 - best) + excess) / min(least, 1.0) - value))


def relax(Q: FloatArray, rcc2: FloatArray, tol: float) -> Relaxed:
    """RCC1 of one record, from its RCC2. The caller compares the gap with GAP."""
    r2_squared = float(rcc2 @ (1 - rcc2))
    if r2_squared <= GAP / 100:  # all of F is within r₂ of RCC2
        return Relaxed(rcc2, 0.0, r2_squared)
    if _reaches_r2(Q, rcc2):
        return Relaxed(rcc2, r2_squared, 0.0)
    # Where F lies in a face of the box the dual need not have a minimizer, so leave the face's
    # features out.
    free = ~_pinned(Q, rcc2, max(THIN, tol))
    _, s, Vt = np.linalg.svd(Q[:, free])
    N = Vt[(s > max(1e-10, tol)).sum() :].T
    if not N.size:
        return Relaxed(rcc2, 0.0, 0.0)
    best = Relaxed(rcc2[free], 0.0, r2_squared)
    with suppress(np.linalg.LinAlgError):  # the iterates end on the cone's edge
        for answer in _iterates(N, rcc2[free]):
            best = min(best, answer, key=lambda found: found.gap)
            if best.gap <= GAP / 100:
                break
    x = rcc2.copy()
    x[free] = best.x
    return best._replace(x=x)


def _reaches_r2(Q: FloatArray, rcc2: FloatArray) -> bool:
    """Looks for an M that meets all d bounds with equality at RCC2, which proves RCC1 = RCC2.

    Scaled by √(x_i (1 - x_i)), such an M is a C ⪰ 0 with unit diagonal and the right range.
    """
    basis = np.linalg.qr((Q * np.sqrt(rcc2 * (1 - rcc2))).T)[0]
    P = np.eye(len(rcc2)) - basis @ basis.T
    C = P * np.linalg.lstsq(P * P, np.ones(len(P)))[0] @ P
    return bool(np.abs(np.diag(C) - 1).max() <= 1e-12 and np.linalg.eigvalsh(C)[0] >= -1e-12)


def _pinned(Q: FloatArray, x: FloatArray, thin: float) -> BoolArray:
    """The features at a bound in x that no move within F takes further than `thin` from it."""
    from scipy.optimize import linprog

    pinned: BoolArray = np.minimum(x, 1 - x) <= thin
    inward = np.sign(0.5 - x)
    while pinned.any():
        move = linprog(
            -inward * pinned,
            A_eq=Q,
            b_eq=np.zeros(len(Q)),
            bounds=[(-value, 1 - value) for value in x],
            options={"primal_feasibility_tolerance": 1e-10, "presolve": False},
        ).x
        if move is None:  # pinning needs evidence; without it the gap will tell
            return np.zeros_like(pinned)
        freed = pinned & (inward * move > thin)
        if not freed.any():
            break
        pinned &= ~freed
    return pinned


def _maximizer(N: FloatArray, x: FloatArray, alpha: FloatArray, weights: FloatArray) -> FloatArray:
    """The point of x + range(N) with the greatest Σ α_i x_i (1 - x_i)."""
    for _ in range(2):  # the second pass refines
        x = x - N @ np.linalg.solve(weights, N.T @ (alpha * (x - 0.5)))
    return x


def _iterates(N: FloatArray, start: FloatArray) -> Iterator[Relaxed]:
    """Mehrotra's predictor and corrector. Z = Nᵀ diag(α) N - I, and s is the constraints' slack."""
    d, n = N.shape
    # Z is carried along: α often tends to 1, and then forming it anew would cancel its digits.
    alpha, s, M, Z = np.full(d, 2.0), np.full(d, 1 / 8), np.eye(n) / 8, np.eye(n)
    for _ in range(60):
        weights = N.T * alpha @ N
        x = _maximizer(N, start, alpha, weights)
        yield certify(N, x, M, alpha, EXCESS)

        Z_inv, mu = np.linalg.inv(Z), (np.vdot(M, Z) + alpha @ s) / (n + d)
        if mu < 1e-16:
            return
        H = (N @ M @ N.T) * (N @ Z_inv @ N.T) + np.diag(s / alpha)
        H += 2 * np.outer(x - 0.5, x - 0.5) * (N @ np.linalg.solve(weights, N.T))
        E, f = np.zeros((n, n)), np.zeros(d)
        for corrector in (False, True):
            da = np.linalg.solve(H, (N @ E * N).sum(axis=1) + f - x * (1 - x))
            dZ, ds = N.T * da @ N, f - s - s * da / alpha
            dZ = (dZ + dZ.T) / 2
            dM = E - M - M @ dZ @ Z_inv
            dM = (dM + dM.T) / 2
            fall = max(_fall(M, dM), _fall(Z, dZ), (-da / alpha).max(), (-ds / s).max())
            t = 1 / max(1.0, fall / 0.95 if corrector else fall)
            if not corrector:
                ahead = np.vdot(M + t * dM, Z + t * dZ) + (alpha + t * da) @ (s + t * ds)
                nu = mu * np.clip((ahead / (n + d) / mu) ** 2, 0.05, 1)
                # x is not linear in α, so feasibility can lag. Aiming far below it stalls.
                lag = alpha @ np.abs((N @ M * N).sum(axis=1) + s - x * (1 - x)) / (n + d)
                nu = max(nu, min(mu, lag / 2))
                E, f = (nu * np.eye(n) - dM @ dZ) @ Z_inv, (nu - ds * da) / alpha
        alpha, s, M, Z = alpha + t * da, s + t * ds, M + t * dM, Z + t * dZ


def _fall(M: FloatArray, dM: FloatArray) -> float:
    """One over the step along dM at which M stops being positive definite."""
    L_inv = np.linalg.inv(np.linalg.cholesky(M))
    return float(-np.linalg.eigvalsh(L_inv @ dM @ L_inv.T)[0])
