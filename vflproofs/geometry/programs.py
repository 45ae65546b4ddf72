"""The paper's own formulations, in cvxpy: the independent reference for the built-in solvers.

Each takes orthonormal rows, because on raw rows solvers call wrong points optimal. Each answer is
judged by its residual and duality gap, never by the solver's status. A record that fails comes back
as NaN.
"""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from typing import Any, Literal

import numpy as np

from vflproofs import solver_log
from vflproofs.arrays import FloatArray
from vflproofs.errors import InputError
from vflproofs.geometry import interior
from vflproofs.geometry.newton import newton
from vflproofs.geometry.system import System

Kind = Literal["QP", "SDP"]
SDP_GAP = 1e-7  # the greatest duality gap accepted for RCC1
RESIDUAL = 1e-8  # the greatest residual accepted, on orthonormal rows

# One accuracy, in each solver's words.
OPTIONS: dict[str, Callable[[float], dict[str, Any]]] = {
    "CLARABEL": lambda e: {"tol_gap_abs": e, "tol_gap_rel": e, "tol_feas": e, "max_threads": 1},
    "SCS": lambda e: {"eps_abs": e, "eps_rel": e, "max_iters": 20_000},
    "CVXOPT": lambda e: {"abstol": e, "reltol": e, "feastol": e, "kktsolver": "robust"},
    "OSQP": lambda e: {"eps_abs": e, "eps_rel": e, "max_iter": 50_000},
    "HIGHS": lambda e: {
        "qp_regularization_value": 0.0,
        "qp_iteration_limit": 10_000,
        "user_bound_scale": round(-np.log2(e)) - 24,  # unscaled, it overlooks bounds below 1e-4
    },
}
# Asked for too much, a solver may break down and return nothing. Then it is asked for less.
ACCURACIES = (1e-11, 1e-9, 1e-8)
QP_ONLY = ("OSQP", "HIGHS")
REFERENCE = "CLARABEL"  # for a claim that needs another solver when none is asked for


def solver_name(solver: str | None, kind: Kind = "QP") -> str | None:
    """cvxpy's name for a solver that is installed and can take this program; None for ours."""
    if solver is None or str(solver).lower() == solver_log.BUILT_IN:
        return None
    name = str(solver).upper()
    if name not in OPTIONS:
        raise InputError(f"Unknown solver {solver!r}. Choose one of {', '.join(OPTIONS)}.")
    if kind == "SDP" and name in QP_ONLY:
        able = ", ".join(other for other in OPTIONS if other not in QP_ONLY)
        raise InputError(f"{name} cannot express a semidefinite program. Choose one of {able}.")
    from cvxpy.reductions.solvers.defines import INSTALLED_SOLVERS

    if name not in INSTALLED_SOLVERS:
        package = {"HIGHS": "highspy"}.get(name, name.lower())
        raise InputError(f"The solver {name} is not installed. Run: pip install {package}")
    return name


def qp_gap(system: System) -> float:
    """The greatest gap accepted for RCC2 and CLS: 1e-8, or more if b's rounding needs it."""
    return max(1e-8, 100 * system.tol)


def cls(system: System, c: FloatArray, solver: str) -> FloatArray:
    """min ‖A x - b‖² over the box. Every minimizer has Q x = c, which is the certificate."""
    import cvxpy as cp

    if not system.rank:
        return np.zeros((len(c), system.d))
    x, weight, target = cp.Variable(system.d), cp.Parameter(system.rank), cp.Parameter(system.rank)
    residual = cp.multiply(weight, system.Q @ x) - target
    problem = cp.Problem(cp.Minimize(cp.sum_squares(residual)), [x >= 0, x <= 1])

    def tries() -> Iterator[None]:
        yield from attempts(problem, solver, len(c))
        # A large residual drowns the part that x can change, so try without its constant too.
        image, size = cp.multiply(weight.value, system.Q @ x), max(1, np.abs(target.value).max())
        rest = (cp.sum_squares(image) - 2 * target.value @ image) / size**0.5
        yield from attempts(cp.Problem(cp.Minimize(rest), problem.constraints), solver)

    found = np.full((len(c), system.d), np.nan)
    for i, given in enumerate(system.c):
        # Where the residual can be zero, weighting the rows equally keeps the minimizers.
        weight.value = np.ones(system.rank) if np.array_equal(given, c[i]) else system.s
        target.value = weight.value * given
        for _ in tries():
            point = x.value.clip(0, 1)
            if ((system.Q @ point - c[i]) ** 2).sum() <= qp_gap(system):
                found[i] = point
                break
    return found


def rcc2(system: System, c: FloatArray, solver: str) -> FloatArray:
    """Proposition 3: max 1ᵀN u - ‖u‖² subject to 0 ≤ q + N u ≤ 1."""
    import cvxpy as cp

    Q, N = system.Q, system.N
    u, q = cp.Variable(N.shape[1]), cp.Parameter(system.d)
    # If b fixes a feature at a bound, rounding may leave no u at all. The residual checks those.
    free = np.abs(N).max(axis=1) > system.tol
    x = q[free] + N[free] @ u
    low, high = x >= 0, x <= 1
    problem = cp.Problem(cp.Maximize(N.sum(axis=0) @ u - cp.sum_squares(u)), [low, high])

    def answer(right: FloatArray) -> FloatArray | None:
        x = (q.value + N @ u.value).clip(0, 1)
        e = np.abs(Q @ x - right)
        # Any y bounds ‖x - h‖² from below, and x is within √gap of the optimum. At the edge of
        # what A x can reach the solver's own y may be huge, so ours is tried as well.
        own = Q @ (x - 0.5) - Q[:, free] @ (low.dual_value - high.dual_value) / 2
        y = np.vstack([own, newton(Q, right[None], 0.5, system.tol)[1]])
        z = (0.5 + y @ Q).clip(0, 1)
        dual = ((z - 0.5) ** 2).sum(axis=1) - 2 * (y * (z @ Q.T - right)).sum(axis=1)
        # The gap is for the b that x solves. `near` bounds how far that is from the given one.
        gap = (x - 0.5) @ (x - 0.5) - (dual - 4 * np.abs(y) @ (e + system.aim)).max()
        near = e.max(initial=0.0) <= max(RESIDUAL, system.tol)
        return x if near and gap <= qp_gap(system) else None

    return _each(problem, q, system, c, solver, answer)


