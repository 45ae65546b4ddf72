"""Functions that are easy to misjudge."""

import numpy as np
from numpy.random import default_rng

from vflproofs import attacks


def _inside(A, b):
    """RCC2, moved off the faces if the feasible set allows, and a basis of the null space."""
    _, s, Vt = np.linalg.svd(A)
    N, x = Vt[(s > 1e-10 * s[0]).sum() :].T, attacks.rcc2(A, b)
    for margin in 10.0 ** -np.arange(2, 9, 2):
        if min(x.min(), 1 - x.max()) < margin:
            shrunk = attacks.rcc2(A * (1 - 2 * margin), b - margin * A.sum(1), infeasible="nearest")
            moved = margin + (1 - 2 * margin) * shrunk
            if np.abs(A @ moved - b).max() <= 1e-12 * s[0]:
                return moved, N
    return x, N


def analytic_center(A, b):
    x, N = _inside(A, b)
    for _ in range(100 if N.size and 0 < x.min() <= x.max() < 1 else 0):
        slope, curvature = N.T @ (1 / x - 1 / (1 - x)), 1 / x**2 + 1 / (1 - x) ** 2
        step = np.linalg.lstsq(N.T * curvature @ N, slope)[0]
        size = max(slope @ step, 0) ** 0.5
        x = x + N @ step / (1 + size)
        if size < 1e-9:
            break
    return x


def centroid(A, b, steps=1500):
    """By hit-and-run, from a fixed seed."""
    (x, N), rng, total = _inside(A, b), default_rng(0), 0
    if not N.size:
        return x
    ways = rng.standard_normal((steps, N.shape[1])) @ N.T
    for way, share in zip(ways, rng.random(steps), strict=True):
        moves = np.abs(way) > 1e-12
        ends = np.array([-x, 1 - x])[:, moves] / way[moves]
        low, high = ends.min(axis=0).max(), ends.max(axis=0).min()
        x = (x + (low + share * (high - low)) * way).clip(0, 1)
        total = total + x
    return total / steps


def default_cutoff(A, b):
    """Half*, with the projector's pseudo-inverse at numpy's own cutoff."""
    inverse = np.linalg.pinv(A, 1e-12)
    W = np.eye(A.shape[1]) - inverse @ A
    return inverse @ b + W @ np.linalg.pinv(W) @ (0.5 - inverse @ b)


def blind(view):
    return lambda scores, active: np.tile(view.auxiliary.mean(axis=0), (len(scores), 1))


def random_fit(view):
    guess = default_rng().random(view.A.shape[1])
    return lambda scores, active: np.tile(guess, (len(scores), 1))


def one_to_one(z):
    t = z - z.max(axis=1, keepdims=True)
    return t + 0.95 * np.sin(t)


def order_only(c):
    return c.argsort(axis=1).argsort(axis=1) - 1.0


def top_only(c):
    return np.where(c == c.max(axis=1, keepdims=True), c, 0)
