"""Runs a method on any number of records, block by block, and says what became of each."""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vflproofs import solver_log
from vflproofs.arrays import EPS, FloatArray, IntArray, as_given
from vflproofs.errors import InfeasibleError, UnsolvedError, name_rows
from vflproofs.geometry import cells, chebyshev, methods, programs
from vflproofs.geometry.newton import MANY, Center
from vflproofs.geometry.projection import Projection, project
from vflproofs.geometry.system import INFEASIBLE, SOLVED, UNSOLVED, System, blocks
from vflproofs.inexact import Inexact, error_of
from vflproofs.memory import own, remembered

Infeasible = Literal["raise", "nan", "nearest"]
Method = Literal["cls", "rcc1", "rcc2", "chebyshev_center", "feature_intervals"]


class Solution(NamedTuple):
    """Each array has a row per record, unless b was one record. docs/solvers.md has the details.

    x            the estimate, or the intervals as (lo, hi); NaN unless solved
    status       "solved", "infeasible" or "unsolved"
    radius       no feasible point is further from x, or from the intervals' midpoint
    gap          the method's exact squared radius is at most this much below radius²
    certificate  the arrays that prove it, by name
    """

    x: FloatArray
    status: NDArray[np.str_]
    radius: FloatArray
    gap: FloatArray
    certificate: dict[str, FloatArray]


def solve(
    A: ArrayLike,
    b: ArrayLike,
    method: Method = "rcc2",
    *,
    infeasible: Infeasible | None = None,
    error: ArrayLike = 0.0,
) -> Solution:
    """A built-in solver's answers, with each record's status, radius and certificate.

    A record that fails is marked, not raised. `infeasible` is "nan" by default, and "nearest" for
    cls, as in its definition. Radii and intervals hold every x with |A x - b| ≤ error.
    """
    if method not in get_args(Method):
        raise ValueError(f"method must be one of {', '.join(get_args(Method))}, not {method!r}.")
    if infeasible is None:
        infeasible = "nearest" if method == "cls" else "nan"
    system = System(A, b, error)
    if np.any(error):
        given = as_given(b, "b", "")
        allowed = error_of(b) + system.error.reshape(given.shape) * system.scale
        system = System(A, Inexact(given, allowed))
    answer, status = _solved(system, method, infeasible, None, full=True)
    found = {name: system.shaped(array) for name, array in answer.items()}
    words = np.array(["solved", "infeasible", "unsolved"])[status[0] if system.single else status]
    radius = np.sqrt(found.pop("square")) * (1 + 4 * EPS)  # rounded outward
    return Solution(found.pop("x"), words, radius, found.pop("gap"), found)


def feature_intervals(
    A: ArrayLike, b: ArrayLike, *, infeasible: Infeasible = "raise", error: ArrayLike = 0.0
) -> tuple[FloatArray, FloatArray]:
    """(lo, hi): the least and greatest value of each feature over the feasible set.

    Each is (d,) or (n, d). They are rounded outward, to hold every x whose A x rounds to b. With
    `error` they hold every x with |A x - b| ≤ error.
    """
    if np.any(error):
        system = System(A, b, error)
        lo, hi = cells.intervals(system, projected(system, 0.5, infeasible))
        return system.shaped(lo), system.shaped(hi)
    ends = estimate(A, b, "feature_intervals", infeasible)
    return ends[..., 0, :], ends[..., 1, :]


def estimate(
    A: ArrayLike, b: ArrayLike, method: Method, infeasible: Infeasible, solver: str | None = None
) -> FloatArray:
    """The answers alone. One that fails its certificate raises UnsolvedError."""
    system, solver = System(A, b), programs.solver_name(solver, "SDP" if method == "rcc1" else "QP")
    answer, status = _solved(system, method, infeasible, solver, full=False)
    _check_solved(status, solver)
    return system.shaped(answer["x"])


