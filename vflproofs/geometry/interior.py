"""RCC1's semidefinite program, for many records, by a primal-dual interior-point method.

    r₁² = max Tr M  over  x in S,  M ⪰ 0,  a_iᵀ M a_i ≤ x_i (1 - x_i)

The a_i are the rows of N. Any α ≥ 0 with Σ α_i a_i a_iᵀ ⪰ I bounds r₁² from above, and a feasible
point is within the square root of the duality gap of the optimum.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from vflproofs.arrays import EPS, FloatArray
from vflproofs.geometry.system import or_nan
from vflproofs.memory import remembered

STEPS = 60
AIM = 1e-10  # the gap at which a record stops
EXCESS = 1e-10  # allowed over x_i (1 - x_i), since at a bound that has no digits left
STALLED = 3e-9  # a gap above which a record is solved again, with more care
MOST_FOR_QR = 2**22  # entries of its matrix
Arrays = tuple[FloatArray, ...]
Solver = Callable[[FloatArray], FloatArray]


@np.errstate(all="ignore")
def certify(
    N: FloatArray, x: FloatArray, M: FloatArray, alpha: FloatArray, allowed: float = EXCESS
) -> Arrays:
    """For a stack of any solver's answers: a feasible M, a feasible α and g, and their gap.

    A bound may be exceeded by `allowed`. The gap is then that of the program so loosened.
    """
    eigenvalues, V = np.linalg.eigh(M)
    M, alpha = V * eigenvalues.clip(0)[:, None] @ V.mT, alpha.clip(0)
    alpha = alpha / np.linalg.eigvalsh(_weigh(N, alpha))[:, :1].clip(0, 1)
    # Any g across S gives a bound. The best is the one that α's own maximizer balances.
    g = 2 * alpha * (_maximizer(N, x, alpha)[0] - 0.5)
    g -= g @ N @ N.T
    z = np.where(alpha > 0, 0.5 + g / (2 * alpha), g > 0).clip(0, 1)
    shrink, gap = _gap(N, x, M, alpha, (alpha * z * (1 - z) + g * (z - x)).sum(axis=1), allowed)
    return shrink[:, None, None] * M, alpha, g, np.where(gap >= 0, gap, np.inf)


@remembered
def solve(N: FloatArray, start: FloatArray) -> Arrays:
    """x, M and α at each record's least gap. `start` is any point of its S."""
    *best, least = _iterate(N, start, _by_elimination)
    if N.size * N.shape[1] > MOST_FOR_QR:
        return tuple(best)
    for i in np.flatnonzero(least > STALLED):
        *again, gap = _iterate(N, start[[i]], _by_qr)
        if gap[0] < least[i]:
            for kept, now in zip(best, again, strict=True):
                kept[i] = now[0]
    return tuple(best)


@np.errstate(all="ignore")  # the iterates end on the cone's edge, and a record then stops at NaN
def _iterate(N: FloatArray, start: FloatArray, factor: Callable[..., Solver]) -> Arrays:
    eye, live = np.tile(np.eye(N.shape[1]), (len(start), 1, 1)), np.arange(len(start))
    # Z = Nᵀ diag(α) N - I is carried along: α often tends to 1, which would cancel its digits.
    alpha, s, M, Z = np.full_like(start, 2.0), np.full_like(start, 1 / 8), eye / 8, eye
    best, least = (start.copy(), M.copy(), alpha.copy()), np.full(len(start), np.inf)
    for _ in range(STEPS):
        x, K = _maximizer(N, start[live], alpha)
        inside = x.clip(0, 1)
        gap = _gap(N, inside, M, alpha, np.vecdot(alpha, x * (1 - x)), EXCESS)[1]
        gap[~(np.abs(x - inside).max(axis=1) <= 1e-13)] = np.inf
        better = gap < least[live]
        for kept, now in zip((*best, least), (inside, M, alpha, gap), strict=True):
            kept[live[better]] = now[better]
        more = (gap > AIM) & (_mu(alpha, s, M, Z) > 1e-16)
        if not (live := live[more]).size:
            break
        alpha, s, M, Z = _step(N, factor, *(array[more] for array in (x, K, alpha, s, M, Z)))
    return *best, least


def _gap(
    N: FloatArray, x: FloatArray, M: FloatArray, alpha: FloatArray, dual: FloatArray, allowed: float
) -> Arrays:
    """The factor that makes M feasible at x, and how far that leaves it from the dual's value."""
    used, room = np.vecdot(N @ M, N), x * (1 - x)
    shrink = np.where(used > room + allowed, (room + allowed) / used, 1).min(axis=1)
    dual = dual + np.vecdot(alpha, (used - room).clip(0, allowed))
    return shrink, np.abs(dual - shrink * np.linalg.trace(M))


