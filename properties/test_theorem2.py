"""Theorem 2: the errors of LS and Half* in closed form, and bounds that need no training."""

from collections.abc import Callable

import numpy as np
from vflproofs.properties.helpers.symbols import proof

from vflproofs import attacks
from vflproofs.algebra import Attack, mse, null_projector, rank, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.checking import AtMost, Equal, Relations, claim, control
from vflproofs.strategies import Distribution
from vflproofs.strategies.families import WITH_LAW

FORMULA = "measured MSE = the formula"
Center = Callable[[Distribution], FloatArray | float]


@claim("thm2.ls", place="Theorem 2", cases=WITH_LAW, rational=True)
@control("covariance for correlation", center=Distribution.mean)
@proof(FORMULA, "norm(x - ls) / d", "Tr(P*K0) / d", mean=True)
def ls(A: FloatArray, X: FloatArray, p: FloatArray, center: Center = lambda law: 0) -> Relations:
    r"""The error of LS in closed form.

    $\operatorname{MSE}(\hat{X}_{\mathrm{LS}}) = \operatorname{Tr}((I - A^{+} A) K_0) / d$
    """
    law, measured = Distribution(X, p), mse(X, p, attacks.ls(A, X @ A.T))
    trace = np.trace(null_projector(A) @ law.moment(center(law)))
    yield Equal(FORMULA, measured, trace / A.shape[1])


@claim("thm2.half_star", place="Theorem 2", cases=WITH_LAW, rational=True)
@control("A⁺A for I - A⁺A", projector=row_projector)
@proof(FORMULA, "norm(x - half_star) / d", "Tr(P*Kh) / d", mean=True)
def half_star(
    A: FloatArray, X: FloatArray, p: FloatArray, projector: Attack = null_projector
) -> Relations:
    r"""The error of Half* in closed form.

    $\operatorname{MSE}(\hat{X}_{\mathrm{half}^*}) = \operatorname{Tr}((I - A^{+} A) K_{1/2}) / d$
    """
    measured = mse(X, p, attacks.half_star(A, X @ A.T))
    trace = np.trace(projector(A) @ Distribution(X, p).moment(0.5))
    yield Equal(FORMULA, measured, trace / A.shape[1])


def between(measured: float, K: FloatArray, least: int, greatest: int) -> Relations:
    rising, d = np.linalg.eigvalsh(K), len(K)
    yield AtMost("the lower bound ≤ measured MSE", rising[:least].sum() / d, measured)
    yield AtMost("measured MSE ≤ the upper bound", measured, rising[d - greatest :].sum() / d)


@claim("thm2.ls_bounds", place="Theorem 2", cases=WITH_LAW)
@control("the rank for the nullity, in the upper bound", upper=lambda nullity, d: d - nullity)
@control("one more eigenvalue in the lower bound", lower=lambda nullity, d: nullity + 1)
def ls_bounds(
    A: FloatArray,
    X: FloatArray,
    p: FloatArray,
    lower: Callable[[int, int], int] = lambda nullity, d: nullity,
    upper: Callable[[int, int], int] = lambda nullity, d: nullity,
) -> Relations:
    r"""Eigenvalues bound the error of LS.

    $d \cdot \operatorname{MSE}(\hat{X}_{\mathrm{LS}})$ lies between the sums of the
    $\operatorname{nul}(A)$ least and the $\operatorname{nul}(A)$ greatest eigenvalues of $K_0$.
    """
    measured, d = mse(X, p, attacks.ls(A, X @ A.T)), A.shape[1]
    K, nullity = Distribution(X, p).moment(0), d - rank(A)
    return between(measured, K, lower(nullity, d), upper(nullity, d))


@claim("thm2.half_star_bounds", place="Theorem 2", cases=WITH_LAW)
@control("the eigenvalues of the covariance", center=Distribution.mean)
def half_star_bounds(
    A: FloatArray, X: FloatArray, p: FloatArray, center: Center = lambda law: 0.5
) -> Relations:
    r"""Eigenvalues bound the error of Half*.

    $d \cdot \operatorname{MSE}(\hat{X}_{\mathrm{half}^*})$ lies between the sums of the
    $\operatorname{nul}(A)$ least and the $\operatorname{nul}(A)$ greatest eigenvalues of $K_{1/2}$.
    """
    law, nullity = Distribution(X, p), A.shape[1] - rank(A)
    measured = mse(X, p, attacks.half_star(A, X @ A.T))
    return between(measured, law.moment(center(law)), nullity, nullity)


@claim("thm2.covariance_bound", place="Theorem 2", cases=WITH_LAW, rational=True)
@control("the same bound for RCC2", bounded=(attacks.rcc2,))
def covariance_bound(
    A: FloatArray,
    X: FloatArray,
    p: FloatArray,
    bounded: tuple[Attack, ...] = (attacks.ls, attacks.half_star),
) -> Relations:
    r"""The covariance bounds both errors from below.

    The MSEs of LS and Half* are at least $\operatorname{Tr}((I - A^{+} A) K_{\mu}) / d$. The excess
    is $\|(I - A^{+} A)(\mu - z)\|^2 / d$, with $z = 0$ for LS and $z = \frac{1}{2} 𝟏$ for
    Half*.
    """
    law, P, b, d = Distribution(X, p), null_projector(A), X @ A.T, A.shape[1]
    bound = np.trace(P @ law.moment(law.mean())) / d
    for attack in bounded:
        yield AtMost("the bound ≤ measured MSE", bound, mse(X, p, attack(A, b)))
    for attack, z in ((attacks.ls, 0.0), (attacks.half_star, 0.5)):
        excess = squared(P @ (law.mean() - z)) / d
        yield Equal(
            "measured MSE = the bound + the excess", mse(X, p, attack(A, b)), bound + excess
        )
