"""Remarks 1 to 5: what leaves the attacker's equations, and its error, as they are."""

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Relations, attacks, claim, control, require
from vflproofs.algebra import largest, mse, pinv, rank, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.geometry.accuracy import accuracy, nearest_at_least
from vflproofs.properties.helpers.equations import between, mix, mixing
from vflproofs.properties.helpers.feasibility import feasible, rcc1_error
from vflproofs.strategies import Distribution, systems
from vflproofs.strategies.extras import mixed
from vflproofs.strategies.families import ENUMERATED


@claim("rem1.equivalent", place="Remark 1", cases=systems(mixed), rational=True)
@control("a singular R", mix=lambda R, A: (R * (np.arange(len(R)) > 0)) @ A)
def equivalent(A: FloatArray, X: FloatArray, R: FloatArray, impl: Implementation) -> Relations:
    r"""Mixing the equations keeps their solutions.

    For invertible $R$, $R A x = R b$ has the same solutions as $A x = b$: the same shortest one,
    and the same directions.
    """
    RA, b = mix(R, A), X @ A.T
    kappa, shortest = mixing(A, R, RA), impl.ls(RA, mix(R, b.T).T)
    yield Equal("the shortest solution = that before", shortest, b @ pinv(A).T, condition=kappa)
    fixed = impl.ls(RA, RA.T)
    yield Equal(
        "the directions that are fixed = those before", fixed, row_projector(A), condition=kappa
    )


@claim("rem2.nearest_to_half", place="Remark 2", cases=systems(), program="QP", pins=["rcc2"])
@control("the feasible point nearest to 0", rcc2=attacks.cls)
def nearest_to_half(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""RCC2 is the feasible point nearest to the center of the box.

    $\hat{X}_{\mathrm{RCC2}}$ minimizes $\|x - \frac{1}{2} 𝟏\|$ over $\mathcal{S}_F$.
    """
    rcc2, (residual, _, square) = impl.rcc2(A, X @ A.T), accuracy(A, X, impl.outside)
    yield from feasible(A, X, rcc2, residual)
    what, least = "‖RCC2 - ½‖² ≤ a lower bound for all of F", nearest_at_least(A, X, 0.5)
    yield AtMost(what, squared(rcc2 - 0.5), least, unit=A.shape[1], accuracy=square)


@claim("rem3.projector_invariant", place="Remark 3", cases=systems(mixed, law=True), rational=True)
@control("mixing the features, A R", mix=lambda R, A: A @ np.tri(A.shape[1]))
def projector_invariant(
    A: FloatArray, X: FloatArray, p: FloatArray, R: FloatArray, impl: Implementation
) -> Relations:
    r"""The errors of LS and Half* do not depend on how the equations are formed.

    For invertible $R$ and any rank, $(R A)^{+} R A = A^{+} A$. So both MSEs depend only on $W$ and
    the law of $X$.
    """
    RA = mix(R, A)
    kappa, after, before = mixing(A, R, RA), impl.ls(RA, RA.T), row_projector(A)
    yield Equal("(R A)⁺R A = A⁺A", after, before, condition=kappa)
    for attack in (impl.ls, impl.half_star):
        errors = (mse(X, p, attack(each, X @ each.T)) for each in (RA, A))
        yield Equal("MSE under R A = MSE under A", *errors, condition=kappa)


@claim(
    "rem3.pinv_product", place="Remark 3", cases=systems(mixed, rank="m", records=()), rational=True
)
@control("at any rank", cases=systems(mixed, records=()))
def pinv_product(A: FloatArray, R: FloatArray, impl: Implementation) -> Relations:
    r"""At full row rank, the pseudo-inverse of a product splits.

    If $R$ is invertible and $A$ has full row rank, then $(R A)^{+} = A^{+} R^{-1}$.
    """
    kappa, inverse = mixing(A, R, R @ A), impl.ls(R @ A, np.eye(len(A))).T
    unit = largest(pinv(A)) * largest(pinv(R))
    yield Equal("(R A)⁺ = A⁺R⁻¹", inverse, pinv(A) @ pinv(R), unit=unit, condition=kappa)


def equations(k: int) -> int:
    return k - 1


@claim(
    "rem4.bounds_before_training",
    place="Remark 4",
    cases=systems(law=True, without=("rank deficient", "duplicate rows", "zero row")),
)
@control("k equations for k - 1", equations=lambda k: k)
def bounds_before_training(
    A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation
) -> Relations:
    r"""At full rank, Theorem 2's bounds can be known before training.

    If $A$ has full rank, then $\operatorname{nul}(A) = \max(d - k + 1, 0)$. So the bounds need only
    $k$ and the moments of $X$.
    """
    require(rank(A) == min(A.shape), "full rank")
    d, nullity = A.shape[1], max(A.shape[1] - equations(len(A) + 1), 0)
    for attack, z in ((impl.ls, 0.0), (impl.half_star, 0.5)):
        K = Distribution(X, p).moment(z)
        yield from between(mse(X, p, attack(A, X @ A.T)), K, nullity)
    missed = d - np.trace(impl.ls(A, A.T))
    yield Equal("the dimensions that LS misses = max(d - k + 1, 0)", missed, nullity, unit=d)


def stacked(A: FloatArray, n: int) -> FloatArray:
    return np.asarray(np.kron(np.eye(n), A))


@claim("rem5.no_gain_from_batch", place="Remark 5", cases=ENUMERATED)
@control("A ⊗ I for I ⊗ A", stacked=lambda A, n: np.kron(A, np.eye(n)))
def no_gain_from_batch(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""Attacking several predictions at once gains nothing.

    On the stacked system $(I_n \otimes A) x = b$, LS, Half*, RCC1 and RCC2 return their answers for
    the single predictions, stacked.
    """
    require(len(X) <= 3, "three records at most")
    b, big = X @ A.T, stacked(A, len(X))
    for name, attack in (("LS", impl.ls), ("Half*", impl.half_star)):
        yield Equal(f"{name} at once = one by one", attack(big, b.ravel()), attack(A, b).ravel())
    error = accuracy(A, X, impl.outside).point.max()
    error += accuracy(big, X.reshape(1, -1), impl.outside).point.max()
    for name, solve, more in (("RCC2", impl.rcc2, 0), ("RCC1", impl.rcc1, rcc1_error(impl))):
        sides = solve(big, b.ravel(), infeasible="nearest"), solve(A, b).ravel()
        yield Equal(f"{name} at once = one by one", *sides, accuracy=error + 2 * more)
