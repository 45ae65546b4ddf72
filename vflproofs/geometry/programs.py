"""The paper's own formulations, in cvxpy: the independent reference for the built-in solvers.

Each takes orthonormal rows, because on raw rows solvers call wrong points optimal. Each answer is
judged by a certificate built from that solver's own multipliers, never by its status. A record that
fails comes back as NaN.
"""

import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from vflproofs import solver_log
from vflproofs.arrays import FloatArray
from vflproofs.errors import InputError
from vflproofs.geometry import relaxation
from vflproofs.geometry.system import System

Kind = Literal["QP", "SDP"]
RESIDUAL = 1e-8  # the greatest residual accepted, on orthonormal rows

# One accuracy, in each solver's words, well beyond what the certificates ask.
OPTIONS: dict[str, dict[str, Any]] = {
    "CLARABEL": {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11, "max_threads": 1},
    "SCS": {"eps_abs": 1e-11, "eps_rel": 1e-11, "max_iters": 50_000},
    "CVXOPT": {"abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10, "refinement": 2},
    "OSQP": {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iter": 50_000},
    "HIGHS": {"qp_regularization_value": 0.0, "qp_iteration_limit": 10_000},
}
QP_ONLY = ("OSQP", "HIGHS")


def solver_name(solver: str, kind: Kind = "QP") -> str:
    """cvxpy's name for the solver, if it is installed and can take this kind of program."""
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
    """The greatest duality gap accepted for a quadratic program."""
    return max(1e-7, 100 * system.tol)


def cls(system: System, c: FloatArray, solver: str) -> FloatArray:
    """min ‖A x - b‖² over the box. Every minimizer has Q x = c, which is the certificate."""
    import cvxpy as cp

    if not system.rank:
        return np.zeros((len(c), system.d))
    x, weight, target = cp.Variable(system.d), cp.Parameter(system.rank), cp.Parameter(system.rank)
    residual = cp.multiply(weight, system.Q @ x) - target
    problem = cp.Problem(cp.Minimize(cp.sum_squares(residual)), [x >= 0, x <= 1])
    found = np.full((len(c), system.d), np.nan)
    for i, given in enumerate(system.c):
        # Where the residual can be zero, weighting the rows equally keeps the minimizers.
        weight.value = np.ones(system.rank) if np.array_equal(given, c[i]) else system.s
        target.value = weight.value * given
        if _solve(problem, solver):
            point = x.value.clip(0, 1)
            if np.abs(system.Q @ point - c[i]).max() <= qp_gap(system) ** 0.5 / 100:
                found[i] = point
    return found


def rcc2(system: System, c: FloatArray, solver: str) -> FloatArray:
    """Proposition 3: max 1ᵀN u - ‖u‖² subject to 0 ≤ q + N u ≤ 1."""
    import cvxpy as cp

    Q, N = system.Q, system.N
    u, q = cp.Variable(N.shape[1]), cp.Parameter(system.d)
    low, high = q + N @ u >= 0, q + N @ u <= 1
    problem = cp.Problem(cp.Maximize(N.sum(axis=0) @ u - cp.sum_squares(u)), [low, high])

    def answer(right: FloatArray) -> FloatArray | None:
        x = (q.value + N @ u.value).clip(0, 1)
        y = Q @ (x - 0.5 - (low.dual_value - high.dual_value) / 2)
        pull, e = 0.5 + y @ Q - x, np.abs(Q @ x - right)
        # For every z in F, (h - x)·(z - x) ≤ gap; at the optimum the gap is 0.
        gap = np.maximum(pull * (1 - x), -pull * x).sum() + np.abs(y) @ (e + system.tol)
        near = e.max(initial=0.0) <= max(RESIDUAL, system.tol)
        return x if near and gap <= qp_gap(system) else None

    return _each(problem, q, system, c, solver, answer)


def rcc1(system: System, c: FloatArray, solver: str) -> FloatArray:
    """Proposition 2's primal: max Tr Δ - ‖u‖² subject to Δ ⪰ u uᵀ and the d quadratic bounds."""
    import cvxpy as cp

    N, n = system.N, system.N.shape[1]
    # M = Δ - u uᵀ, which turns the objective linear and halves the size of the cone.
    u, M, q = cp.Variable(n), cp.Variable((n, n), PSD=True), cp.Parameter(system.d)
    x = q + N @ u
    fits = cp.sum(cp.multiply(N @ M, N), axis=1) + cp.square(x - 0.5) <= 0.25
    problem = cp.Problem(cp.Maximize(cp.trace(M)), [fits])

    def answer(right: FloatArray) -> FloatArray | None:
        point = x.value.clip(0, 1)
        # r₂² ≥ r₁² is the bound from α = 1. It serves where F is tiny and the multipliers explode.
        duals = (fits.dual_value, np.ones(system.d))
        gap = min(relaxation.certify(N, point, M.value, alpha).gap for alpha in duals)
        miss = np.abs(system.Q @ point - right).max(initial=0.0)
        return point if gap <= relaxation.GAP and miss <= RESIDUAL else None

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
        x = q.value + N @ schur.dual_value[:n, n]
        if relaxation.certify(N, x, floor.dual_value, alpha.value).gap > relaxation.GAP:
            return None
        return np.asarray(alpha.value / min(1.0, np.linalg.eigvalsh(Q.value)[0]))

    return _each(problem, q, system, system.c, solver, answer)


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
        if _solve(problem, solver) and (passed := answer(right)) is not None:
            found[i] = passed
    return found


def _solve(problem: Any, solver: str) -> bool:
    """Whether the solver left a finite point and multipliers, however it rates them."""
    import cvxpy as cp

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # "may be inaccurate": the certificate decides
            problem.solve(solver=solver, warm_start=False, **OPTIONS[solver])
    except (cp.SolverError, ArithmeticError):
        return False
    solver_log.note(problem.solver_stats.solver_name)
    values = [v.value for v in problem.variables()] + [c.dual_value for c in problem.constraints]
    return all(value is not None and np.isfinite(value).all() for value in values)