def rcc1(system: System, c: FloatArray, solver: str) -> FloatArray:
    """Proposition 2's primal: max Tr Δ - ‖u‖² subject to Δ ⪰ u uᵀ and the d quadratic bounds."""
    import cvxpy as cp

    N, n = system.N, system.N.shape[1]
    block = cp.Variable((n + 1, n + 1), PSD=True)  # with a 1 in its corner, this says Δ ⪰ u uᵀ
    delta, u, q = block[:n, :n], block[:n, n], cp.Parameter(system.d)
    # A feature that the equations determine adds no bound, but its rounding could break one.
    free = np.flatnonzero(np.linalg.norm(N, axis=1) > system.tol)
    used = cp.sum(cp.multiply(N @ delta, N), axis=1) + cp.multiply(2 * q - 1, N @ u) + q**2
    fits = used[free] <= q[free]
    problem = cp.Problem(cp.Maximize(cp.trace(delta) - cp.sum_squares(u)), [fits, block[n, n] == 1])

    def answer(right: FloatArray) -> FloatArray | None:
        point, M = (q.value + N @ u.value).clip(0, 1), delta.value - np.outer(u.value, u.value)
        miss = np.abs(system.Q @ point - right).max(initial=0.0)
        proved = any(_gap(N, point, M, alpha) <= SDP_GAP for alpha in multipliers(point))
        return point if proved and miss <= RESIDUAL else None

    def multipliers(point: FloatArray) -> Iterator[FloatArray]:
        """Any α bounds r₁² from above. Where F is tiny, the solver's own are poor."""
        yield fits.dual_value @ np.eye(system.d)[free]
        yield np.ones(system.d)  # r₂² ≥ r₁²
        yield interior.solve(N, point[None])[2][0]

    return _each(problem, q, system, c, solver, answer)


def rcc1_dual(system: System, solver: str) -> FloatArray:
    """The α that minimizes gᵀQ⁻¹g + Σ α_i q_i (1 - q_i) subject to Q ⪰ I, as printed."""
    import cvxpy as cp

    N, n = system.N, system.N.shape[1]
    alpha, t = cp.Variable(system.d, nonneg=True), cp.Variable((1, 1))
    q = cp.Parameter(system.d)
    Q = N.T @ cp.diag(alpha) @ N
    g = cp.reshape(N.T @ cp.multiply(alpha, q - 0.5), (n, 1), order="F")
    schur, floor = cp.bmat([[Q, g], [g.T, t]]) >> 0, Q >> np.eye(n)
    objective = cp.Minimize(t[0, 0] + alpha @ cp.multiply(q, 1 - q))
    problem = cp.Problem(objective, [schur, floor])

    def answer(right: FloatArray) -> FloatArray | None:
        x = (q.value + N @ schur.dual_value[:n, n]).clip(0, 1)
        if _gap(N, x, floor.dual_value, alpha.value) > SDP_GAP:
            return None
        return np.asarray(alpha.value / min(1.0, np.linalg.eigvalsh(Q.value)[0]))

    return _each(problem, q, system, system.c, solver, answer)


def _gap(N: FloatArray, x: FloatArray, M: FloatArray, alpha: FloatArray) -> float:
    return float(interior.certify(N, x[None], M[None], alpha[None], RESIDUAL)[-1][0])


def _each(
    problem: Any,
    q: Any,
    system: System,
    c: FloatArray,
    solver: str,
    answer: Callable[[FloatArray], FloatArray | None],
) -> FloatArray:
    """Solves for each record's q = A⁺b, and keeps the answers that pass."""
    found = np.full((len(c), system.d), np.nan)
    for i, right in enumerate(c):
        q.value = right @ system.Q
        for _ in attempts(problem, solver, len(c)):
            if (passed := answer(right)) is not None:
                found[i] = passed
                break
    return found


def attempts(problem: Any, solver: str, uses: int = 1) -> Iterator[None]:
    """Pauses whenever the solver has left a finite point and multipliers, however it rates them.

    Compiling the problem with its parameters left open pays only if it has several `uses`.
    """
    import cvxpy as cp

    for accuracy in ACCURACIES:
        try:
            with warnings.catch_warnings(), redirect_stdout(io.StringIO()):  # OSQP chats
                warnings.simplefilter("ignore")  # "may be inaccurate": the certificate decides
                options = OPTIONS[solver](accuracy)
                problem.solve(solver=solver, warm_start=False, ignore_dpp=uses <= 3, **options)
        except (cp.SolverError, ArithmeticError):
            continue
        solver_log.note(problem.solver_stats.solver_name)
        values = [v.value for v in problem.variables()] + [
            c.dual_value for c in problem.constraints
        ]
        if all(value is not None and np.isfinite(value).all() for value in values):
            yield
