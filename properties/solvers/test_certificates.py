"""Our solvers against their certificates, as a caller would check them: on the raw A and b."""

from fractions import Fraction
from typing import Any

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Relations, attacks, claim, control
from vflproofs.algebra import condition, rank, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.geometry import chebyshev, newton, relaxation
from vflproofs.geometry.accuracy import accuracy
from vflproofs.geometry.chebyshev import vertices
from vflproofs.geometry.solution import Method, Solution
from vflproofs.geometry.system import System
from vflproofs.paper import OURS
from vflproofs.properties.helpers.feasibility import (
    certified,
    feasible,
    intervals_of,
    outward,
    rcc1_error,
    relaxed_point,
)
from vflproofs.properties.helpers.spoiled import altered, scaled, shrunk
from vflproofs.strategies import systems
from vflproofs.strategies.extras import pushed


@claim("solver.rcc2", place=OURS, cases=systems(inverted=False))
@control("a point a little nearer to the center", certified=altered(x=shrunk))
@control("a y that is 1% short", certified=scaled("y", 0.99))
@control("a radius that is 1% short", certified=altered(radius=lambda radius: 0.99 * radius))
def rcc2(A: FloatArray, X: FloatArray) -> Relations:
    r"""RCC2 meets its optimality conditions.

    Every true record is solved, with $\hat{x} = \operatorname{clip}(\frac{1}{2} + A^{\top} y)$ and
    $A \hat{x} = b$. The radius is $r_2$, and reaches the true record.
    """
    found = certified(A, X @ A.T, "rcc2")
    x, d = found.x, A.shape[1]
    yield from _projects(A, found, 0.5)
    yield from _explains(A, X, found, accuracy(A, X).residual)
    yield Equal("the attack = the certified point", attacks.rcc2(A, X @ A.T), x, exact=True)
    yield from _encloses(X, found, (x * (1 - x)).sum(axis=1), d)


@claim("solver.infeasible", place=OURS, cases=systems(pushed, max_records=16, inverted=False))
@control("a proof with its sign reversed", certified=scaled("w", -1))
@control(
    "every record counted as feasible",
    certified=lambda A, b, method: certified(A, b, method, infeasible="nearest"),
)
def infeasible(A: FloatArray, X: FloatArray, push: FloatArray) -> Relations:
    r"""A record is either explained or proved infeasible.

    For noisy $b$, either the answer has $A \hat{x} = b$, or
    $w^{\top} b > \sum_i \max(0, (A^{\top} w)_i)$, which no $x$ in the box allows. The proof is
    checked in exact fractions.
    """
    b = X @ A.T + push
    found, exactly = certified(A, b, "rcc2"), np.frompyfunc(Fraction, 1, 1)
    out = found.status == "infeasible"
    w = exactly(found.certificate["w"][out])
    proved = (w * exactly(b[out])).sum(axis=1) > np.maximum(w @ exactly(A), 0).sum(axis=1)
    yield Equal("w·b exceeds every w·A x", proved, True, exact=True)
    what = "A x = b, if solved"
    yield Equal(what, found.x[~out] @ A.T, b[~out], unit=_norm(A), accuracy=_miss(A))


@claim("solver.nearest", place=OURS, cases=systems(pushed, max_records=16, inverted=False))
@control("a point a little nearer to the center", certified=altered(x=shrunk))
@control(
    "the residual on orthonormal rows",
    certified=lambda A, b, method, infeasible: _with_residual_of(A, b, method),
)
def nearest(A: FloatArray, X: FloatArray, push: FloatArray) -> Relations:
    r"""CLS, and RCC2 on the nearest record, have the least residual.

    For noisy $b$, no $x$ in the box has a greater $w^{\top} A x$ than $\hat{x}$ has, where
    $w = b - A \hat{x}$. Among such points, CLS is the nearest to 0 and RCC2 to $\frac{1}{2}$.
    """
    b, scale = X @ A.T + push, _norm(A)
    centers: dict[Method, float] = {"cls": 0.0, "rcc2": 0.5}
    for method, center in centers.items():
        found = certified(A, b, method, infeasible="nearest")
        x, w = found.x, found.certificate["w"]
        yield from _projects(A, found, center)
        size = scale + np.abs(b).max()
        yield Equal("w = b - A x", w, b - x @ A.T, unit=size, accuracy=_miss(A))
        yield AtMost(
            "the greatest w·A z over the box ≤ w·A x",
            np.maximum(w @ A, 0).sum(axis=1),
            (w @ A * x).sum(axis=1),
            unit=scale * size,
            accuracy=np.abs(w).sum(axis=1) * _miss(A),
        )


