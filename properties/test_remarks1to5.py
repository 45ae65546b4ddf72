"""Remarks 1 to 5: what leaves the attacker's equations, and its error, as they are."""

from collections.abc import Callable
from typing import Any

import numpy as np
from vflproofs.properties.helpers.feasibility import accuracy, feasible, nearest_at_least
from vflproofs.properties.helpers.symbols import proof
from vflproofs.properties.test_theorem2 import between

from vflproofs import attacks
from vflproofs.algebra import (
    Attack,
    condition,
    largest,
    mse,
    pinv,
    rank,
    row_projector,
    squared,
)
from vflproofs.arrays import FloatArray
from vflproofs.checking import AtMost, Equal, Relations, claim, control, require
from vflproofs.geometry import relaxation
from vflproofs.strategies import Distribution
from vflproofs.strategies.extras import mixed
from vflproofs.strategies.families import ENUMERATED, WITH_LAW, systems, without

FULL = "(R A)⁺R A = A⁺A, at full row rank"
PRODUCT = "(R A)⁺ = A⁺R⁻¹"
Mix = Callable[[FloatArray, FloatArray], FloatArray]


def mixing(A: FloatArray, R: FloatArray, RA: FloatArray) -> float:
    """The condition of R A beyond that of A. It is huge where rounding puts the rank in doubt."""
    require(rank(R) == len(R), "an invertible R")
    return max(condition(R), condition(RA) / condition(A))


@claim("rem1.equivalent", place="Remark 1", cases=systems(mixed), rational=True)
@control("a singular R", mix=lambda R, A: (R * (np.arange(len(R)) > 0)) @ A)
def equivalent(A: FloatArray, X: FloatArray, R: FloatArray, mix: Mix = np.matmul) -> Relations:
    r"""Mixing the equations keeps their solutions.

    For invertible $R$, $R A x = R b$ has the same solutions as $A x = b$: the same shortest one,
    and the same directions.
    """
    RA, b = mix(R, A), X @ A.T
    kappa, shortest = mixing(A, R, RA), attacks.ls(RA, mix(R, b.T).T)
    yield Equal("the shortest solution = that before", shortest, b @ pinv(A).T, condition=kappa)
    fixed = attacks.ls(RA, RA.T)
    yield Equal(
        "the directions that are fixed = those before", fixed, row_projector(A), condition=kappa
    )


@claim("rem2.nearest_to_half", place="Remark 2", cases=systems(), program="QP")
@control("the feasible point nearest to 0", attack=lambda A, b, solver: attacks.cls(A, b))
def nearest_to_half(
    A: FloatArray, X: FloatArray, solver: str | None = None, attack: Attack = attacks.rcc2
) -> Relations:
    r"""RCC2 is the feasible point nearest to the center of the box.

    $\hat{X}_{\mathrm{RCC2}}$ minimizes $\|x - \frac{1}{2} 𝟏\|$ over $\mathcal{S}_F$.
    """
    rcc2, (residual, _, square) = attack(A, X @ A.T, solver=solver), accuracy(A, X, solver)
    yield from feasible(A, X, rcc2, residual)
    what, least = "‖RCC2 - ½‖² ≤ a lower bound for all of F", nearest_at_least(A, X, 0.5)
    yield AtMost(what, squared(rcc2 - 0.5), least, unit=A.shape[1], accuracy=square)


@claim("rem3.projector_invariant", place="Remark 3", cases=systems(mixed, law=True), rational=True)
@control("mixing the features, A R", mix=lambda R, A: A @ np.tri(A.shape[1]))
@proof(FULL, "pinv(R*A, G*Ri) * R*A", "G*A", "invertible R", "full row rank")
def projector_invariant(
    A: FloatArray, X: FloatArray, p: FloatArray, R: FloatArray, mix: Mix = np.matmul
) -> Relations:
    r"""The errors of LS and Half* do not depend on how the equations are formed.

    For invertible $R$ and any rank, $(R A)^{+} R A = A^{+} A$. So both MSEs depend only on $W$ and
    the law of $X$.
    """
    RA, rows = mix(R, A), slice(None if rank(A) == len(A) else 0)
    kappa, after, before = mixing(A, R, RA), attacks.ls(RA, RA.T), row_projector(A)
    yield Equal("(R A)⁺R A = A⁺A", after, before, condition=kappa)
    yield Equal(FULL, after[rows], before[rows], condition=kappa)
    for attack in (attacks.ls, attacks.half_star):
        errors = (mse(X, p, attack(each, X @ each.T)) for each in (RA, A))
        yield Equal("MSE under R A = MSE under A", *errors, condition=kappa)


