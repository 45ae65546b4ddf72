"""What the claims about RCC1 and RCC2 share: how exact an answer is, and whether it lies in F."""

from typing import Any

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Relations
from vflproofs.algebra import Attack, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.errors import UnsolvedError, name_rows
from vflproofs.geometry import chebyshev, interior, intervals, programs, relaxation
from vflproofs.geometry.projection import project
from vflproofs.geometry.solution import Method, Solution, solve
from vflproofs.geometry.system import System


def certified(A: FloatArray, b: FloatArray, method: Method, **options: Any) -> Solution:
    """Our solver's answers. The engine sets aside, and counts, any record that it leaves."""
    found = solve(A, b, method, **options)
    if (rows := np.flatnonzero(found.status == "unsolved")).size:
        raise UnsolvedError(f"The built-in {method} left {name_rows(rows, len(b))} unsolved.", rows)
    return found


def intervals_of(A: FloatArray, X: FloatArray) -> Solution:
    return certified(A, X @ A.T, "feature_intervals")


def outward(A: FloatArray, y: FloatArray) -> FloatArray:
    """How far outside the true end of an interval the one with the multipliers y may lie."""
    system = System.of(A)
    pad = system.cost(system.scale * y @ system.U * system.s)
    return np.asarray(intervals.GAP + intervals.PADS * pad)


class Hull:
    """Each record's F, as its vertices. A convex function is greatest at one of them.

    error  per record: what the rounding of b may change in a squared distance from F
    """

    def __init__(self, A: FloatArray, X: FloatArray) -> None:
        system, inside = System.of(A), certified(A, X @ A.T, "rcc2").x  # for b as it was rounded
        self.points = [chebyshev.vertices(system.Q, x, system.aim) for x in inside]
        y = intervals_of(A, X).certificate["y"]
        self.error = 4 * outward(A, y).sum(axis=(1, 2))

    def worst(self, estimates: FloatArray) -> FloatArray:
        """The greatest squared error over F of each record's estimate."""
        pairs = zip(self.points, estimates, strict=True)
        return np.array([squared(points - estimate).max() for points, estimate in pairs])


def least_square(found: Solution) -> FloatArray:
    """The squared radius without its allowance for rounding, which would blunt a comparison."""
    return np.asarray(found.radius**2 - found.gap)


def feasible(A: FloatArray, X: FloatArray, estimate: FloatArray, residual: float) -> Relations:
    yield Equal(
        "the estimate = itself clamped to the box", estimate, estimate.clip(0, 1), exact=True
    )
    offset = (estimate - X) @ row_projector(A)
    yield Equal("its offset from the solutions = 0", offset, 0, accuracy=residual)


def unique_and_feasible(
    attack: Attack,
    estimate: FloatArray,
    A: FloatArray,
    X: FloatArray,
    residual: float,
    error: FloatArray,
) -> Relations:
    """Reversing the features changes the solver's path, and its basis N if it uses one."""
    yield from feasible(A, X, estimate, residual)
    again = attack(A[::-1, ::-1], X @ A[::-1].T)[:, ::-1]
    yield Equal(
        "the estimate = that with the features reversed", estimate, again, accuracy=2 * error
    )


def leaning(A: FloatArray, b: FloatArray) -> FloatArray:
    """A control: the point of F nearest to 0 once the first feature is flipped."""
    flipped, flip = A.copy(), np.arange(A.shape[1]) == 0
    flipped[:, 0] *= -1
    x = project(System(flipped, b - A[:, 0]), 0.0).x
    return np.where(flip, 1 - x, x)


def rcc1_error(impl: Implementation) -> float:
    """A duality gap leaves the point good to its root."""
    return float((programs.SDP_GAP if impl.outside else relaxation.GAP) ** 0.5)


def relaxed_point(A: FloatArray, x: FloatArray, Sigma: FloatArray) -> Relations:
    """That (x, Σ) meets the constraints of RCC1's primal, whose value there is Tr Σ."""
    system, d = System.of(A), A.shape[1]
    cutoff, size = max(1e-10, system.tol), system.scale * d  # the first is that of a face's rank
    yield AtMost("0 ≤ the eigenvalues of Σ", 0, np.linalg.eigvalsh(Sigma), unit=d)
    yield Equal("A Σ = 0", A @ Sigma, 0, unit=size, accuracy=cutoff * size)
    used = np.linalg.diagonal(Sigma)
    yield AtMost("diag Σ ≤ x (1 - x)", used, x * (1 - x), accuracy=interior.EXCESS)