@claim("solver.rcc1", place=OURS, cases=systems(max_records=4, inverted=False), pins=["rcc1"])
@control("a screen that passes every record", rcc1=attacks.rcc2)
@control("a radius that is 1% short", certified=altered(radius=lambda radius: 0.99 * radius))
@control("a Σ that is 1% short", certified=scaled("Sigma", 0.99))
@control("multipliers that are 1% short", certified=scaled("alpha", 0.99))
def rcc1(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""RCC1 closes its duality gap.

    $\Sigma \succeq 0$ has $A \Sigma = 0$ and $\Sigma_{ii} \le \hat{x}_i (1 - \hat{x}_i)$, the
    weights have $\sum \alpha_i a_i a_i^{\top} \succeq I$, and the dual's value is within
    $10^{-8}$ of $\operatorname{Tr} \Sigma$. A record that a screen settles gets the same point.
    """
    found, system, d = certified(A, X @ A.T, "rcc1"), System.of(A), A.shape[1]
    x, (Sigma, alpha, y) = found.x, (found.certificate[name] for name in ("Sigma", "alpha", "y"))
    residual = accuracy(A, X).residual
    yield from _explains(A, X, found, residual + relaxation.residual(system))
    yield from relaxed_point(A, x, Sigma)
    used, cutoff = np.linalg.diagonal(Sigma), max(1e-10, system.tol)  # of the rank, within a face

    free, rows = np.isfinite(alpha), np.linalg.svd(A)[2][: rank(A)]
    ends = intervals_of(A, X)
    width, error = np.diff(ends.x, axis=1)[:, 0], outward(A, ends.certificate["y"]).sum(axis=1)
    yield Equal("the interval of a fixed feature = a point", width * ~free, 0, accuracy=error)
    alpha, g = np.where(free, alpha, 0), y @ A * free
    yield AtMost("0 ≤ α", 0, alpha, exact=True)
    least = []
    for weights, kept in zip(alpha, free, strict=True):
        _, s, Vt = np.linalg.svd(rows[:, kept])
        N = Vt[(s > cutoff).sum() :].T
        least.append(np.linalg.eigvalsh(N.T * weights[kept] @ N).min(initial=1))
    yield AtMost("I ≤ Σ α a aᵀ", 1, least, condition=1 + alpha.max(axis=1))
    z = np.divide(alpha + g, 2 * alpha, out=1.0 * (g > 0), where=alpha > 0).clip(0, 1)
    dual, primal = (alpha * z * (1 - z) + g * (z - x)).sum(axis=1), used.sum(axis=1)
    hard = _cancelling(A, y) + alpha.max(axis=1)
    yield AtMost("the dual's value ≤ Tr Σ", dual, primal, condition=hard, accuracy=relaxation.GAP)
    yield from _encloses(X, found, primal, d)
    error = relaxation.GAP**0.5 + rcc1_error(impl)
    yield Equal("the attack = the certified point", impl.rcc1(A, X @ A.T), x, accuracy=error)


@claim("solver.chebyshev", place=OURS, cases=systems(max_features=8, max_records=8))
@control("a point a little nearer to the center", certified=altered(x=shrunk))
@control("a radius that is 1% short", certified=altered(radius=lambda radius: 0.99 * radius))
@control("a vertex left out", vertices=lambda *given: vertices(*given)[:-1])
def exact_center(A: FloatArray, X: FloatArray) -> Relations:
    r"""No ball around the feasible set is smaller than the Chebyshev center's.

    The center is a weighted mean of feasible points whose variance is $r^2$, and that ball holds
    every vertex. The vertices span the intervals that the simplex method finds.
    """
    found, system = certified(A, X @ A.T, "chebyshev_center"), System.of(A)
    support, weights = found.certificate["support"], found.certificate["weights"]
    residual = 2 * accuracy(A, X).residual
    yield from feasible(A, X[:, None], support, residual)
    yield Equal("the weights' sizes sum to 1", np.abs(weights).sum(axis=1), 1)
    yield Equal("the center = the weighted mean", found.x, (weights[:, None] @ support)[:, 0])
    variance = (weights * squared(support - found.x[:, None])).sum(axis=1)
    yield from _encloses(X, found, variance, A.shape[1])
    inside, ends = attacks.rcc2(A, X @ A.T), intervals_of(A, X)
    # An interval also holds the F of each b that differs by rounding, which can have more vertices.
    points, loose = (
        [vertices(system.Q, x, tol) for x in inside] for tol in (system.aim, 10 * system.tol)
    )
    signs, error = np.array([[-1], [1]]), outward(A, ends.certificate["y"])
    least, most = ([(signs[:, None] * z).max(axis=1) for z in each] for each in (points, loose))
    yield AtMost("the vertices' range ≤ the intervals", least, signs * ends.x, accuracy=error)
    yield AtMost("the intervals ≤ that range, with b rounded", signs * ends.x, most, accuracy=error)
    far = [squared(each - center).max() for each, center in zip(points, found.x, strict=True)]
    yield AtMost("the furthest vertex ≤ the variance", far, variance, accuracy=chebyshev.GAP)


@claim("solver.intervals", place=OURS, cases=systems(max_records=16, inverted=False))
@control("intervals that are 0.1% narrower", certified=altered(x=shrunk))
@control("the whole box", certified=altered(x=lambda ends: 0 * ends + [[0], [1]]))
def feature_intervals(A: FloatArray, X: FloatArray) -> Relations:
    r"""The intervals hold the true record, and each end has its proof.

    For any $y$ and $s = \pm 1$, feasible points have
    $s x_i \le y^{\top} b + \sum_j \max(0, (s e_i - A^{\top} y)_j)$. Each end is that bound, rounded
    outward, or the end of the box.
    """
    b = X @ A.T
    found, signs = certified(A, b, "feature_intervals"), np.array([[-1.0], [1.0]])
    y = found.certificate["y"]
    yield Equal("the record = itself clamped to the intervals", X, X.clip(*found.x.swapaxes(0, 1)))
    costs = signs[..., None] * np.eye(A.shape[1]) - y @ A
    bound = (y * b[:, None, None]).sum(axis=3) + np.maximum(costs, 0).sum(axis=3)
    bound = np.minimum(bound, signs > 0)
    ends, hard = signs * found.x, _cancelling(A, y)
    yield AtMost("the bound from y ≤ the end", bound, ends, condition=hard)
    yield AtMost("the end ≤ that bound", ends, bound, condition=hard, accuracy=outward(A, y))


def _projects(A: FloatArray, found: Solution, center: float) -> Relations:
    y = found.certificate["y"]
    error = newton.DRIFT * len(A) * _cancelling(A, y)[:, None]
    yield Equal("x = clip(center + Aᵀy)", found.x, (center + y @ A).clip(0, 1), accuracy=error)


def _explains(A: FloatArray, X: FloatArray, found: Solution, residual: float) -> Relations:
    solved = found.status == "solved"
    yield Equal("a true record is feasible", solved, True, exact=True)
    if solved.all():
        yield Equal("x = itself clamped to the box", found.x, found.x.clip(0, 1), exact=True)
        offset = (found.x - X) @ row_projector(A)
        what = "its offset from the solutions = 0"
        yield Equal(what, offset, 0, condition=condition(A), accuracy=residual)


def _encloses(X: FloatArray, found: Solution, value: FloatArray, d: int) -> Relations:
    square = found.radius**2
    yield AtMost("‖record - x‖² ≤ radius²", squared(X - found.x), square, unit=d)
    yield AtMost("the objective ≤ radius²", value, square, unit=d)
    yield AtMost("radius² - gap ≤ the objective", square - found.gap, value, unit=d)


def _with_residual_of(A: FloatArray, b: FloatArray, method: Any) -> Solution:
    system = System(A, b)
    found = certified(system.Q, system.c, method, infeasible="nearest")
    arrays = {"w": b - found.x @ A.T, "y": found.certificate["y"] @ system.T.T / system.scale}
    return found._replace(certificate=arrays)


def _norm(A: FloatArray) -> float:
    return float(np.linalg.norm(A, 2)) or 1.0


def _cancelling(A: FloatArray, y: FloatArray) -> FloatArray:
    """How much larger than 1 the terms of Aᵀy are."""
    return np.asarray(1 + _norm(A) * np.abs(y).sum(axis=-1))


def _miss(A: FloatArray) -> float:
    """How far A x may be from a b that counts as feasible."""
    system = System.of(A)
    return system.scale * float(len(A) ** 0.5 * (system.slack.max(initial=0.0) + system.tol))
