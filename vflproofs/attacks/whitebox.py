"""Estimates of x in [0, 1]^d from A x = b (Sections IV, V and VIII).

A is (m, d). b is (m,) or (n, m), and the estimate is (d,) or (n, d). F is the feasible set: the
solutions inside the box. Where a record has none, `infeasible` decides: "raise" InfeasibleError,
return "nan", or attack the "nearest" b that is possible. `solver` names a cvxpy solver for the
paper's own formulation. An answer that fails its certificate raises UnsolvedError.
"""

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, Seed
from vflproofs.geometry.programs import solver_name
from vflproofs.geometry.solution import Infeasible, estimate, projected
from vflproofs.geometry.system import System


def zero(A: ArrayLike, b: ArrayLike) -> FloatArray:
    """0 for every feature."""
    system = System(A, b)
    return system.shaped(np.zeros((system.n, system.d)))


def half(A: ArrayLike, b: ArrayLike) -> FloatArray:
    """The center of the box: the best worst case without the scores."""
    return zero(A, b) + 0.5


def random_guess(A: ArrayLike, b: ArrayLike, *, seed: Seed = None) -> FloatArray:
    """A uniform point of the box, independent of the record."""
    return np.random.default_rng(seed).random(zero(A, b).shape)


def ls(A: ArrayLike, b: ArrayLike) -> FloatArray:
    """A⁺b, the solution of least norm; also called ESA. It may lie outside the box."""
    system = System(A, b)
    return system.shaped(system.nearest_solution(to=0.0))


def clamped_ls(A: ArrayLike, b: ArrayLike) -> FloatArray:
    """LS, with each feature clamped to [0, 1]."""
    return ls(A, b).clip(0, 1)


def half_star(A: ArrayLike, b: ArrayLike) -> FloatArray:
    """The solution nearest to the center of the box (Proposition 1). It may lie outside the box."""
    system = System(A, b)
    return system.shaped(system.nearest_solution(to=0.5))


def cls(A: ArrayLike, b: ArrayLike, *, solver: str | None = None) -> FloatArray:
    """A minimizer of ‖A x - b‖ over the box: the one nearest to 0, or else the solver's own."""
    return estimate(A, b, "cls", "nearest", solver)


def rcc2(
    A: ArrayLike,
    b: ArrayLike,
    *,
    solver: str | None = None,
    infeasible: Infeasible = "raise",
    error: ArrayLike = 0.0,
) -> FloatArray:
    """The relaxed Chebyshev center of Proposition 3: the point of F nearest to the box's center.

    With `error`, as for rounded scores, F is the cell of the x with |A x - b| ≤ error.
    """
    if not np.any(error):
        return estimate(A, b, "rcc2", infeasible, solver)
    if solver_name(solver):
        raise ValueError("Only the built-in solver takes error. Leave out solver.")
    system = System(A, b, error)
    return system.shaped(projected(system, 0.5, infeasible))


def rcc1(
    A: ArrayLike, b: ArrayLike, *, solver: str | None = None, infeasible: Infeasible = "raise"
) -> FloatArray:
    """The relaxed Chebyshev center of Proposition 2, from a semidefinite program. Good to 1e-4."""
    return estimate(A, b, "rcc1", infeasible, solver)


def chebyshev_center(A: ArrayLike, b: ArrayLike, *, infeasible: Infeasible = "raise") -> FloatArray:
    """The point with the least worst-case error over F (Definition 1). Exponential in d."""
    return estimate(A, b, "chebyshev_center", infeasible)
