"""The attacks that suit any leak, be it exact, rounded, quantized or noisy.

Every point of the box is a fair estimate, so a solver that stops short only weakens its attack.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.attacks import finite, priors
from vflproofs.experiments.leaks import Leak
from vflproofs.geometry import cells
from vflproofs.geometry.system import System, blocks
from vflproofs.model import Cell, Model


def on_each(leak: Leak, attack: Callable[[Cell], FloatArray]) -> FloatArray:
    """The answers for the leak's cells, with the records back in their order."""
    found = np.concatenate([attack(cell) for cell in leak.cells])
    return np.asarray(found[np.concatenate([cell.rows for cell in leak.cells]).argsort()])


def shares(leak: Leak, A: FloatArray) -> FloatArray:
    """What the release says of A x, whichever equations each cell has."""
    return on_each(leak, lambda cell: cell.b @ (A @ np.linalg.pinv(cell.A)).T)


def rcc2(leak: Leak) -> FloatArray:
    return on_each(leak, lambda cell: cells.project(System(*cell[1:]), 0.5)[0])


def nearest_rcc2(A: ArrayLike, b: FloatArray) -> FloatArray:
    """RCC2, on the nearest b that is possible."""
    return cells.project(System(A, b), 0.5, move=True)[0]


def unaware(model: Model, scores: FloatArray, active: FloatArray) -> FloatArray:
    """RCC2 as if no defense were on. A score of 0 gives no equation."""
    x = np.empty((len(scores), model.d))
    for rows, A, b in model.equation_groups(scores, active):
        x[rows] = nearest_rcc2(A, b)
    return x


def shared_mean(leak: Leak) -> FloatArray:
    def attack(cell: Cell) -> FloatArray:
        system = System(*cell[1:])
        return cells.project(system, priors.learned_mean(system))[0]

    return on_each(leak, attack)


def prior(leak: Leak, mean: FloatArray, S: FloatArray) -> FloatArray:
    """`mean` may have a row for each record."""

    def attack(cell: Cell) -> FloatArray:
        system = System(*cell[1:])
        variance = system.error**2 / 3
        if leak.deviation is not None:
            variance = np.broadcast_to((leak.deviation / system.scale) ** 2, variance.shape)
        own = mean[cell.rows] if mean.ndim == 2 else mean
        return cells.project(system, priors.conditioned(system, own, S, variance))[0]

    return on_each(leak, attack)


def lookup(
    leak: Leak,
    auxiliary: FloatArray,
    otherwise: FloatArray,
    chance: Callable[[IntArray], FloatArray] | None = None,
) -> FloatArray:
    """The mean of the auxiliary rows that fit the release. `otherwise` counts as one more.

    `chance` gives, for some records, the weight of each of those rows beforehand.
    """

    def attack(cell: Cell) -> FloatArray:
        shares, x = auxiliary @ cell.A.T, otherwise[cell.rows]
        for block in blocks(len(x), shares.size):
            gap = np.abs(cell.b[block, None] - shares)
            weight = (gap <= cell.error[block, None]).all(axis=2).astype(float)
            if leak.deviation is not None:
                weight *= np.exp(leak.log_density(gap))
            if chance:
                weight *= chance(cell.rows[block])
            x[block] = (weight @ auxiliary + x[block]) / (weight.sum(axis=1, keepdims=True) + 1)
        return x

    return on_each(leak, attack)


def discrete(leak: Leak, known: Sequence[finite.Choice], auxiliary: FloatArray) -> FloatArray:
    """(n, 3, d): the estimate or NaN, and its bounds. Common values are believed more likely."""
    believed = [each._replace(chance=_frequencies(each, auxiliary)) for each in known]
    mean = auxiliary.mean(axis=0)
    mixed = sum(each.values.shape[1] for each in known) < len(mean)

    def attack(cell: Cell) -> FloatArray:
        system = System(*cell[1:])
        limit = finite.LIMIT // (32 if mixed else 1)  # there each match costs a projection
        found = finite.search(
            system, believed, limit, mean, lambda rest: leak.log_density(rest * system.scale)
        )
        return np.stack(found[:3], axis=1)

    return on_each(leak, attack)


def _frequencies(choice: finite.Choice, auxiliary: FloatArray) -> FloatArray:
    from scipy.spatial import KDTree

    _, nearest = KDTree(choice.values).query(auxiliary[:, choice.columns])
    return np.asarray(np.bincount(nearest, minlength=len(choice.values)) + 0.5)
