"""Attackers who know something of how the features are distributed. They are not in the paper.

A, b, `error` and `infeasible` are as for `rcc2`, and the estimate is always in the feasible set.
"""

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, as_floats
from vflproofs.geometry import cells
from vflproofs.geometry.solution import Infeasible, projected
from vflproofs.geometry.system import System, blocks

FITTED = 2000  # records from which the shared mean is learned


def prior(
    A: ArrayLike,
    b: ArrayLike,
    auxiliary: ArrayLike,
    *,
    error: ArrayLike = 0.0,
    infeasible: Infeasible = "raise",
) -> FloatArray:
    """Conditions a Gaussian, fitted to the `auxiliary` rows (N, d), on b, and projects on F."""
    system, rows = System(A, b, error), as_floats(auxiliary, "auxiliary", "(N, d)", 2)
    if not len(rows) or rows.shape[1] != system.d:
        raise ValueError(f"auxiliary must have shape (N, {system.d}), N ≥ 1, but has {rows.shape}.")
    center = conditioned(system, *moments(rows), system.error**2 / 3)
    return system.shaped(projected(system, center, infeasible))


def shared_mean(
    A: ArrayLike, b: ArrayLike, *, error: ArrayLike = 0.0, infeasible: Infeasible = "raise"
) -> FloatArray:
    """RCC2 about one mean for all features, which it learns from the batch b. It can lose."""
    system = System(A, b, error)
    return system.shaped(projected(system, learned_mean(system), infeasible))


def moments(rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean, and the covariance shrunk toward a multiple of I."""
    (N, d), mean = rows.shape, rows.mean(axis=0)
    S, rho = (rows - mean).T @ (rows - mean) / N, min(1, max(0.01, 2 / N))
    size = np.trace(S) / d
    return mean, (1 - rho) * S + rho * size * np.eye(d) if size > 1e-20 else np.eye(d) / 12


def conditioned(
    system: System, mean: FloatArray, S: FloatArray, variance: FloatArray
) -> FloatArray:
    """E[x | b] for a Gaussian x, if each entry of b has noise of this variance, (n, m)."""
    if not variance.any():
        Q = system.Q
        return np.asarray(mean + (system.c - mean @ Q.T) @ np.linalg.solve(Q @ S @ Q.T, Q @ S))
    A, center = system.A, np.empty((system.n, system.d))
    G, residual = A @ S @ A.T, system.b - mean @ A.T
    for block in blocks(system.n, len(A) ** 2):
        noise = (variance[block] + 1e-12 * np.diag(G) + 1e-100)[..., None] * np.eye(len(A))
        center[block] = np.linalg.solve(G + noise, residual[block, :, None])[..., 0] @ A @ S
    return mean + center


def learned_mean(system: System) -> float:
    """The μ whose projections have the mean μ. Where b says nothing of it, a weak pull keeps ½."""
    from scipy.optimize import brentq

    part = system.take(slice(None, None, 1 + system.n // FITTED))

    def excess(mu: float) -> float:
        return float(cells.project(part, mu)[0].mean() - mu + (0.5 - mu) / 300)

    return float(brentq(excess, 0, 1, xtol=1e-9)) if system.n else 0.5
