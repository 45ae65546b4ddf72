"""The regimes that a strategy can aim at, and the tests that tell whether a case is in them.

A regime is always measured on the arrays, never taken from the recipe that was meant to reach it.
"""

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, as_floats, as_records
from vflproofs.geometry.projection import project
from vflproofs.geometry.system import System

SMALL = "small integers"
MATRIX_REGIMES = (
    SMALL,
    "full rank",
    "rank deficient",
    "duplicate rows",
    "duplicate columns",
    "zero row",
    "zero column",
    "d < m",
    "many features",
    "tiny scale",
    "huge scale",
    "ill-conditioned",
)
BOUNDARY = ("face", "vertex", "b = 0", "one feasible point", "near a vertex")
INSIDE = ("interior", "Half* outside the box")
RECORD_REGIMES = (*INSIDE, *BOUNDARY)


def regimes_of(A: ArrayLike, X: ArrayLike | None = None) -> set[str]:
    """The regimes of a matrix, and those that at least one of the records X is in."""
    A = as_floats(A, "A", "(m, d)", 2)
    m, d = A.shape
    points = None if X is None else np.atleast_2d(as_records(X, "X", d)).astype(np.float64)
    system = System.of(A) if points is None else System(A, points @ A.T)
    rows, columns = A[A.any(axis=1)], A.T[A.any(axis=0)]
    found = {
        SMALL: max(m, d) <= 4 and (A.round().clip(-3, 3) == A).all(),
        "full rank": system.rank == min(m, d),
        "rank deficient": system.rank < min(m, d),
        "duplicate rows": len({row.tobytes() for row in rows}) < len(rows),
        "duplicate columns": len({column.tobytes() for column in columns}) < len(columns),
        "zero row": len(rows) < m,
        "zero column": len(columns) < d,
        "d < m": d < m,
        "many features": d >= 16,
        "tiny scale": system.scale <= 1e-5,
        "huge scale": system.scale >= 1e5,
        "ill-conditioned": system.s.min(initial=1.0) <= 1e-3,
    }
    if points is not None:
        found |= _record_regimes(system, points)
    return {name for name, inside in found.items() if inside}


def _record_regimes(system: System, X: FloatArray) -> dict[str, bool | np.bool_]:
    room = np.minimum(X, 1 - X)
    corner = (room == 0).all(axis=1)
    alone = system.rank < system.d and corner.any() and _any_alone(system.take(corner), X[corner])
    return {
        "interior": (room > 0).all(axis=1).any(),
        "Half* outside the box": np.abs(system.nearest_solution(to=0.5) - 0.5).max() > 0.5 + 1e-6,
        "face": ((room == 0).any(axis=1) & ~corner).any(),
        "vertex": corner.any(),
        "b = 0": (~system.b.any(axis=1)).any(),
        "one feasible point": alone,
        "near a vertex": ((room.max(axis=1) <= 1e-2) & ~corner).any(),
    }


def _any_alone(system: System, corners: FloatArray) -> bool:
    """Whether some vertex of the box is all of its F."""
    signs = 2 * corners - 1
    # It is, if some wᵀA x is greatest there alone. One guess at w often spares the projection.
    if (signs * (signs @ system.Q.T @ system.Q) > 1e-3).all(axis=1).any():
        return True
    # It is, exactly if it is the point of F nearest to the center.
    return bool((np.abs(project(system, 0.5).x - corners).max(axis=1) < 1e-6).any())
