"""Results of our own about the paper's attacks."""

import numpy as np
from hypothesis import strategies as st

from vflproofs import (
    AtMost,
    Equal,
    Implementation,
    Relations,
    Sometimes,
    attacks,
    claim,
    control,
    require,
)
from vflproofs.algebra import mse, null_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.geometry import relaxation
from vflproofs.geometry.accuracy import accuracy
from vflproofs.geometry.solution import Method, Solution
from vflproofs.geometry.system import System
from vflproofs.paper import OURS
from vflproofs.properties.helpers.feasibility import Hull, certified, least_square
from vflproofs.properties.helpers.transformed import flipped
from vflproofs.strategies import systems
from vflproofs.strategies.draws import between, generators
from vflproofs.strategies.extras import Drawn
from vflproofs.strategies.families import ENUMERATED, WITH_LAW
from vflproofs.strategies.special import Regimes, family

CENTERS: tuple[Method, ...] = ("chebyshev_center", "rcc1", "rcc2")


def centers(A: FloatArray, b: FloatArray) -> list[Solution]:
    return [certified(A, b, name) for name in CENTERS]


@claim("new.radius_chain", place=OURS, cases=ENUMERATED)
@control("r₂ ≤ r₁", centers=lambda A, b: [centers(A, b)[i] for i in (0, 2, 1)])
def radius_chain(A: FloatArray, X: FloatArray) -> Relations:
    r"""RCC1's radius lies between the true one and RCC2's.

    $r \le r_1 \le r_2$. Since $\sum a_i a_i^{\top} = I$, summing RCC1's constraints bounds its
    objective by that of RCC2.
    """
    true, first, second = centers(A, X @ A.T)
    for what, low, high in (("r² ≤ r₁²", true, first), ("r₁² ≤ r₂²", first, second)):
        yield AtMost(
            what, least_square(low), high.radius**2, unit=A.shape[1], accuracy=relaxation.GAP
        )


CORNERS: Regimes = {
    "ε below 1/200": lambda case: case["epsilon"] < 0.005,
    "ε from 1/200": lambda case: case["epsilon"] >= 0.005,
}


def _corner(draw: st.DrawFn, aim: str) -> Drawn:
    low, high = (2e-4, 0.004) if aim == "ε below 1/200" else (0.005, 1)
    return {"epsilon": high * (low / high) ** between(draw, 0, 1)}


@claim("new.no_constant_factor", place=OURS, cases=family(CORNERS, _corner))
@control("the relaxations are tight", centers=lambda A, b: centers(A, b)[:1] * 3)
def no_constant_factor(epsilon: FloatArray) -> Relations:
    r"""Neither relaxed radius is within a constant factor of the true one.

    For $x_1 + x_2 = \epsilon \le 1$, $r^2 = \epsilon^2 / 2$ but
    $r_1^2 = r_2^2 = \epsilon (1 - \epsilon / 2)$. The ratio has no bound as $\epsilon \to 0$.
    """
    require(0 < epsilon <= 1, "0 < ε ≤ 1")
    true, *relaxed = centers(np.ones((1, 2)), epsilon[None, None])
    yield Equal("r² = ε² / 2", true.radius**2, epsilon**2 / 2, unit=epsilon, accuracy=true.gap)
    for each in relaxed:
        square = epsilon * (1 - epsilon / 2)
        yield Equal("r₁² and r₂² = ε (1 - ε/2)", each.radius**2, square, accuracy=each.gap)
    yield Sometimes("10 r < r₁", 10 * true.radius, relaxed[0].radius)


def diameter(r: FloatArray) -> FloatArray:
    return 2 * r