def _weigh(N: FloatArray, alpha: FloatArray) -> FloatArray:
    return N.T * alpha[:, None] @ N


def _maximizer(N: FloatArray, x: FloatArray, alpha: FloatArray) -> Arrays:
    """The point of x + range(N) with the greatest Σ α_i x_i (1 - x_i), and N (Nᵀ α N)⁻¹ Nᵀ."""
    inverse = or_nan(np.linalg.inv, _weigh(N, alpha))
    for _ in range(3):  # the later passes refine
        x = x - np.vecdot(inverse, (alpha * (x - 0.5) @ N)[:, None]) @ N.T
    return x, N @ inverse @ N.T


def _mu(alpha: FloatArray, s: FloatArray, M: FloatArray, Z: FloatArray) -> FloatArray:
    return np.asarray(((M * Z).sum(axis=(1, 2)) + np.vecdot(alpha, s)) / (M.shape[1] + s.shape[1]))


def _by_elimination(N: FloatArray, x: FloatArray, K: FloatArray, *parts: FloatArray) -> Solver:
    """Solves Newton's equations for the step in α."""
    (ratio, M, Z_root), d = parts, len(N)
    V = N @ Z_root.mT
    H = (N @ M @ N.T) * (V @ V.mT) + 2 * (x - 0.5)[..., None] * K * (x - 0.5)[:, None]
    # Where two features give one constraint, only s / α keeps H regular, and rounding can lose it.
    H[:, range(d), range(d)] += ratio + 8 * EPS * np.linalg.diagonal(H)
    return partial(or_nan, np.linalg.solve, H)


def _by_qr(N: FloatArray, x: FloatArray, K: FloatArray, *parts: FloatArray) -> Solver:
    """The same from a root of H, which keeps s / α. So it tells apart two constraints that differ
    only by the rounding of float32."""
    ratio, M, Z_root = parts
    U, W = (N @ or_nan(np.linalg.cholesky, each) for each in (M, N.T @ K @ N))
    pairs = (U[..., None] * (N @ Z_root.mT)[:, :, None]).reshape(*x.shape, -1)
    rest = 2**0.5 * (x - 0.5)[..., None] * W, ratio[..., None] ** 0.5 * np.eye(len(N))
    R = np.asarray(np.linalg.qr(np.concatenate([pairs, *rest], axis=2).mT, mode="r"))
    return lambda e: or_nan(np.linalg.solve, R, or_nan(np.linalg.solve, R.mT, e))


def _step(
    N: FloatArray, factor: Callable[..., Solver], x: FloatArray, K: FloatArray, *now: FloatArray
) -> Arrays:
    """Mehrotra's predictor and corrector. s is the constraints' slack."""
    (alpha, s, M, Z), (d, n), room, mu = now, N.shape, x * (1 - x), _mu(*now)
    roots = or_nan(np.linalg.inv, or_nan(np.linalg.cholesky, np.concatenate([M, Z])))
    Z_root = roots[len(M) :]
    Z_inv, solver = Z_root.mT @ Z_root, factor(N, x, K, s / alpha, M, Z_root)

    def towards(E: FloatArray, f: FloatArray, share: float) -> tuple[Arrays, Arrays]:
        da = solver((np.vecdot(N @ E, N) + f - room)[..., None])[..., 0]
        dZ, ds = _weigh(N, da), f - s - s * da / alpha
        dM = E - M - M @ dZ @ Z_inv
        steps = da, ds, (dM + dM.mT) / 2, (dZ + dZ.mT) / 2
        # One over the step at which something stops being positive.
        seen = np.nan_to_num(roots @ np.concatenate(steps[2:]) @ roots.mT, posinf=0, neginf=0)
        fall = -np.linalg.eigvalsh(seen)[:, 0].reshape(2, -1).min(axis=0)
        fall = np.maximum(fall, np.maximum(-da / alpha, -ds / s).max(axis=1))
        t = 1 / np.maximum(1, fall / share)
        return steps, tuple(a + (t * step.T).T for a, step in zip(now, steps, strict=True))

    (da, ds, dM, dZ), ahead = towards(np.zeros((n, n)), np.zeros(d), 1.0)
    # x is not linear in α, so feasibility can lag. Aiming far below it stalls.
    lag = np.vecdot(alpha, np.abs(np.vecdot(N @ M, N) + s - room)) / (n + d)
    nu = np.maximum(mu * ((_mu(*ahead) / mu) ** 2).clip(0.05, 1), np.minimum(mu, lag / 2))[:, None]
    return towards((nu[..., None] * np.eye(n) - dM @ dZ) @ Z_inv, (nu - ds * da) / alpha, 0.95)[1]
