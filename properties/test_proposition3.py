"""Proposition 3: RCC2, from relaxing the objective."""

import numpy as np

from vflproofs import AtMost, Implementation, Relations, attacks, claim, control
from vflproofs.algebra import null_projector, pinv, squared
from vflproofs.arrays import FloatArray
from vflproofs.geometry.accuracy import accuracy, nearest_at_least
from vflproofs.geometry.chebyshev import vertices
from vflproofs.geometry.system import System
from vflproofs.properties.helpers.feasibility import feasible, leaning, unique_and_feasible
from vflproofs.strategies import systems


def objective(x: FloatArray) -> FloatArray:
    return np.asarray(x.sum(axis=1) - squared(x))


@claim(
    "prop3.relaxation",
    place="Proposition 3",
    cases=systems(max_features=8, max_records=16),
    program="QP",
)
@control("a radius without 1ᵀq - ‖q‖²", pinv=lambda A: 0 * A.T)
@control("the feasible point nearest to 0", rcc2=attacks.cls)
@control("RCC1 for RCC2", rcc2=attacks.rcc1)
def relaxation(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""No feasible point is further from RCC2 than the relaxed radius.

    For every $x \in \mathcal{S}_F$, $\|x - \hat{X}_{\mathrm{RCC2}}\|^2$ is at most
    $𝟏^{\top} q - \|q\|^2 + 𝟏^{\top} N u^* - \|u^*\|^2$, which is the maximum of
    $𝟏^{\top} x - \|x\|^2$ over $\mathcal{S}_F$.
    """
    b, system, d = X @ A.T, System.of(A), A.shape[1]
    estimate, q = impl.rcc2(A, b), b @ pinv(A).T
    Nu = estimate @ null_projector(A)
    square = objective(q) + objective(Nu)
    # A convex function is greatest at a vertex, so this is the worst case over all of F.
    corners = [vertices(system.Q, x, system.aim) for x in X]
    worst = [squared(z - center).max() for z, center in zip(corners, estimate, strict=True)]
    residual, _, error = accuracy(A, X, impl.outside)
    yield AtMost("worst squared error over F ≤ the radius", worst, square, unit=d, accuracy=error)
    # RCC2 is feasible, so the radius is a value of the objective; and no value is greater.
    yield from feasible(A, X, estimate, residual)
    most = d / 4 - nearest_at_least(A, X, 0.5)  # since 1ᵀx - ‖x‖² = d/4 - ‖x - ½‖²
    yield AtMost("a bound on 1ᵀx - ‖x‖² over F ≤ the radius", most, square, unit=d, accuracy=error)


@claim("prop3.unique_feasible", place="Proposition 3", cases=systems(), program="QP")
@control("clamped Half* for RCC2", rcc2=lambda A, b: attacks.half_star(A, b).clip(0, 1))
@control("a feasible point that depends on the features' order", rcc2=leaning)
def unique_feasible(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""RCC2 is unique and feasible.

    $\hat{X}_{\mathrm{RCC2}}$ lies in $\mathcal{S}_F$, and is the only maximizer: at any other
    feasible $x$ the objective is lower by at least $\|x - \hat{X}_{\mathrm{RCC2}}\|^2$.
    """
    residual, point, square = accuracy(A, X, impl.outside)
    best = impl.rcc2(A, X @ A.T)
    yield from unique_and_feasible(impl.rcc2, best, A, X, residual, point)
    fall = objective(best) - objective(X)
    what = "‖x - RCC2‖² ≤ the objective's fall from RCC2 to x"
    yield AtMost(what, squared(X - best), fall, unit=A.shape[1], accuracy=square)
