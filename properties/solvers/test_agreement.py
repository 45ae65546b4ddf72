"""Our solvers against another one, wherever that one's answer passes a certificate too."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from vflproofs import Equal, Implementation, Relations, attacks, claim, control
from vflproofs.algebra import rank, squared
from vflproofs.arrays import FloatArray
from vflproofs.errors import UnsolvedError
from vflproofs.geometry import programs, relaxation
from vflproofs.geometry.accuracy import accuracy
from vflproofs.geometry.system import System
from vflproofs.paper import OURS
from vflproofs.properties.helpers.by_hand import corners
from vflproofs.properties.helpers.feasibility import certified, outward
from vflproofs.properties.helpers.spoiled import altered, shrunk
from vflproofs.strategies import systems
from vflproofs.strategies.extras import pushed

agreement = partial(claim, place=OURS, reference=programs.REFERENCE, program="QP")


@agreement("solver.rcc2_agrees", cases=systems(max_records=4))
@control("RCC1 for RCC2", rcc2=attacks.rcc1)
def rcc2_agrees(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""RCC2 is what another solver finds.

    Proposition 3's program in $u$, through cvxpy, gives the same point.
    """
    theirs, error = (
        attacks.rcc2(A, X @ A.T, solver=impl.solver),
        2 * accuracy(A, X, impl.outside).point,
    )
    yield Equal("our RCC2 = theirs", impl.rcc2(A, X @ A.T), theirs, accuracy=error)


noisy = systems(pushed, max_records=2)
# Noise puts the answer on the boundary, and there a weak direction hardly moves the objective.
noisy = noisy._replace(optional=(*noisy.optional, "ill-conditioned"))


@agreement("solver.cls_agrees", cases=noisy)
@control("clamped LS for CLS", cls=attacks.clamped_ls)
def cls_agrees(A: FloatArray, X: FloatArray, push: FloatArray, impl: Implementation) -> Relations:
    r"""CLS has the residual that another solver finds.

    The minimizers of $\|A x - b\|$ over the box may differ, but $A x$ is the same for all.
    """
    b, system = X @ A.T + push, System.of(A)
    ours, theirs = impl.cls(A, b) @ A.T, attacks.cls(A, b, solver=impl.solver) @ A.T
    error = system.scale * programs.qp_gap(system) ** 0.5
    yield Equal("our A x = theirs", ours, theirs, unit=system.scale, accuracy=error)


@agreement("solver.rcc1_agrees", cases=systems(max_features=12, max_records=2), program="SDP")
@control("RCC2 for RCC1", rcc1=attacks.rcc2)
def rcc1_agrees(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""RCC1 is what another solver finds.

    Proposition 2's primal in $u$ and $\Delta$, through cvxpy, gives the same point.
    """
    theirs = attacks.rcc1(A, X @ A.T, solver=impl.solver)
    error = programs.SDP_GAP**0.5 + relaxation.GAP**0.5 + accuracy(A, X, impl.outside).point
    yield Equal("our RCC1 = theirs", impl.rcc1(A, X @ A.T), theirs, accuracy=error)


@agreement("solver.chebyshev_agrees", cases=systems(max_features=6, max_records=2))
@control("RCC1 for the Chebyshev center", chebyshev_center=attacks.rcc1)
def chebyshev_agrees(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""The Chebyshev center is what another solver finds.

    It is the center of the smallest ball around the vertices of $\mathcal{S}_F$, which are listed
    afresh.
    """
    rows, within = np.linalg.svd(A)[2][: rank(A)], System.of(A).aim
    inside = attacks.rcc2(A, X @ A.T)  # so that both solve for one b
    theirs = _each(inside, impl.solver, lambda x: _center(corners(rows, x, within), impl.solver))
    error = 2 * accuracy(A, X, impl.outside).point
    yield Equal("our center = theirs", impl.chebyshev_center(A, X @ A.T), theirs, accuracy=error)


@agreement("solver.intervals_agree", cases=systems(max_records=2))
@control("intervals that are 0.1% narrower", certified=altered(x=shrunk))
@control("the whole box", certified=altered(x=lambda ends: 0 * ends + [[0], [1]]))
def intervals_agree(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""The intervals are what another solver finds.

    The first feature's least and greatest value over $\mathcal{S}_F$ are two linear programs.
    """
    system, ours = System.of(A), certified(A, X @ A.T, "feature_intervals")
    theirs = _each(X, impl.solver, lambda x: _ends(system.Q, x, impl.solver))
    y = ours.certificate["y"][:, :, 0]
    error = 10 * programs.RESIDUAL * (1 + np.abs(y @ A).sum(axis=2)) + outward(A, y)
    yield Equal("our ends = theirs", ours.x[..., 0], theirs, accuracy=error)


def _each(X: FloatArray, solver: Any, answer: Callable[[FloatArray], Any]) -> FloatArray:
    found = [answer(x) for x in X]
    if rows := [i for i, each in enumerate(found) if each is None]:
        raise UnsolvedError(f"The answer of {solver} fails its certificate.", rows, solver)
    return np.array(found)


def _center(points: FloatArray, solver: Any) -> FloatArray | None:
    import cvxpy as cp

    # Solvers stumble on a tiny ball and on points that nearly repeat.
    size = float(np.abs(points - points[0]).max()) or 1.0
    scaled = (points - points[0]) / size
    kept = np.unique(scaled.round(9), axis=0, return_index=True)[1]
    center, t = cp.Variable(points.shape[1]), cp.Variable()
    inside = squared(scaled[kept]) - 2 * scaled[kept] @ center <= t  # radius² = ‖center‖² + t
    problem = cp.Problem(cp.Minimize(cp.sum_squares(center) + t), [inside])
    for _ in programs.attempts(problem, solver):
        # No ball is smaller than the points' variance under any weights.
        weights = inside.dual_value.clip(0) / max(inside.dual_value.clip(0).sum(), 1e-300)
        variance = weights @ squared(points[kept] - weights @ points[kept])
        found = points[0] + size * center.value
        if squared(points - found).max() - variance <= programs.RESIDUAL:
            return np.asarray(found)
    return None


def _ends(Q: FloatArray, x: FloatArray, solver: Any) -> list[float] | None:
    import cvxpy as cp

    z, goal, last = cp.Variable(len(x)), cp.Parameter(len(x)), cp.Parameter(len(x))
    Q = Q if len(Q) else np.zeros((1, len(x)))
    same = Q @ z == Q @ x

    @cache
    def program(step: float) -> Any:
        """A first-order solver may stall on the linear one. Proximal steps end at its solution."""
        pull = (last @ z - cp.sum_squares(z) / 2) / step if step < np.inf else 0
        return cp.Problem(cp.Maximize(goal @ z + pull), [same, z >= 0, z <= 1])

    def end(sign: int) -> float | None:
        goal.value, last.value = sign * np.eye(len(x))[0], x
        for problem in map(program, (np.inf, 50, 50, 1, 1, 1)):
            for _ in programs.attempts(problem, solver):
                point, cost = z.value.clip(0, 1), goal.value - same.dual_value @ Q
                gap = np.maximum(cost, 0).sum() - cost @ x - goal.value @ (point - x)
                if max(gap / 10, np.linalg.norm(Q @ (point - x))) <= programs.RESIDUAL:
                    return float(point[0])
                last.value = point
        return None

    ends = [found for sign in (-1, 1) if (found := end(sign)) is not None]
    return ends if len(ends) == 2 else None
