"""Laws that are known exactly, and the least MSE that any attack can reach on them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.geometry.system import System

BURN_IN, STEPS = 300, 300  # of each chain


class Law(NamedTuple):
    draw: Callable[[np.random.Generator, int, int], FloatArray]  # n records of d features
    log_density: Callable[[FloatArray], FloatArray]  # up to a constant, inside the box


def _draw_correlated(rng: np.random.Generator, n: int, d: int) -> FloatArray:
    """Logits with a standard deviation of 1 and a correlation of ½."""
    logits = (rng.standard_normal((n, 1)) + rng.standard_normal((n, d))) / 2**0.5
    return np.asarray(1 / (1 + np.exp(-logits)))


def _correlated(x: FloatArray) -> FloatArray:
    logits, d = np.log(x) - np.log1p(-x), x.shape[-1]
    normal = logits.sum(axis=-1) ** 2 / (d + 1) - (logits**2).sum(axis=-1)
    return np.asarray(normal - np.log(x * (1 - x)).sum(axis=-1))


LAWS = {
    "uniform": Law(lambda rng, n, d: rng.random((n, d)), lambda x: np.zeros(x.shape[:-1])),
    "skewed": Law(
        lambda rng, n, d: rng.beta(2, 5, (n, d)),
        lambda x: (np.log(x) + 4 * np.log1p(-x)).sum(axis=-1),
    ),
    "correlated": Law(_draw_correlated, _correlated),
}


def least_errors(law: Law, A: FloatArray, X: FloatArray, seed: int = 0) -> FloatArray:
    """For each record, an estimate of the posterior mean's squared error per feature.

    Two independent hit-and-run chains each estimate that mean. The product of their errors is
    free of the chains' own noise, which the square of one error is not.
    """
    rng, N = np.random.default_rng(seed), System.of(A).N
    # The record itself is a draw from its posterior, so the chains need only forget it.
    x, total = np.stack([X, X]), np.zeros((2, *X.shape))
    density = law.log_density(x)
    for step in range(BURN_IN + STEPS):
        way = rng.standard_normal((2, len(X), N.shape[1])) @ N.T
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = -x / way, (1 - x) / way
            move = rng.uniform(np.minimum(*ends).max(axis=-1), np.maximum(*ends).min(axis=-1))
            proposal = x + move[..., None] * way
            proposed = law.log_density(proposal)
        taken = proposed - density > -rng.exponential(size=density.shape)
        x[taken], density[taken] = proposal[taken], proposed[taken]
        if step >= BURN_IN:
            total += x
    first, second = total / STEPS - X
    return np.asarray((first * second).mean(axis=1))
