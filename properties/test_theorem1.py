"""Theorem 1: RCC2 beats Half*, which beats Half. Both steps hold on every record."""

from vflproofs import AtMost, Equal, Implementation, Relations, attacks, claim, control
from vflproofs.algebra import squared
from vflproofs.arrays import FloatArray
from vflproofs.geometry.accuracy import accuracy, nearest_at_least
from vflproofs.properties.helpers.feasibility import feasible
from vflproofs.strategies import systems


@claim("thm1.rcc2_le_half_star", place="Theorem 1", cases=systems(), program="QP")
@control("RCC1 for RCC2", rcc2=attacks.rcc1)
def rcc2_le_half_star(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""RCC2 is never further from the record than Half*.

    On every record, $\|x - \hat{X}_{\mathrm{RCC2}}\|^2 +
    \|\hat{X}_{\mathrm{RCC2}} - \hat{X}_{\mathrm{half}^*}\|^2$ is at most
    $\|x - \hat{X}_{\mathrm{half}^*}\|^2$. So
    $\operatorname{MSE}(\hat{X}_{\mathrm{RCC2}}) \le \operatorname{MSE}(\hat{X}_{\mathrm{half}^*})$.
    """
    b, d = X @ A.T, A.shape[1]
    rcc2, half_star = impl.rcc2(A, b), impl.half_star(A, b)
    square = accuracy(A, X, impl.outside).square
    yield AtMost(
        "‖x - RCC2‖² + ‖RCC2 - Half*‖² ≤ ‖x - Half*‖²",
        squared(X - rcc2) + squared(rcc2 - half_star),
        squared(X - half_star),
        unit=d,
        accuracy=square,
    )


@claim("thm1.half_star_le_half", place="Theorem 1", cases=systems(), rational=True)
@control("LS for Half*", half_star=attacks.ls)
def half_star_le_half(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""Half* is never further from the record than Half.

    On every record, $\|x - \hat{X}_{\mathrm{half}}\|^2$ equals
    $\|x - \hat{X}_{\mathrm{half}^*}\|^2 +
    \|\hat{X}_{\mathrm{half}^*} - \hat{X}_{\mathrm{half}}\|^2$. So
    $\operatorname{MSE}(\hat{X}_{\mathrm{half}^*}) \le \operatorname{MSE}(\hat{X}_{\mathrm{half}})$.
    """
    half_star, half = impl.half_star(A, X @ A.T), impl.half(A, X @ A.T)
    yield Equal(
        "‖x - Half‖² = ‖x - Half*‖² + ‖Half* - Half‖²",
        squared(X - half),
        squared(X - half_star) + squared(half_star - half),
        unit=A.shape[1],
    )


@claim("thm1.projection", place="proof of Theorem 1", cases=systems(), program="QP")
@control("the feasible point nearest to LS", rcc2=attacks.cls)
def projection(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""RCC2 is Half* projected on the feasible set.

    $\hat{X}_{\mathrm{RCC2}}$ is the point of $\mathcal{S}_F$ nearest to
    $\hat{X}_{\mathrm{half}^*}$, and equals it whenever that lies in the box.
    """
    b, d = X @ A.T, A.shape[1]
    rcc2, half_star = impl.rcc2(A, b), impl.half_star(A, b)
    residual, point, square = accuracy(A, X, impl.outside)
    yield from feasible(A, X, rcc2, residual)
    yield AtMost(
        "‖RCC2 - Half*‖² ≤ a lower bound for all of F",
        squared(rcc2 - half_star),
        nearest_at_least(A, X, half_star),
        unit=d,
        accuracy=square,
    )
    inside = (half_star == half_star.clip(0, 1)).all(axis=1)
    error = point[inside]
    yield Equal(
        "RCC2 = Half*, if that is in the box", rcc2[inside], half_star[inside], accuracy=error
    )