@claim("new.within_2r", place=OURS, cases=ENUMERATED)
@control("1.5 r for 2 r", diameter=lambda r: 1.5 * r)
def within_2r(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""Yet every feasible estimate is within a factor 2 of the best.

    Any point of $\mathcal{S}_F$, and so CLS, RCC1 and RCC2, has a worst error of at most $2 r$.
    Only the relaxed radii are loose, not the estimates.
    """
    hull, b = Hull(A, X), X @ A.T
    most = diameter(least_square(certified(A, b, "chebyshev_center")).clip(0) ** 0.5) ** 2
    for point in (X, attacks.cls(A, b), impl.rcc1(A, b), impl.rcc2(A, b)):
        what = "a feasible point's worst squared error ≤ (2 r)²"
        yield AtMost(what, hull.worst(point), most, unit=A.shape[1], accuracy=4 * hull.error)


def _in_a_face(draw: st.DrawFn, aim: str) -> Drawn:
    s, t = between(draw, 1, 4), between(draw, 2, 4)
    x = draw(generators).uniform(0.1, 0.9, 4) if aim == "inside the box" else np.zeros(4)
    return {"A": [[1, 1, 0, 0], [-s if aim == "s < 0" else s, 0, t, -1]], "X": [x]}


FACES: Regimes = {"s > 0": lambda c: c["A"][1, 0] > 0, "s < 0": lambda c: c["A"][1, 0] < 0}


@claim("new.dual_not_attained", place=OURS, cases=family(FACES, _in_a_face))
@control(
    "the same where the feasible set reaches inside the box",
    absent=True,
    cases=family({"inside the box": lambda case: case["X"].all()}, _in_a_face),
)
def dual_not_attained(A: FloatArray, X: FloatArray) -> Relations:
    r"""Proposition 2's dual can lack a minimizer.

    Take $x_1 + x_2 = 0$ and $s x_1 + t x_3 - x_4 = 0$, with $s \ne 0$ and $t > 1$. Then RCC1 is
    $(0, 0, 1/(2t), 1/2)$ and $r_1^2 = (1 + 1/t^2)/4$. A minimizer $\alpha$ would be 0 where a
    constraint is slack and have $(Q - I) M = 0$, which no $\alpha \ge 0$ does.
    """
    from scipy.optimize import nnls

    require(A.shape == (2, 4) and len(X) == 1, "two equations in four features, and one record")
    s, _, t, _ = A[1]
    require(np.array_equal(A, [[1, 1, 0, 0], [s, 0, t, -1]]) and s and t > 1, "such equations")
    found, N, root = certified(A, X @ A.T, "rcc1"), System.of(A).N, relaxation.GAP**0.5
    x, Sigma, rows = found.x[0], found.certificate["Sigma"][0], slice(0 if X.any() else None)
    yield Equal("RCC1 = the formula", x[rows], np.array([0, 0, 0.5 / t, 0.5])[rows], accuracy=root)
    square = found.radius[rows] ** 2
    yield Equal("r₁² = the formula", square, (1 + 1 / t**2) / 4, accuracy=found.gap[rows])
    M, slack = N.T @ Sigma @ N, x * (1 - x) - np.diag(Sigma)
    products = np.einsum("ia,ib->abi", N, Sigma @ N).reshape(-1, 4)  # Q M, for each unit α
    conditions = np.vstack([products, np.diag(slack)])
    alpha, miss = nnls(conditions, np.r_[M.ravel(), np.zeros(4)])
    what = "0 < the least distance of any α from those conditions"
    yield Sometimes(what, 0, miss, accuracy=root * (1 + alpha.sum()))


@claim("new.ls_vs_half_star", place=OURS, cases=WITH_LAW, rational=True)
@control("Half for Half*", half_star=attacks.half)
def ls_vs_half_star(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""The mean decides between LS and Half*.

    $d (\operatorname{MSE}(\hat{X}_{\mathrm{LS}}) - \operatorname{MSE}(\hat{X}_{\mathrm{half}^*}))$
    equals $𝟏^{\top} (I - A^{+} A) (\mu - \frac{1}{4} 𝟏)$, which can have either sign.
    """
    ls, half_star = (mse(X, p, attack(A, X @ A.T)) for attack in (impl.ls, impl.half_star))
    d, formula = A.shape[1], (null_projector(A) @ (p @ X - 0.25)).sum()
    yield Equal("d (MSE of LS - MSE of Half*) = 1ᵀP (μ - ¼)", d * (ls - half_star), formula, unit=d)
    yield Sometimes("the MSE of LS < that of Half*", ls, half_star)
    yield Sometimes("the MSE of Half* < that of LS", half_star, ls)


@claim("new.flip_gap_rcc2", place=OURS, cases=systems())
@control("CLS for RCC2", rcc2=attacks.cls)
def flip_gap_rcc2(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""The flip helps RCC2 on no record.

    It turns the estimate into $1 - \hat{X}_{\mathrm{RCC2}}$, and raises its squared error by at
    least $4 \|\hat{X}_{\mathrm{RCC2}} - \frac{1}{2} 𝟏\|^2$.
    """
    before, (_, point, square) = impl.rcc2(A, X @ A.T), accuracy(A, X, impl.outside)
    after = flipped(impl.rcc2, A, X, impl)
    yield Equal("RCC2 under the flip = 1 - RCC2", after, 1 - before, accuracy=2 * point)
    least, rise = 4 * squared(before - 0.5), squared(X - (1 - before)) - squared(X - before)
    what = "4 ‖RCC2 - ½‖² ≤ the rise in squared error"
    yield AtMost(what, least, rise, unit=A.shape[1], accuracy=2 * square)
