"""Builds a matrix, or records for it, from a recipe and a random generator."""

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.strategies.draws import frame

DEPTH = 1e-3  # a record near a vertex is ordinary if it keeps this far from every face


def decades(regime: str) -> tuple[float, ...]:
    """The condition numbers to choose from, as powers of ten."""
    return (4, 5, 6) if regime == "ill-conditioned" else (0.5, 0, 1, 2)


def exponents(regime: str) -> tuple[int, ...]:
    """The same for the scale."""
    return {"tiny scale": (-6, -7, -8, -9), "huge scale": (6, 7, 8, 9)}.get(regime, (0, 1, -1, 2))


def falling(n: int, decades: float) -> FloatArray:
    return 10.0 ** (np.arange(n) * (-decades / max(n - 1, 1)))


def matrix(
    rng: np.random.Generator,
    regime: str,
    shape: tuple[int, int, int],
    decades: float,
    exponent: float,
) -> FloatArray:
    """`shape` is m, d and the rank r. A duplicate or zero row needs r < m, and a column r < d."""
    m, d, r = shape
    # The structured row or column is added last, to a core that has the whole rank.
    added_row = regime in ("duplicate rows", "zero row")
    added_column = regime in ("duplicate columns", "zero column")
    ill = regime == "ill-conditioned"
    source = rng.choice(["spectrum", "rows", "columns"]) if ill else "spectrum"
    U, V, s = frame(rng, m - added_row, r), frame(rng, d - added_column, r), falling(r, decades)
    if source == "columns":  # all but r - 1 of them small, so that the last direction is weak
        V = V * s[np.minimum(rng.permutation(d), r - 1), None]
    elif source == "rows":
        U = U * s[np.minimum(rng.permutation(m), r - 1), None]
    else:
        U = U * s
    A = U @ V.T
    if m == r < d - 1 and not ill and rng.random() < 0.4:
        A[0, m:][rng.random(A.shape[1] - m) < 0.7] = 0  # lets F lie in a face and not be a point
    keep = regime.startswith("duplicate")
    if added_row:
        A = rng.permutation(np.vstack([A, A[0] * keep]), axis=0)
    if added_column:
        A = rng.permutation(np.column_stack([A, A[:, 0] * keep]), axis=1)
    return np.asarray(A / np.linalg.norm(A, 2) * 10.0**exponent + 0.0)


def weights(A: FloatArray) -> FloatArray:
    """A softmax model's W. On a common grid the sums are exact, so J W keeps A's structure."""
    grid = 2.0 ** (np.frexp(np.abs(A).max())[1] - 48)
    return np.vstack([np.zeros(A.shape[1]), np.cumsum(np.round(A / grid) * grid, axis=0)])


def points(rng: np.random.Generator, A: FloatArray, regime: str, n: int) -> FloatArray:
    """n records in the box, aimed at a regime."""
    m, d = A.shape
    a, b = [(1, 1), (2, 8), (8, 2)][rng.integers(3)]
    inside = rng.beta(a, b, (n, d))
    corners = rng.integers(0, 2, (n, d)).astype(np.float64)
    # The vertex at which some wᵀA x is greatest is the only feasible point for its b.
    extreme = (rng.standard_normal((n, m)) @ A > 0).astype(np.float64)
    if regime == "face":
        X = np.where(rng.random((n, d)) < 0.5, corners, inside)
        row = A[rng.integers(m, size=n)]
        pinned = np.where(row == 0, inside, row > 0)  # all of F is then in this face
        return np.where(rng.random((n, 1)) < 0.5, X, pinned)
    if regime == "near the faces":  # at any depth: the same for all features, or each its own
        depth = 10 ** rng.uniform(np.log10(DEPTH), -0.3, (n, rng.choice([1, d])))
        nearest = np.where(rng.random((n, 1)) < 0.75, corners, extreme)
        return np.asarray(np.abs(nearest - depth * rng.uniform(1, 1.9, (n, d))))
    if regime == "b = 0":
        return np.asarray(inside * ~np.any(A, axis=0))
    if regime in ("near a vertex", "Half* outside the box"):
        low, high = (-9, -2) if regime == "near a vertex" else (-1.5, -0.7)
        return np.asarray(np.abs(extreme - 10 ** rng.uniform(low, high, (n, 1)) * inside))
    return {"interior": inside, "vertex": corners, "one feasible point": extreme}[regime]