@claim(
    "rem3.pinv_product", place="Remark 3", cases=systems(mixed, rank="m", records=()), rational=True
)
@control("at any rank", cases=systems(mixed, records=()), needed=False)
@proof(PRODUCT, "pinv(R*A, G*Ri)", "G*Ri", "invertible R", "full row rank")
def pinv_product(A: FloatArray, R: FloatArray, needed: bool = True) -> Relations:
    r"""At full row rank, the pseudo-inverse of a product splits.

    If $R$ is invertible and $A$ has full row rank, then $(R A)^{+} = A^{+} R^{-1}$.
    """
    require(rank(A) == len(A) or not needed, "full row rank")
    kappa, inverse = mixing(A, R, R @ A), attacks.ls(R @ A, np.eye(len(A))).T
    unit = largest(pinv(A)) * largest(pinv(R))
    yield Equal(PRODUCT, inverse, pinv(A) @ pinv(R), unit=unit, condition=kappa)


@claim(
    "rem4.bounds_before_training",
    place="Remark 4",
    cases=without(WITH_LAW, "rank deficient", "duplicate rows", "zero row"),
)
@control("k equations for k - 1", equations=lambda k: k)
def bounds_before_training(
    A: FloatArray, X: FloatArray, p: FloatArray, equations: Callable[[int], int] = lambda k: k - 1
) -> Relations:
    r"""At full rank, Theorem 2's bounds can be known before training.

    If $A$ has full rank, then $\operatorname{nul}(A) = \max(d - k + 1, 0)$. So the bounds need only
    $k$ and the moments of $X$.
    """
    require(rank(A) == min(A.shape), "full rank")
    d, nullity = A.shape[1], max(A.shape[1] - equations(len(A) + 1), 0)
    for attack, z in ((attacks.ls, 0.0), (attacks.half_star, 0.5)):
        K = Distribution(X, p).moment(z)
        yield from between(mse(X, p, attack(A, X @ A.T)), K, nullity, nullity)
    missed = d - np.trace(attacks.ls(A, A.T))
    yield Equal("the dimensions that LS misses = max(d - k + 1, 0)", missed, nullity, unit=d)


@claim("rem5.no_gain_from_batch", place="Remark 5", cases=ENUMERATED)
@control("A ⊗ I for I ⊗ A", stack=lambda eye, A: np.kron(A, eye))
def no_gain_from_batch(A: FloatArray, X: FloatArray, stack: Any = np.kron) -> Relations:
    r"""Attacking several predictions at once gains nothing.

    On the stacked system $(I_n \otimes A) x = b$, LS, Half*, RCC1 and RCC2 return their answers for
    the single predictions, stacked.
    """
    require(len(X) <= 3, "three records at most")
    b, big = X @ A.T, stack(np.eye(len(X)), A)
    for name, attack in (("LS", attacks.ls), ("Half*", attacks.half_star)):
        yield Equal(f"{name} at once = one by one", attack(big, b.ravel()), attack(A, b).ravel())
    error = accuracy(A, X, None).point.max() + accuracy(big, X.reshape(1, -1), None).point.max()
    for name, solve, gap in (("RCC2", attacks.rcc2, 0), ("RCC1", attacks.rcc1, relaxation.GAP)):
        sides = solve(big, b.ravel(), infeasible="nearest"), solve(A, b).ravel()
        yield Equal(f"{name} at once = one by one", *sides, accuracy=error + 2 * gap**0.5)