def projected(system: System, center: Center, infeasible: Infeasible) -> FloatArray:
    """The point of each record's cell that is nearest to the center, (n, d)."""
    _check_policy(infeasible)
    x, status = cells.project(system, center, infeasible == "nearest")
    if infeasible == "raise":
        _check_feasible(status, system.d)
    _check_solved(status, None)
    return np.where(status[:, None] == SOLVED, x, np.nan)


def _check_policy(infeasible: Infeasible) -> None:
    if infeasible not in get_args(Infeasible):
        raise ValueError(f'infeasible must be "raise", "nan" or "nearest", not {infeasible!r}.')


def _check_feasible(status: IntArray, d: int) -> None:
    if (lost := np.flatnonzero(status == INFEASIBLE)).size:
        raise InfeasibleError(
            f"No x in [0, 1]^{d} explains {name_rows(lost, len(status))}. The scores may be noisy, "
            'or the features not scaled to [0, 1]. Pass infeasible="nearest" to use the closest '
            'record that is possible, or infeasible="nan" to mark these rows.',
            lost,
        )


def _check_solved(status: IntArray, solver: str | None) -> None:
    if (rows := np.flatnonzero(status == UNSOLVED)).size:
        name = solver or solver_log.BUILT_IN
        remedy = "Leave out solver= for ours" if solver else "vflproofs.solve answers the others"
        raise UnsolvedError(
            f"The {name} solver's answer fails its certificate for {name_rows(rows, len(status))}. "
            f"That happens near the edge of what A x can reach. {remedy}. This error's .rows "
            "lists them all.",
            rows,
            name,
        )


def _solved(
    system: System, method: Method, infeasible: Infeasible, solver: str | None, full: bool
) -> tuple[methods.Answer, IntArray]:
    """Another solver is always asked anew, so that the log shows each case that it answered."""
    answer, status = (_run if solver else _remembered_run)(system, method, infeasible, solver, full)
    if system.rank < system.d and not solver:
        solver_log.note(solver_log.BUILT_IN)
    return {name: own(array) for name, array in answer.items()}, status


def _run(
    system: System, method: Method, infeasible: Infeasible, solver: str | None, full: bool
) -> tuple[methods.Answer, IntArray]:
    _check_policy(infeasible)
    (m, d), move = system.A.shape, infeasible == "nearest"
    if method == "chebyshev_center":
        chebyshev.check_size(system.rank, d)
    wide = {"rcc1": d * full, "chebyshev_center": d, "feature_intervals": m}.get(method, 0)
    answer: methods.Answer = {"w": np.empty((system.n, m))} if full else {}
    status, doomed = np.empty(system.n, dtype=np.intp), False
    for block in blocks(system.n, max(d, m * min(m, MANY), d * wide)):
        records = system.take(block)
        found = project(records, 0.0 if method == "cls" else 0.5, move)
        status[block] = found.status
        if doomed := doomed or (infeasible == "raise" and INFEASIBLE in found.status):
            continue  # only the list of such records is still wanted
        good = found.status == SOLVED
        rows = slice(None) if good.all() else good  # a slice copies nothing
        if solver and system.rank < d:  # otherwise F is one point, and the projection has found it
            part = {"x": getattr(programs, method)(records.take(rows), found.c[rows], solver)}
        else:
            start = Projection._make(array[rows] for array in found)
            part = getattr(methods, method)(records.take(rows).answered_by(start.x), start, full)
        failed = np.isnan(part["x"][..., 0]).any(axis=tuple(range(1, part["x"].ndim - 1)))
        status[block][rows] = np.where(failed, UNSOLVED, SOLVED)
        for name in part if full else ["x"]:
            if name not in answer:
                answer[name] = np.empty((system.n, *part[name].shape[1:]))
            answer[name][block][rows] = part[name]
            answer[name][block][status[block] != SOLVED] = np.nan
        if full:
            answer["w"][block] = found.w * system.scale
    if doomed:
        _check_feasible(status, d)
    return answer, status


_remembered_run = remembered(_run)
