"""The exact Chebyshev center: the center of the smallest ball around the vertices of F."""

from collections.abc import Iterator
from itertools import combinations, islice
from math import comb

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.memory import remembered

MAX_CANDIDATES = 10**7
GAP = 1e-12  # the center is then good to 1e-6


def check_size(rank: int, d: int) -> None:
    if comb(d, rank) * 2 ** (d - rank) > MAX_CANDIDATES:
        raise ValueError(
            f"The exact Chebyshev center of rank {rank} in {d} features needs more than "
            f"{MAX_CANDIDATES:,} candidate vertices. Use rcc1 or rcc2, which approximate it."
        )


def _bases(Q: FloatArray) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
    """In batches: the features with a basis first, their columns, and its least singular value."""
    m, d = Q.shape
    check_size(m, d)
    choices = combinations(range(d), m)
    while batch := list(islice(choices, max(1, 2**14 >> (d - m)))):
        basic = np.zeros((len(batch), d), dtype=bool)
        np.put_along_axis(basic, np.array(batch, dtype=np.intp), True, axis=1)
        order = np.argsort(~basic, axis=1, kind="stable")
        columns = Q.T[order]
        least = np.linalg.svd(columns[:, :m], compute_uv=False).min(axis=1, initial=1.0)
        yield order[least > 1e-12], columns[least > 1e-12], least[least > 1e-12]


@remembered
def sensitivity(Q: FloatArray) -> float:
    """Hoffman's constant: a move of Q x moves F by at most this many times as far."""
    return 1 / min(float(least.min(initial=1.0)) for *_, least in _bases(Q))


@remembered
def vertices(Q: FloatArray, x: FloatArray, tol: float) -> FloatArray:
    """x, then every vertex of {z in the box : Q z = Q x within tol}. Some may repeat.

    A vertex has all but `rank` of its features at 0 or 1, so try every such choice.
    """
    (m, d), c, found = Q.shape, Q @ x, [x[None]]
    block = min(2 ** (d - m), 2**14)
    for order, columns, _ in _bases(Q):
        for first in range(0, 2 ** (d - m), block):
            bits = (np.arange(first, first + block)[:, None] >> np.arange(d - m)) & 1
            rest = c - bits @ columns[:, m:]
            solved = np.linalg.solve(columns[:, :m].mT, rest.mT).mT.clip(0, 1)
            miss = np.abs(solved @ columns[:, :m] - rest).max(axis=2, initial=0.0)
            basis, pattern = np.nonzero(miss <= tol)
            points = np.empty((len(basis), d))
            values = np.hstack([solved[basis, pattern], bits[pattern]])
            np.put_along_axis(points, order[basis], values, axis=1)
            found.append(points)
    return np.concatenate(found)


def smallest_ball(points: FloatArray) -> tuple[FloatArray, FloatArray, float]:
    """The support, its weights and the duality gap, by an active-set method.

    The center is the weighted mean of the support, and no ball is smaller than their variance.
    """
    support, weights = points[:1], np.ones(1)
    for _ in range(1000):
        center = weights @ support
        distances = ((points - center) ** 2).sum(axis=1)
        gap = float(distances.max() - weights @ ((support - center) ** 2).sum(axis=1))
        if gap <= GAP:
            return support, weights, gap
        new, edges = points[distances.argmax()], support[1:] - support[0]
        along = np.linalg.lstsq(edges.T, new - support[0])[0]
        dependent = np.linalg.norm(along @ edges + support[0] - new) < 1e-9
        support, weights = np.vstack([support, new]), np.append(weights, 0.0)
        if dependent:  # it can take another point's place without moving the center
            support, weights = _drop(support, weights, np.r_[along.sum() - 1, -along, 1])
        while (target := _circumcenter(support)).min() < 0:
            support, weights = _drop(support, weights, target - weights)
        weights = target
    return support, weights, np.inf


def _circumcenter(support: FloatArray) -> FloatArray:
    """The weights, summing to 1, of the point that is equally far from all of the support."""
    edges = support[1:] - support[0]
    inverse = np.linalg.pinv(edges)
    along = inverse.T @ (inverse @ (edges**2).sum(axis=1) / 2)
    return np.append(1 - along.sum(), along)


def _drop(support: FloatArray, weights: FloatArray, step: FloatArray) -> tuple[FloatArray, ...]:
    """Moves the weights along `step` until one reaches 0, and drops that point."""
    room = np.divide(weights, -step, out=np.full_like(step, np.inf), where=step < 0)
    keep = np.arange(len(step)) != room.argmin()
    return support[keep], (weights + room.min() * step)[keep].clip(0)
