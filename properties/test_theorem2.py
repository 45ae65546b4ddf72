"""Theorem 2: the errors of LS and Half* in closed form, and bounds that need no training."""

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Relations, attacks, claim, control
from vflproofs.algebra import mse, null_projector, rank, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.properties.helpers.equations import between
from vflproofs.strategies import Distribution
from vflproofs.strategies.families import WITH_LAW


@claim("thm2.ls", place="Theorem 2", cases=WITH_LAW, rational=True)
@control("Half* for LS", ls=attacks.half_star)
def ls_error(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""The error of LS in closed form.

    $\operatorname{MSE}(\hat{X}_{\mathrm{LS}}) = \operatorname{Tr}((I - A^{+} A) K_0) / d$
    """
    law, measured = Distribution(X, p), mse(X, p, impl.ls(A, X @ A.T))
    trace = np.trace(null_projector(A) @ law.moment(0))
    yield Equal("measured MSE = the formula", measured, trace / A.shape[1])


@claim("thm2.half_star", place="Theorem 2", cases=WITH_LAW, rational=True)
@control("A⁺A for I - A⁺A", null_projector=row_projector)
def half_star_error(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""The error of Half* in closed form.

    $\operatorname{MSE}(\hat{X}_{\mathrm{half}^*}) = \operatorname{Tr}((I - A^{+} A) K_{1/2}) / d$
    """
    measured = mse(X, p, impl.half_star(A, X @ A.T))
    trace = np.trace(null_projector(A) @ Distribution(X, p).moment(0.5))
    yield Equal("measured MSE = the formula", measured, trace / A.shape[1])


@claim("thm2.ls_bounds", place="Theorem 2", cases=WITH_LAW)
@control("Zero, which errs by more", ls=attacks.zero)
@control("RCC2, which can err by less", ls=attacks.rcc2)
def ls_bounds(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""Eigenvalues bound the error of LS.

    $d \cdot \operatorname{MSE}(\hat{X}_{\mathrm{LS}})$ lies between the sums of the
    $\operatorname{nul}(A)$ least and the $\operatorname{nul}(A)$ greatest eigenvalues of $K_0$.
    """
    measured, d = mse(X, p, impl.ls(A, X @ A.T)), A.shape[1]
    K, nullity = Distribution(X, p).moment(0), d - rank(A)
    return between(measured, K, nullity)


@claim("thm2.half_star_bounds", place="Theorem 2", cases=WITH_LAW)
@control("LS for Half*", half_star=attacks.ls)
def half_star_bounds(
    A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation
) -> Relations:
    r"""Eigenvalues bound the error of Half*.

    $d \cdot \operatorname{MSE}(\hat{X}_{\mathrm{half}^*})$ lies between the sums of the
    $\operatorname{nul}(A)$ least and the $\operatorname{nul}(A)$ greatest eigenvalues of $K_{1/2}$.
    """
    law, nullity = Distribution(X, p), A.shape[1] - rank(A)
    measured = mse(X, p, impl.half_star(A, X @ A.T))
    return between(measured, law.moment(0.5), nullity)


@claim("thm2.covariance_bound", place="Theorem 2", cases=WITH_LAW, rational=True)
@control("the same bound for RCC2", half_star=attacks.rcc2)
def covariance_bound(
    A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation
) -> Relations:
    r"""The covariance bounds both errors from below.

    The MSEs of LS and Half* are at least $\operatorname{Tr}((I - A^{+} A) K_{\mu}) / d$. The excess
    is $\|(I - A^{+} A)(\mu - z)\|^2 / d$, with $z = 0$ for LS and $z = \frac{1}{2} 𝟏$ for
    Half*.
    """
    law, P, b, d = Distribution(X, p), null_projector(A), X @ A.T, A.shape[1]
    bound = np.trace(P @ law.moment(law.mean())) / d
    for attack, z in ((impl.ls, 0.0), (impl.half_star, 0.5)):
        measured, excess = mse(X, p, attack(A, b)), squared(P @ (law.mean() - z)) / d
        yield AtMost("the bound ≤ measured MSE", bound, measured)
        yield Equal("measured MSE = the bound + the excess", measured, bound + excess)
