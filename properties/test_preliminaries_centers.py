"""Section IV: the feasible set, its Chebyshev center, and the relaxation behind RCC1."""

from functools import cache

import numpy as np
from hypothesis import strategies as st

from vflproofs import (
    AtMost,
    Equal,
    Implementation,
    Relations,
    attacks,
    claim,
    control,
    exact,
    require,
)
from vflproofs.algebra import rank, squared
from vflproofs.arrays import FloatArray
from vflproofs.checking import Inputs
from vflproofs.geometry import programs
from vflproofs.geometry.accuracy import accuracy
from vflproofs.geometry.chebyshev import GAP
from vflproofs.geometry.system import System
from vflproofs.properties.helpers import figures
from vflproofs.properties.helpers.feasibility import Hull, certified, feasible, least_square
from vflproofs.properties.helpers.spoiled import altered
from vflproofs.strategies import systems
from vflproofs.strategies.draws import coin
from vflproofs.strategies.extras import Drawn, anywhere, points
from vflproofs.strategies.families import ENUMERATED

PLACE = "Section IV"


@claim(
    "prelim.cls_feasible", place=PLACE, cases=systems(max_records=16), program="QP", pins=["cls"]
)
@control("clamped LS for CLS", cls=attacks.clamped_ls)
def cls_feasible(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""The minimizers of CLS are the feasible set.

    The least $\|A x - b\|$ over the box is 0, which every point of $\mathcal{S}_F$ reaches. So a
    solver may return any of them, and nothing else.
    """
    residual = accuracy(A, X).residual
    if impl.outside:  # a general solver knows the squared residual only to its gap
        residual += programs.qp_gap(System.of(A)) ** 0.5
    if (
        impl.theirs
    ):  # on the raw A it stops once the gradient is small, and that is σ² times x's error
        s = np.linalg.svd(A, compute_uv=False)[: rank(A)]
        flatness = (s.max(initial=1.0) / s.min(initial=np.inf)) ** 2
        require(flatness <= 16, "an objective that is steep enough to place x")
        residual += impl.tolerance * flatness / 4
    return feasible(A, X, impl.cls(A, X @ A.T), residual)


@cache
def _box_center(d: int) -> FloatArray:
    return attacks.chebyshev_center(np.zeros((1, d)), [0])


def _mean_of_the_vertices(A: FloatArray, b: FloatArray) -> FloatArray:
    return np.array([each.mean(axis=0) for each in Hull(A, attacks.rcc2(A, b)).points])


@claim(
    "prelim.chebyshev",
    place="Definition 1",
    cases=systems(anywhere, max_features=8, max_records=3),
    figure=figures.feasible_sets,
    pins=["chebyshev_center"],
)
@control("the mean of the vertices", chebyshev_center=_mean_of_the_vertices)
def chebyshev(A: FloatArray, X: FloatArray, w: FloatArray, impl: Implementation) -> Relations:
    r"""The Chebyshev center is unique and feasible.

    It lies in $\mathcal{S}_F$, and the worst squared error of any other point $p$ exceeds $r^2$ by
    at least their squared distance. The center of the box is $\frac{1}{2} 𝟏$.
    """
    hull, center, d = Hull(A, X), impl.chebyshev_center(A, X @ A.T), A.shape[1]
    yield from feasible(A, X, center, 2 * accuracy(A, X, impl.outside).residual)
    for p in (X, attacks.rcc2(A, X @ A.T), center + w, center + w / 100, center - w / 100):
        what, distance = "r² + ‖p - center‖² ≤ the worst squared error of p", squared(p - center)
        yield AtMost(what, hull.worst(center) + distance, hull.worst(p), unit=d, accuracy=GAP)
    yield Equal("the center of the box = ½", _box_center(d), 0.5)


@claim("prelim.rcc1_radius", place=PLACE, cases=ENUMERATED)
@control("a relaxed radius that is 1% short", certified=altered(radius=lambda r: 0.99 * r))
def rcc1_radius(A: FloatArray, X: FloatArray) -> Relations:
    r"""RCC1's worst error lies between the true radius and the relaxed one.

    $r^2 \le \max \|x - \hat{X}_{\mathrm{RCC1}}\|^2 \le r_1^2$, where the maximum is over
    $\mathcal{S}_F$.
    """
    rcc1, center = certified(A, X @ A.T, "rcc1"), certified(A, X @ A.T, "chebyshev_center")
    least, r1 = least_square(center), rcc1.radius
    worst, d = Hull(A, X).worst(rcc1.x), A.shape[1]
    yield AtMost("r² ≤ the worst squared error of RCC1", least, worst, unit=d)
    yield AtMost("that error ≤ r₁²", worst, r1**2, unit=d)


def _bounds(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    """Each is a·x at some point of the box, which may be the first record."""
    ends = points(draw, 2, inputs["A"].shape[1], small) @ inputs["A"].T
    if coin(draw):
        ends[0] = (inputs["X"] @ inputs["A"].T)[0]
    return dict(zip(("lower", "upper"), np.sort(ends, axis=0), strict=True))


def quadratic(s: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """At s = aᵀx."""
    return s * s - (high + low) * s + high * low


@claim(
    "prelim.quadratic_form",
    place=PLACE,
    cases=systems(_bounds, anywhere, max_records=4, inverted=False),
    rational=True,
)
@control("-u l for u l", quadratic=lambda s, low, high: s * s - (high + low) * s - high * low)
def quadratic_form(
    A: FloatArray, X: FloatArray, lower: FloatArray, upper: FloatArray, w: FloatArray
) -> Relations:
    r"""Two linear bounds are one quadratic bound.

    For $l \le u$, $l \le a^{\top} x \le u$ holds just if
    $x^{\top} a a^{\top} x - (u + l) a^{\top} x + u l \le 0$. With any $\Delta \succeq x x^{\top}$
    for $x x^{\top}$, the quadratic bound still implies the linear ones.
    """
    require((lower <= upper).all(), "l ≤ u")
    # A sign has no tolerance, so it is decided on the exact values of these numbers.
    s, extra, low, high = map(exact.as_is, (X @ A.T, A @ w, lower, upper))
    between, form = (low <= s) & (s <= high), quadratic(s, low, high)
    yield Equal("the quadratic bound holds = the linear ones do", form <= 0, between, exact=True)
    relaxed = form + extra * extra <= 0  # Δ = x xᵀ + w wᵀ
    yield Equal("the relaxed bound holds alone = never", relaxed & ~between, False, exact=True)
