"""Estimates of x in [0, 1]^d from A x = b (Sections IV, V and VIII).

A is (m, d). b is (m,) or (n, m), and the estimate is (d,) or (n, d). F is the feasible set: the
solutions inside the box. Where a record has none, `infeasible` decides: "raise" InfeasibleError,
return "nan", or attack the "nearest" b that is possible. `solver` names a cvxpy solver for the
paper's own formulation. An answer that fails its certificate raises UnsolvedError.
"""

from collections.abc import Callable
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from vflproofs import solver_log
from vflproofs.arrays import FloatArray, Seed
from vflproofs.errors import InfeasibleError, UnsolvedError, name_rows
from vflproofs.geometry import chebyshev, programs, relaxation
from vflproofs.geometry.projection import project
from vflproofs.geometry.system import INFEASIBLE, SOLVED, System

Infeasible = Literal["raise", "nan", "nearest"]


def zero(A: ArrayLike, b: ArrayLike) -> FloatArray:
    """0 for every feature."""
    system = System(A, b)
    return system.shaped(np.zeros((len(system.b), system.d)))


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
    solver = programs.solver_name(solver)
    return _within_box(System(A, b), "nearest", solver, programs.cls, center=0.0)


def rcc2(
    A: ArrayLike, b: ArrayLike, *, solver: str | None = None, infeasible: Infeasible = "raise"
) -> FloatArray:
    """The relaxed Chebyshev center of Proposition 3: the point of F nearest to the box's center."""
    solver = programs.solver_name(solver)
    return _within_box(System(A, b), infeasible, solver, programs.rcc2)


def rcc1(
    A: ArrayLike, b: ArrayLike, *, solver: str | None = None, infeasible: Infeasible = "raise"
) -> FloatArray:
    """The relaxed Chebyshev center of Proposition 2, from a semidefinite program. Good to 1e-4."""
    solver = programs.solver_name(solver, "SDP")
    system = System(A, b)

    def relax(x: FloatArray) -> FloatArray | float:
        found = relaxation.relax(system.Q, x, system.tol)
        return found.x if found.gap <= relaxation.GAP else np.nan

    return _within_box(system, infeasible, solver, programs.rcc1, refine=relax)


def chebyshev_center(A: ArrayLike, b: ArrayLike, *, infeasible: Infeasible = "raise") -> FloatArray:
    """The point with the least worst-case error over F (Definition 1). Exponential in d."""
    system = System(A, b)
    chebyshev.check_size(system.rank, system.d)

    def enclose(x: FloatArray) -> FloatArray | float:
        center, gap = chebyshev.smallest_ball(chebyshev.vertices(system.Q, x, system.tol))
        return center if gap <= chebyshev.GAP else np.nan

    return _within_box(system, infeasible, refine=enclose)


def _within_box(
    system: System,
    infeasible: Infeasible,
    solver: str | None = None,
    program: Callable[[System, FloatArray, str], FloatArray] | None = None,
    refine: Callable[[FloatArray], FloatArray | float] | None = None,
    center: float = 0.5,
) -> FloatArray:
    """Projects `center` on F, which settles feasibility. Then `program` solves afresh with the
    solver, or `refine` goes on from each projection. Either marks a failure with NaN."""
    if infeasible not in get_args(Infeasible):
        raise ValueError(f'infeasible must be "raise", "nan" or "nearest", not {infeasible!r}.')
    x, _, c, status = project(system, center, nearest=infeasible == "nearest")
    possible = status != INFEASIBLE
    if infeasible == "raise" and not possible.all():
        rows = np.flatnonzero(~possible)
        raise InfeasibleError(
            f"No x in [0, 1]^{system.d} explains {name_rows(rows, len(x))}. The scores may be "
            'noisy, or the features not scaled to [0, 1]. Pass infeasible="nearest" to use the '
            'closest record that is possible, or infeasible="nan" to mark these rows.',
            rows,
        )
    x[status != SOLVED] = np.nan
    if system.rank < system.d:  # otherwise F is one point, and the projection has found it
        if solver and program:
            x[possible] = program(system, c[possible], solver)
        else:
            solver_log.note(solver_log.BUILT_IN)
            if refine:
                for i in np.flatnonzero(status == SOLVED):
                    x[i] = refine(x[i])
    if (rows := np.flatnonzero(possible & np.isnan(x[:, 0]))).size:
        name = solver or solver_log.BUILT_IN
        remedy = "Leave out solver= for the built-in one" if solver else "Attack the other rows"
        raise UnsolvedError(
            f"The {name} solver's answer fails its certificate for {name_rows(rows, len(x))}. That "
            f"happens near the edge of what A x can reach. {remedy}; this error's .rows has them.",
            rows,
            name,
        )
    return system.shaped(x)
